import re
import zipfile
from importlib import resources

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocogrid.core.errors import InputError
from cocogrid.core.size_caps import MAX_AXIS_LENGTH, MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from cocogrid.models.shared.bank import BANKS
from cocogrid.spec.document import read_spec
from cocogrid.tables.numbers import readings
from cocogrid.tables.text import read_text
from tests.tables.files import read_cases, write_workbook

CLEAN = "name,senior_debt,trigger\nSociété,253733,0.05125\nTD,1245690.5,0.07\n"
COLUMNS = {"senior_debt": (253733.0, 1245690.5), "trigger": (0.05125, 0.07)}
HEADER = ["name", "senior_debt", "trigger"]


@pytest.fixture
def read(tmp_path):
    def read_contents(contents):
        path = tmp_path / "cases"
        if isinstance(contents, list):
            write_workbook(path, Cover=[["Banks"]], Data=contents)
        else:
            path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_cases(path)

    return read_contents


SAME_AS_CLEAN = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "mixed encodings": CLEAN.encode().replace("té".encode(), "té".encode("cp1252")),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line feed": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Banks, 2012\nName:,Treasury\n\n" + CLEAN,
    "comment": CLEAN + "# unaudited\n",
    "repeated header": CLEAN.replace("TD", "name,senior_debt,trigger\nTD"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "headings": CLEAN.replace("name,senior_debt,trigger", " NAME ,Senior Debt,Trigger:"),
    "notes": "name,senior_debt,trigger,Notes\nSociété,253733,0.05125,restated\nTD,1245690.5,0.07,\n",
    "row numbers": ",name,senior_debt,trigger\n0,Société,253733,0.05125\n1,TD,1245690.5,0.07\n",
    "unit in heading": "name,senior_debt,trigger (%)\nSociété,253733,5.125\nTD,1245690.5,7.\n",
    "English": 'name,senior_debt,trigger\nSociété,"253,733",512.5bp\nTD,"$1,245,690.50",7%\n',
    "German": "A, B\nC, D\nname;senior_debt;trigger\nSociété;253.733;5,125 %\nTD;1.245.690,5;0,07\n",
    "French": "name;senior_debt;trigger\nSociété;253\u202f733;5,125\xa0%\nTD;1 245 690,5 €;7E-2\n",
    "Swiss": "name;senior_debt;trigger\nSociété;253'733;5.125%\nTD;1\u2019245\u2019690.5;.07\n",
    "one decimal comma": CLEAN.replace("0.05125", '"5,125 %"'),
    "workbook": [HEADER, ["Société", 253733, 0.05125], ["TD", 1245690.5, 0.07]],
    "formatted workbook": [
        ["Banks"],
        [],
        [None, "Name", "Senior debt", "Trigger (%)"],
        [None, "Société", (253733, "#,##0_%"), (0.05125, "0.0%")],
        [],
        [None, "TD", "1.245.690,5", (7, '0.0"%"')],
    ],
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_every_form_gives_the_clean_files_result(read, form):
    axis = read(SAME_AS_CLEAN[form])
    assert (axis.name, axis.labels, axis.columns) == ("case", ("Société", "TD"), COLUMNS)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ('name,equity\nA,"1,234"', "row 2, column equity: '1,234' is ambiguous; write 1234 .* 1,2340"),
        ("name;equity\nA;1.234", "row 2, column equity: '1.234' is ambiguous"),
        ('name,equity\nA,0.5\nB,"0,5"\nC,"1,234"', "row 4, column equity: '1,234' is ambiguous"),
        ([["name", "equity", "rate"], ["A", "1,234", 0.01]], "sheet Data, row 2, column equity: '1,234' is ambiguous"),
        ("title\n\nname,equity,rate\nA,,0.01", "row 4, column equity: the cell is empty"),
        ("name,equity,rate\nA,1", "row 2, column rate: the cell is empty"),
        ("name,equity\n,1", "row 2, column name: the cell is empty"),
        ("name,equity\nA,n/a", "row 2, column equity: 'n/a' is not a number"),
        ("name;equity\nA;12 34", "row 2, column equity: '12 34' is not a number"),
        ("name;equity\nA;1,23,4", "row 2, column equity: '1,23,4' is not a number"),
        ("name,trigger\nA,5", r"row 2, column trigger: .* did you mean 5%\?"),
        ("name,equity\nA,36,624", "row 2, column 3: '624' has no heading"),
        ("name,equity,notes\nA,36,624,", "row 2, column notes: a note cannot be a bare number"),
        ("name,equity\nA,1\nA ,2", "row 3, column name: 'A' is a duplicate of row 2"),
        ("name,equity,Equity\nA,1,2", "has the column equity twice"),
        ("name,equty\nA,1", "unknown column 'equty'; did you mean 'equity'"),
        ("name,notes\nA,b", "no column named after a parameter"),
        ('equity,name\n1,"A\n2,B', "row 2: a quote is never closed"),
        ("name,equity\n", "no rows"),
        (" \n", "is empty"),
        ([["name", "equity"], ["A", "=1+2"]], r"row 2, column equity: =1\+2 has no saved result"),
        ([["name", "equity"], ["A", True]], "'True' is not a number"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not plain text"),
        (b"name,equity\n" + "Сбербанк".encode("cp1251") + b",1", "save it as UTF-8"),
        (b"PK\x03\x04 cut short", "damaged or is not an xlsx"),
        (b"\xd0\xcf\x11\xe0", "is an xls workbook"),
    ],
)
def test_what_cannot_be_read_names_its_place_and_cause(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(contents)


@pytest.mark.parametrize(
    ("contents", "value"),
    [
        ("name,equity\nA,1.234", 1.234),
        ("name\tequity\nA\t1.234", 1.234),
        ("name;equity;rate\nA;1,234;0,01", 1.234),
        ("name;equity;rate\nA;1,234;0.01", 1234),
        ("name;equity;rate\nA;1.234;0,01", 1234),
        ("name;conversion_price\nA;1.125", 1.125),
        ("name,writedown\nA,(5%)", -0.05),
        ("name,writedown\nA,\u22125%", -0.05),
        ([["name", "equity", "rate"], ["A", 1.234, "0,01"]], 1.234),
    ],
)
def test_the_rest_of_the_file_settles_a_lone_separator(read, contents, value):
    assert next(iter(read(contents).columns.values())) == (value,)


@given(
    st.decimals(-(10**12), 10**12, places=3),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_a_number_in_any_locale_reads_back(number, marks):
    spelt = f"{number:,}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert readings(spelt)[marks[1]] == str(number)


def test_a_formula_gives_its_saved_result(read, tmp_path):
    source = write_workbook(tmp_path / "source.xlsx", Data=[HEADER, ["A", "=B9*2", ("=1/20", "0%")]])
    results = iter([b"<v>84</v>", b"<v>0.05</v>"])
    with zipfile.ZipFile(source) as unsaved, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as saved:
        for name in unsaved.namelist():
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", lambda _: next(results), unsaved.read(name)))
    assert read((tmp_path / "saved.xlsx").read_bytes()).columns == {"senior_debt": (84.0,), "trigger": (0.05,)}


def test_names_stay_as_typed(read):
    assert read('name,equity\n=SUM(A1),1\n007,2\n"<b>, NA",3').labels == ("=SUM(A1)", "007", "<b>, NA")


def test_oversized_files_are_refused(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(MAX_UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_cases(tmp_path / "bomb.xlsx")
    with pytest.raises(InputError, match="cells, the limit"):
        read("name,equity\nA,1" + "," * MAX_TABLE_CELLS)
    with pytest.raises(InputError, match="cases, the limit"):
        read("name,equity\n" + "A,1\n" * (MAX_AXIS_LENGTH + 1))
    with pytest.raises(InputError, match="larger than"):
        read_text(tmp_path / "bomb.xlsx", 1000)


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        read_cases(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="cannot read"):
        read_cases(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "é.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "spec.toml").write_bytes('model = "structural"\r\ncases = "é.csv"\r\n'.encode(encoding))
    assert read_spec(tmp_path / "spec.toml").axes[0].columns == COLUMNS


def test_the_shipped_banks_are_the_presets():
    axis = read_cases(resources.files("cocogrid.examples") / "banks.csv")
    rows = zip(axis.labels, zip(*axis.columns.values(), strict=True), strict=True)
    assert {label.lower(): dict(zip(axis.columns, row, strict=True)) for label, row in rows} == BANKS
