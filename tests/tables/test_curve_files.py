import csv

import pytest

from cocogrid.core.errors import InputError
from cocogrid.tables.curves import read_curve
from tests.tables.files import eiopa_rows, write_workbook

PLAIN = {
    "Euro": [0.02592, 0.02607, 0.02612],
    "Ireland, Republic of ": [0.011, 0.012, 0.013],
    "Switzerland": [-0.00215, -0.00236, 0.001],
}
ADJUSTED = {region: [rate + 0.002 for rate in rates] for region, rates in PLAIN.items()}


def expected(rates, annual=1):
    return [[year, rate, annual] for year, rate in enumerate(rates, 1)]


def write_csv(path, rows, delimiter=","):
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


@pytest.fixture
def workbook(tmp_path):
    return write_workbook(
        tmp_path / "EIOPA_RFR_20260630_Term_Structures.xlsx",
        Main_Menu=[["Risk-free rates"]],
        Spot_NO_VA_shock_UP=eiopa_rows({"Euro": [0.09] * 3}),
        RFR_spot_with_VA=eiopa_rows(ADJUSTED, adjustment=20),
        RFR_spot_no_VA=eiopa_rows(PLAIN),
    )


def test_the_workbook_gives_the_chosen_region_and_sheet(workbook):
    assert read_curve(workbook).tolist() == expected(PLAIN["Euro"])
    assert read_curve(workbook, "SWITZERLAND").tolist() == expected(PLAIN["Switzerland"])
    assert read_curve(workbook, "Ireland", "with_va").tolist() == expected(ADJUSTED["Ireland, Republic of "])
    assert read_curve(workbook, curve_compounding="continuous").tolist() == expected(PLAIN["Euro"])


def test_an_unknown_region_lists_those_present(workbook):
    with pytest.raises(InputError, match=r"'Mars'; choose from Euro; Ireland, Republic of; Switzerland$"):
        read_curve(workbook, "Mars")


def test_a_sheet_saved_as_csv_gives_the_workbooks_curve(tmp_path):
    shown = {region: [f"{rate:.3%}".replace(".", ",") for rate in rates] for region, rates in PLAIN.items()}
    for rows, delimiter in ((eiopa_rows(PLAIN), ","), (eiopa_rows(shown), ";")):
        path = write_csv(tmp_path / "sheet.csv", rows, delimiter)
        assert read_curve(path, "Switzerland").tolist() == expected(PLAIN["Switzerland"])


def test_another_sheet_never_stands_in_for_the_one_asked_for(tmp_path):
    with pytest.raises(InputError, match="has no volatility adjustment"):
        read_curve(write_csv(tmp_path / "plain.csv", eiopa_rows(PLAIN)), "Euro", "with_va")
    with pytest.raises(InputError, match="is not RFR_spot_no_VA"):
        read_curve(write_workbook(tmp_path / "one.xlsx", RFR_spot_with_VA=eiopa_rows(ADJUSTED, 20)))
    adjusted = write_csv(tmp_path / "adjusted.csv", eiopa_rows(ADJUSTED, 20))
    assert read_curve(adjusted, "Euro", "with_va").tolist() == expected(ADJUSTED["Euro"])


def test_a_gap_in_a_region_is_named(tmp_path):
    path = write_csv(tmp_path / "sheet.csv", eiopa_rows({"Euro": [0.01, None, 0.02]}))
    with pytest.raises(InputError, match="row 12, column Euro: the cell is empty"):
        read_curve(path)


@pytest.mark.parametrize(
    "text",
    [
        "maturity,rate\n0.5,-0.002\n10,0.0215",
        "0.5,-0.002\n10,0.0215",
        "0,5;-0,002\n10;0,0215",
        "rate,maturity\n215bp,10\n-20bp,0.5",
        "Currency,Euro\n\nTerm (years),Zero rate (%)\n0.5,-0.2\n10,2.15",
        "Tenor\tSpot\n6M\t-0.2%\n10Y\t2.15%",
    ],
)
def test_a_table_of_maturity_and_rate_has_the_stated_compounding(tmp_path, text):
    (path := tmp_path / "curve.csv").write_text(text)
    assert read_curve(path).tolist() == [[0.5, -0.002, 1], [10, 0.0215, 1]]
    assert read_curve(path, curve_compounding="continuous")[:, 2].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("maturity,rate\n1,0.01\n2,2.5", r"row 3, column rate: .* did you mean 2.5%\?"),
        ("maturity,rate\n1,0.13\n2,0.44", "row 3, column rate: 0.44 looks like 0.44% without its sign"),
        ("maturity,rate\n1,0.01\n1.0,0.02", "row 3, column maturity: 1 is a duplicate of row 2"),
        ("year,rate\n2027,0.01", "row 2, column maturity: .* out of range"),
        ("maturity,rate\n1,0,01", "row 2, column 3: '01' has no heading"),
        ("months,discount factor\n12,0.99", "holds no curve"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (path := tmp_path / "curve.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_curve(path)
