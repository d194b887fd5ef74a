import warnings

import pytest

from cocogrid.core.errors import InputError
from cocogrid.core.notices import InputWarning, reporting
from cocogrid.core.units import UNRATED, Unit
from cocogrid.spec.document import read_spec
from tests.tables.files import write_workbook

HEADER = "name,deposits,senior_debt,junior_debt,equity"
NORTH, SOUTH = "North,495875,253733,14139,36624", "South,244207,121710,7281,14260"
CLEAN = f"{HEADER}\n{NORTH}\n{SOUTH}\n"
AMOUNTS = {
    "deposits": (495875, 244207),
    "senior_debt": (253733, 121710),
    "junior_debt": (14139, 7281),
    "equity": (36624, 14260),
}
ROWS = [line.split(",") for line in CLEAN.split()]
LATER = [ROWS[0], ["North", 500000, 260000, 15000, 40000]]


@pytest.fixture
def read(tmp_path):
    """The spec with these cases, and the lines that reading it says."""

    def read_contents(contents, fixed=None, **keys):
        path = tmp_path / "cases"
        write_workbook(path, **contents) if isinstance(contents, dict) else path.write_text(contents)
        with reporting((lines := []).append):
            spec = read_spec({"model": "structural", "cases": {"file": path, **keys}, "fixed": fixed})
        return spec.axes[0], "\n".join(lines)

    return read_contents


def with_columns(headings, north, south):
    return f"{HEADER},{headings}\n{NORTH},{north}\n{SOUTH},{south}\n"


@pytest.mark.parametrize(
    ("contents", "said"),
    [
        (CLEAN.replace("name", "Bank"), "named by Bank"),
        (CLEAN.replace("name", "Issuer"), "named by Issuer"),
        (CLEAN.replace("name", ""), "named by the first cells"),
        (CLEAN + "\nSource: annual reports, 2024\nUnaudited\n", "left out row 5 (Source: annual reports), row 6"),
        (CLEAN.replace(HEADER, "name,Deposits (1),Senior debt*,Junior debt²,Equity [a]") + "(1) retail\n", "row 4"),
        (CLEAN + "* restated for the merger\n", "left out row 4"),
        (CLEAN + "All figures are as reported\n", "left out row 4"),
        ("\n".join(map(",".join, zip(*ROWS, strict=True))) + "\n", "2 cases across"),
        ("Balance sheets\n" + "\n".join(map(",".join, zip(*ROWS, strict=True)))[4:] + "\nSource: us\n", "across"),
        (CLEAN.replace(HEADER, 'name,Deposits (EUR m),Senior debt €m,"Junior debt, EUR mn",Equity in MEUR'), "mill"),
        (CLEAN.replace(HEADER, f"{HEADER}\n,EUR m,EUR m,EUR m,EUR m"), "amounts in millions"),
        (
            "name,Deposits (bn),senior_debt [m],junior_debt ('000),equity\n"
            "North,495.875,253733,14139000,36.624bn\nSouth,244.207,121710,7281000,14260m\n",
            "amounts in millions",
        ),
        ({"Fields": [["Name", "Description"], ["deposits", "Of customers"], ["equity", "CET1"]], "B": ROWS}, "sheet B"),
    ],
)
def test_a_layout_gives_the_clean_files_cases_and_one_line(read, contents, said):
    axis, lines = read(contents)
    assert (axis.labels, axis.columns) == (("North", "South"), AMOUNTS)
    assert lines.startswith("read cases: ") and said in lines and "\n" not in lines


def test_other_columns_stay_as_labels(read):
    contents = with_columns(
        "ISIN,Country,CET1 ratio,Date,Notional (EUR m),Code,Status,2024,Bank,Notes",
        "XS01,DE,11.8%,31/12/2024,30,007,live,1,North AG,restated",
        "XS02,,n/a,03/04/2024,12.5,12,called,2,South SA,",
    )
    axis, lines = read(contents)
    assert {name: label.values for name, label in axis.label_columns.items()} == {
        "isin": ("XS01", "XS02"),
        "country": ("DE", None),
        "cet1_ratio": (0.118, None),
        "date": ("2024-12-31", "2024-04-03"),
        "notional": (30, 12.5),
        "code": ("007", "12"),
        "status_label": ("live", "called"),
        "label_2024": (1, 2),
        "bank_label": ("North AG", "South SA"),
    }
    assert axis.label_columns["cet1_ratio"].unit is Unit.PERCENT and axis.columns == AMOUNTS
    assert "labels isin, country" in lines and "left out the column Notes" in lines and "warning" not in lines


def test_the_cases_section_picks_a_sheet_and_the_names_and_renames(read):
    rows = [["Code", "Issuer", *ROWS[0][1:4], "CET1 capital (bn)"], ["N", "North", "500bn", "260bn", "15bn", 40]]
    keys = {"sheet": "fy2024", "name": "issuer", "rename": {"CET1 capital": "equity", "Code": "ticker"}}
    axis, lines = read({"FY2023": ROWS, "FY2024": rows}, **keys)
    assert (axis.labels, axis.columns["equity"], list(axis.label_columns)) == (("North",), (40_000,), ["ticker"])
    assert "equity from 'CET1 capital (bn)'" in lines and "warning" not in lines


@pytest.mark.parametrize(
    ("contents", "keys", "message"),
    [
        ({"A": ROWS, "B": LATER}, {"sheet": "C"}, "unknown sheet 'C'; choose from A, B"),
        (CLEAN, {"sheet": "A"}, "no workbook"),
        (CLEAN, {"name": "Issuer"}, "unknown column 'Issuer'"),
        (CLEAN, {"rename": {"CET1": "equity"}}, "unknown column 'CET1'"),
        (CLEAN, {"shet": "A"}, "unknown key 'shet'; did you mean 'sheet'"),
        (with_columns("Volatilty", "4%", "5%"), {}, "did you mean 'volatility'"),
        (with_columns("rtae", "4%", "5%"), {}, "did you mean 'rate'"),
        (with_columns("Country", "", "").replace("36624", "36,624"), {}, "row 2, column Country: the row is longer"),
        (CLEAN.replace("equity", "Equity (bn)"), {}, "equity has a scale and .* has none"),
        (CLEAN.replace("equity", "equity USD").replace("deposits", "deposits €"), {}, "in EUR and equity is in USD"),
        (CLEAN + "East", {}, "row 4, column deposits: the cell is empty"),
        ("Institution,Capital\nNorth,5\n", {}, "its headings are 'Institution', 'Capital'"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, contents, keys, message):
    with pytest.raises(InputError, match=message):
        read(contents, **keys)


@pytest.mark.parametrize(
    ("contents", "warning"),
    [
        ({"FY2023": ROWS, "FY2024": LATER}, "the sheets FY2023, FY2024; FY2023 is read"),
        (CLEAN + "Total,740082,375443,21420,50884\n", "row 4 (Total) sums other rows, and is left out"),
        (CLEAN + ",740082,375443,21420,50884\n", "row 4 (740082) sums other rows"),
        (with_columns("payout", "0.3718%", "0.3").rstrip(), "did you mean 0.3%?"),
        (with_columns("writedown", "25%", "1").rstrip(), "was it cut off?"),
        (with_columns("Trigger (%)", "5.125", "0.07"), "0.07 is read as 0.07%, below the usual range; did you mean 7%"),
        (with_columns("Trigger points", "5.125", "7"), "'Trigger points' is only a label; if it holds trigger"),
        (with_columns("Asset volatility", "4%", "5%"), "'Asset volatility' is only a label; if it holds volatility"),
    ],
)
def test_a_doubtful_file_is_read_with_a_warning(read, contents, warning):
    axis, lines = read(contents)
    assert (axis.labels, axis.columns["equity"]) == (("North", "South"), AMOUNTS["equity"])
    assert warning in lines and "warning: " in lines


def test_the_user_decides_about_totals(read):
    contents = CLEAN + "Total,740082,375443,21420,50884\nAverage,370041,187722,10710,25442\n"
    for choice, count in (("drop", 2), ("keep", 4)):
        axis, lines = read(contents, totals=choice)
        assert len(axis.labels) == count and "warning" not in lines
    axis, lines = read(CLEAN.replace("South", "Total Energies"))
    assert len(axis.labels) == 2 and "warning" not in lines


def test_a_summary_under_another_name_is_pointed_out(read):
    for row in ("All banks,740082,375443,21420,50884", "Weighted average,400000,200000,11000,28000"):
        assert (
            "row 2 (" + row.split(",")[0] + ") looks like a summary" in read(CLEAN.replace(NORTH, f"{row}\n{NORTH}"))[1]
        )


def test_a_heading_gives_its_unit_however_it_is_worded(read):
    axis, _ = read("name,Trigger (% of RWA),Volatility (annual %),Maturity (days)\nNorth,7,4,730\n")
    assert axis.columns == {"trigger": (0.07,), "volatility": (0.04,), "maturity": (2,)}


def test_pence_are_not_mixed_with_pounds(tmp_path):
    (tmp_path / "cases").write_text("name,Spot (GBp),Trigger price (GBP)\nNorth,4500,12\n")
    with pytest.raises(InputError, match="spot is in GBX and trigger_price is in GBP"):
        read_spec({"model": "credit-derivative", "cases": tmp_path / "cases"})


def test_a_bonds_terms_are_read_as_term_sheets_word_them(tmp_path):
    (tmp_path / "cases").write_text(
        "name,Frequency,Day count,Loss absorption\nA,Semi-Annual,Actual/Actual (ICMA),Equity Conversion\n"
        "B,Quarterly,ACT/365F,Temporary Write Down\nC,1,30/360,write-down\n"
    )
    with pytest.warns(InputWarning, match="row 4, .* is read as permanent; write permanent or temporary to choose$"):
        columns = read_spec({"model": "at1", "cases": tmp_path / "cases"}).axes[0].columns
    assert (columns["coupon_frequency"], columns["day_count"]) == ((2, 4, 1), ("act/act", "act/365", "30/360"))
    assert columns["loss_absorption"] == ("conversion", "temporary", "permanent")


def test_a_subtitle_is_no_bond_in_silence(tmp_path):
    (tmp_path / "cases").write_text("name,coupon,margin,quote\n,-,-,-\nGermany\nA,7%,4%,99\n")
    with pytest.warns(InputWarning, match=r"row 3 \(Germany\) has only one cell"):
        read_spec({"model": "at1", "cases": tmp_path / "cases"})


def test_a_fixed_value_fills_a_columns_empty_cells(read):
    axis, _ = read(
        with_columns("trigger,credit_quality_step", "7%,BBB-", ","), {"trigger": "5.125%", "credit_quality_step": "NR"}
    )
    assert (axis.columns["trigger"], axis.columns["credit_quality_step"]) == ((0.07, 0.05125), (3, UNRATED))


def test_a_bank_described_in_part_draws_a_warning(read):
    assert "senior_debt = 253733" in read("name,deposits,junior_debt,equity\nNorth,900000,15000,60000\n")[1]
    with pytest.warns(InputWarning, match="those of bank rbc"):
        read_spec({"model": "structural", "fixed": {"equity": 49}})
    with warnings.catch_warnings(action="error"):
        assert read_spec({"model": "structural", "fixed": {"equity": "36.6bn"}}).fixed["equity"] == 36_600
    with pytest.raises(InputError, match="equity has a scale and deposits has none"):
        read_spec({"model": "structural", "fixed": {"equity": "49bn", "deposits": 700}})
