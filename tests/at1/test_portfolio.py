import datetime
import math
import random
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import read_manifest
from cocogrid.kernels.status import Status
from tests.at1.plain_year import TODAY, Bond, Holding, losses, tail_measures, write_holdings
from tests.helpers import surface
from tests.insurer.eiopa import REGIONS, write_workbook

pytestmark = pytest.mark.filterwarnings("ignore::cocogrid.Caution")

MODEL, TAILS = "at1-portfolio", ["scr_standalone", "tvar_standalone"]
BOOK = [
    Holding("North A", "North", 30, datetime.date(2029, 6, 15)),
    Holding("North B", "North", 15, datetime.date(2026, 4, 28), coupon=0.05, reset_margin=0.038, hazard=0.012),
    Holding("South", "South", 25, datetime.date(2031, 8, 2), trigger=0.07, writedown=1, cet1=0.125, reversion=0.6),
    Holding("East", "East", 20, datetime.date(2030, 12, 9), cet1=0.17, mda_threshold=0.12, hazard=0.015),
]


@pytest.fixture
def value(tmp_path):
    """Prices holdings, given as rows or as a table's text."""

    def price(holdings, *outputs, **terms):
        path = tmp_path / "holdings.csv"
        path.write_text(holdings) if isinstance(holdings, str) else write_holdings(path, holdings)
        return cocogrid.price(MODEL, outputs=outputs or None, holdings=path, **{"valuation_date": TODAY} | terms)

    return price


def test_one_bond_is_at1(value):
    shocks = {"cet1_shift": -0.01, "hazard_multiple": 1.5, "rate_shift": 0.005, "spread_shift": 0.002}
    whole = value(BOOK[1:2], assets=1e6, **shocks)
    one, calm = (cocogrid.price("at1", valuation_date=TODAY, **BOOK[1].terms, **each) for each in (shocks, {}))
    assert whole["value"] == pytest.approx(15 * one["dirty_price"])
    assert whole["profit"] == pytest.approx(15 * (one["price"] - calm["price"]))
    assert whole["scr_standard"] == pytest.approx(
        whole["value"] * math.hypot(one["charge_rate_up"], one["charge_spread"])
    )
    for name in (*TAILS, "scr_standalone_se"):
        assert whole[name] == pytest.approx(15 * one[name])


def test_splitting_and_reordering_change_nothing(value):
    parts = [each._replace(name=each.name + mark, notional=each.notional / 2) for each in BOOK for mark in "12"]
    parts[0] = parts[0]._replace(issuer=" NORTH")
    random.Random(0).shuffle(parts)
    split, whole = value(parts, assets=900), value(BOOK, assets=900)
    for name in ("value", "scr_standard", "scr_concentration", *TAILS):
        assert split[name] == pytest.approx(whole[name], rel=1e-5), name


def test_the_tail_matches_a_plain_simulation_through_all_dates(value):
    market = {"capital_correlation": 0.7, "spread_correlation": 0.5, "real_jump_rate": 0.1}
    theirs, errors = tail_measures(losses([Bond(holding) for holding in BOOK], 2**18, **market))
    ours = value(BOOK, *TAILS, **market, paths=2**20)
    for name, expected, error in zip(TAILS, theirs, errors, strict=True):
        assert ours[name] == pytest.approx(expected, abs=3.5 * math.hypot(error, ours[f"{name}_se"]))


def test_standard_errors_match_the_scatter_over_seeds(tmp_path):
    book = [each._replace(name=f"{each.name} {copy}", issuer=f"{each.issuer} {copy}") for each in BOOK for copy in "12"]
    holdings = write_holdings(tmp_path / "holdings.csv", book)
    results = surface(MODEL, {"seed": list(range(30))}, TAILS, holdings=holdings, valuation_date=TODAY, paths=2**15)
    for name in TAILS:
        assert 0.7 < np.sqrt(np.mean(results[f"{name}_se"] ** 2)) / results[name].std(ddof=1) < 1.45, name


def test_bonds_of_one_issuer_fail_together_whatever_their_calendars(value):
    book = [BOOK[0]._replace(name=str(day), first_call=datetime.date(2029, 6, day), coupon=0.0) for day in (1, 11, 21)]
    together = value(book, "value", *TAILS, real_hazard=0.012)
    assert [together[name] for name in TAILS] == pytest.approx([together["value"]] * 2, rel=1e-6)
    apart = value([each._replace(issuer=each.name) for each in book], *TAILS, real_hazard=0.012)
    assert apart["scr_standalone"] < 0.7 * together["value"]


def test_spreading_over_issuers_lowers_the_tail_and_the_concentration(value):
    results = [
        value([BOOK[0]._replace(name=str(bond), issuer=f"Bank {bond % issuers}") for bond in range(8)], assets=2500)
        for issuers in (1, 2, 8)
    ]
    for name in (*TAILS, "scr_concentration"):
        assert results[0][name] > results[1][name] > results[2][name]
    assert results[2]["scr_concentration"] == 0


def test_issuers_that_move_as_one_are_one_issuer(value):
    calm = {"real_hazard": 0, "real_jump_rate": 0}
    twins = [BOOK[0], BOOK[0]._replace(name="Twin", issuer="Twin", first_call=datetime.date(2029, 7, 20))]
    two = value(twins, *TAILS, **calm, capital_correlation=1, spread_correlation=1)
    one = value([each._replace(issuer="North") for each in twins], *TAILS, **calm)
    assert two["scr_standalone"] == pytest.approx(one["scr_standalone"], abs=5 * one["scr_standalone_se"])


RATED = """name,issuer,notional,coupon,market_price,credit_quality_step,treatment
A1,A,40,7%,100,A,bond
A2,A,10,7%,100,BBB,bond
B,B,50,7%,100,unrated,equity
C,C,50,7%,100,AA,bond
"""


@pytest.mark.parametrize(("rules", "down"), [("2015", 30), ("2027", 30), ("2015", -5)])
def test_the_market_module_matches_its_correlation_matrix(value, rules, down):
    base = {"rate_up": -2, "rate_down": down, "equity": 40, "property": 15, "spread": 30, "currency": 8}
    given = {f"base_{name}": loss for name, loss in base.items()}
    result = value(RATED, assets=1000, base_concentration=3, rules=rules, **given)
    concentration = math.hypot(0.27 * (50 - 15), 0.73 * (50 - 15), 0.12 * (50 - 30))
    assert result["scr_concentration"] == pytest.approx(concentration)
    assert result["scr_equity"] == pytest.approx(40 + 0.39 * 50)

    def total(interest, equity, spread, concentration):
        a, b = (0.5, 0.25 if rules == "2027" else 0.5) if down > 0 else (0, 0)
        upper = np.zeros((5, 5))
        upper[np.triu_indices(5, 1)] = [a, a, b, 0.25, 0.75, 0.75, 0.25, 0.5, 0.25, 0.25]
        risks = np.array([interest, equity, 15, spread, 8])
        return math.sqrt(risks @ (np.eye(5) + upper + upper.T) @ risks + concentration**2)

    parts = (result["scr_interest"], result["scr_equity"], result["scr_spread"], math.hypot(3, concentration))
    assert result["scr_standard"] == pytest.approx(total(*parts))
    assert result["scr_standard_without"] == pytest.approx(total(max(down, 0), 40, 30, 3))
    assert result["scr_standard_added"] == pytest.approx(result["scr_standard"] - result["scr_standard_without"])


def test_the_same_workbook_serves_as_cases_with_a_curve_per_bond(tmp_path, client):
    for name, rate in (("low", "1%"), ("high", "4%")):
        (tmp_path / f"{name}.csv").write_text(f"maturity,rate\n1,{rate}\n30,3%\n")
    book = openpyxl.Workbook()
    for row in (
        ("Name", "Issuer", "Notional", "First call", "Coupon", "Market price", "Loss absorption", "Curve", "ISIN"),
        ("A", "North", 30, datetime.datetime(2029, 6, 15), 0.07, 97.5, "conversion", f"{tmp_path}/low.csv", "XS1"),
        ("B", "South", 20, "15-Mar-31", 0.08, 101, "temporary", f"{tmp_path}/high.csv", "XS2"),
    ):
        book.active.append(row)
    book.save(path := tmp_path / "holdings.xlsx")
    grid, fixed = {"cet1_shift": [-0.03, 0], "rules": ["2015", "2027"]}, {"valuation_date": TODAY}
    each = {"model": "at1", "cases": path, "outputs": ["dirty_price", "charge_rate_up"], "fixed": fixed, "grid": grid}
    whole = {"model": MODEL, "outputs": ["value", "scr_interest"], "fixed": fixed | {"holdings": path}, "grid": grid}
    bonds, total = (cocogrid.sweep(spec, tmp_path / spec["model"], client=client) for spec in (each, whole))
    recorded = read_manifest(Location.of(tmp_path / MODEL)).input_files
    assert {Path(name).name for name in recorded} == {"holdings.xlsx", "low.csv", "high.csv"}
    amounts = bonds["notional"] * bonds["dirty_price"]
    np.testing.assert_allclose(total["value"], amounts.sum("case"))
    np.testing.assert_allclose(total["scr_interest"], (amounts * bonds["charge_rate_up"]).sum("case"))


@pytest.mark.parametrize("rules", ["2015", "2027"])
def test_a_random_book_on_eiopa_s_regions_is_the_sum_of_its_bonds(value, tmp_path, rules):
    draw, market = random.Random(rules), {"curve": write_workbook(tmp_path / "eiopa.xlsx"), "rules": rules}
    rows = [
        {
            "first_call": TODAY + datetime.timedelta(draw.randrange(20, 3000)),
            "coupon": draw.randrange(30, 90) / 1000,
            "coupon_frequency": draw.choice([1, 2, 4]),
            "market_price": draw.randrange(75, 95),
            "loss_absorption": draw.choice(["conversion", "permanent", "temporary"]),
            "credit_quality_step": draw.choice(["BBB", "BB", "B", "unrated"]),
            "curve_region": region,
            "treatment": treatment,
        }
        for region in REGIONS
        for treatment in ("bond", "bond", "equity")
    ]
    notionals = np.array([draw.randrange(1, 30) for _ in rows])
    table = pd.DataFrame(rows).assign(name=list("abcdef"), issuer=list("ABCABC"), notional=notionals)
    whole = value(table.to_csv(index=False), "value", "scr_interest", "scr_spread", "scr_equity", **market, assets=500)
    names = ["dirty_price", "charge_rate_up", "charge_rate_down", "charge_spread", "charge_equity"]
    bonds = pd.DataFrame(cocogrid.price("at1", outputs=names, valuation_date=TODAY, **market, **row) for row in rows)
    amounts = notionals * bonds["dirty_price"]
    up, down, spread, equity = (amounts @ bonds[name] for name in names[1:])
    expected = [amounts.sum(), max(up, down, 0), spread, equity]
    assert [whole[name] for name in ("value", "scr_interest", "scr_spread", "scr_equity")] == pytest.approx(expected)


def test_one_bank_under_two_spellings_is_warned_of(value):
    with pytest.warns(cocogrid.InputWarning, match="row 3.*'Nörth S.A.' and 'North' count as two"):
        value([BOOK[0], BOOK[1]._replace(issuer="Nörth S.A.")], "value")


def test_axes_of_tables_and_of_curves_cross(tmp_path):
    (curve := tmp_path / "curve.csv").write_text("maturity,rate\n1,4%\n30,3%\n")
    tables = [write_holdings(tmp_path / f"{size}.csv", BOOK[:size]) for size in (1, 3)]
    grid = {"curve": ["bundesbank-2013-12", "none", curve], "holdings": tables}
    values = surface(MODEL, grid, ["value"], valuation_date=TODAY)["value"]
    for (row, column), total in np.ndenumerate(values):
        alone = {"curve": grid["curve"][row], "holdings": tables[column], "valuation_date": TODAY}
        assert total == cocogrid.price(MODEL, outputs=["value"], **alone)["value"]


def test_a_column_wins_but_shocks_compound(value):
    table = "name,issuer,notional,coupon,trigger,cet1_shift,hazard_multiple\nA,A,1,7%,7%,-1%,2\nB,B,0,7%,,,\n"
    whole = value(table, "value", trigger=0.05, cet1_shift=-0.02, hazard_multiple=1.5)
    terms = {"coupon": 0.07, "trigger": 0.07, "cet1_shift": -0.03, "hazard_multiple": 3, "valuation_date": TODAY}
    assert whole["value"] == pytest.approx(cocogrid.price("at1", outputs=["dirty_price"], **terms)["dirty_price"])
    with pytest.warns(cocogrid.InputWarning, match="coupon has no effect"):
        value(table, "value", trigger=0.05, coupon=0.01)


HEAD = "name,issuer,notional,coupon,market_price,first_call,maturity,cet1\nSound,A,5,7%,99,2029-06-15,,14%\n"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Dear,B,5,7%,190,2029-06-15,,14%", r"row 3 \(Dear\): no hazard fits"),
        ("Old,B,5,7%,99,2019-06-15,2024-06-15,14%", r"row 3 \(Old\): it has matured"),
        ("Odd,B,5,7%,99,2029-06-15,2039-07-15,14%", r"row 3 \(Odd\): maturity = 2039-07-15 is not a coupon date"),
        ("Other,a,5,7%,99,2029-06-15,,13%", r"row 3 \(Other\) has another cet1 than .* row 2 \(Sound\)"),
        ("Nobody's,,5,7%,99,2029-06-15,,14%", "row 3, column issuer: the cell is empty"),
        ("Short,B,-5,7%,99,2029-06-15,,14%", "row 3, column notional"),
        ("Scaled,B,5m,7%,99,2029-06-15,,14%", "row 3 has a scale"),
    ],
)
def test_a_bad_holding_is_named_with_its_row_and_cause(value, row, message):
    with pytest.raises(InputError, match=message):
        value(f"{HEAD}{row}\n")


def test_a_bond_that_fails_in_some_cells_leaves_them_without_a_total(tmp_path):
    (path := tmp_path / "holdings.csv").write_text(f"{HEAD}Dated,B,5,7%,99,2021-06-15,2026-06-15,14%\n")
    days = list(pd.to_datetime(["2026-05-15", "2026-06-15"]))
    with pytest.warns(cocogrid.InputWarning, match=r"row 3 \(Dated\): it has matured"):
        results = surface(MODEL, {"valuation_date": days}, holdings=path, paths=1)
    assert results["unpriced_row"].tolist() == [0, 3]
    for status, total in (("status", "value"), ("capital_status", "scr_standard"), ("internal_status", TAILS[0])):
        assert results[status].tolist() == [Status.OK, Status.INVALID_TERMS]
        assert np.isnan(results[total]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ("Slip,B,5,7%,9.9,2029-06-15,,14%", r"hazard above 25%.* row 3 \(Slip\)"),
        ("Cheap,A,5,7%,50,2029-06-15,,14%", r"twice the hazard.* row 3 \(Cheap\)"),
        ("Thin,B,5,7%,70,2029-06-15,,10%", r"below mda_threshold.* row 3 \(Thin\)"),
    ],
)
def test_a_doubtful_holding_is_cautioned_by_name(value, row, text):
    with pytest.warns(cocogrid.Caution, match=text):
        value(f"{HEAD}{row}\n", "value")


def test_a_holding_s_caution_reaches_the_committee_s_report(cli, client, tmp_path):
    (path := tmp_path / "holdings.csv").write_text(f"{HEAD}Thin,B,5,7%,70,2029-06-15,,10%\n")
    fixed = {"holdings": path, "valuation_date": TODAY}
    spec = {"model": MODEL, "outputs": ["profit"], "fixed": fixed, "grid": {"hazard_multiple": [1, 2]}}
    cocogrid.sweep(spec, tmp_path / "cube", client=client)
    assert cli("report", tmp_path / "cube", "--out", tmp_path / "report.html").code == 0
    page = (tmp_path / "report.html").read_text()
    assert ("row 3 (Thin)" in page, "parameters issuer, notional" in page) == (True, True)
    assert "row 3 (Thin)" in cli("query", tmp_path / "cube").err
    assert "row 3 (Thin)" in cli("plot", tmp_path / "cube", "--var", "profit", "--out", tmp_path / "plot.png").err


def test_the_symmetric_adjustment_moves_only_holdings_treated_as_equity(value):
    with warnings.catch_warnings(action="error", category=cocogrid.InputWarning):
        assert value(RATED, "scr_equity", symmetric_adjustment=0.05)["scr_equity"] == pytest.approx(0.44 * 50)
    with pytest.warns(cocogrid.InputWarning, match="base_equity must include it"):
        value(BOOK[:1], "scr_equity", symmetric_adjustment=0.05)


def test_a_quantile_on_the_edge_of_an_issuer_s_failure_is_cautioned(value):
    with pytest.warns(cocogrid.Caution, match="near 0.5%"):
        value(BOOK[:1], *TAILS, real_hazard=0.0043)


KEPT = """Bond,ISIN,Issuer,Ccy,Nominal,Coupon (%),Price,Rating
Long,XS1,A,EUR,5,7,99,BBB
Short,XS2,B,USD,6,6,98,BB
Total,,,,11,,,
"""


def test_what_a_kept_spreadsheet_says_is_used_or_warned_of(cli, tmp_path):
    (path := tmp_path / "kept.csv").write_text(KEPT)
    code, _, said = cli("price", MODEL, f"holdings={path}", "assets=2e9", "--var", "scr_standard")
    assert code == 0
    for text in (
        "give holdings_totals",
        "'Rating' is only a label",
        "EUR, USD",
        "sum to 11",
        "market_price from 'Price'",
    ):
        assert text in said
    path.write_text(KEPT.replace("USD", "EUR"))
    settled = ("holdings_totals=drop", "holdings_name=ISIN", "holdings_rename=Rating=credit_quality_step")
    code, _, said = cli(
        "price", MODEL, f"holdings={path}", "assets=2000", *settled, "--strict", "--var", "scr_standard"
    )
    assert (code, "named by ISIN" in said, "caution" in said) == (0, True, False)


def test_the_bonds_export_serves_as_holdings_again(cli, client, tmp_path):
    (path := tmp_path / "kept.csv").write_text(KEPT.replace("USD", "EUR").rpartition("Total")[0])
    with pytest.warns(cocogrid.InputWarning, match="'Rating' is only a label"):
        cocogrid.sweep(
            {"model": "at1", "cases": path, "outputs": ["price", "charge_spread"]}, tmp_path / "a", client=client
        )
    assert cli("query", tmp_path / "a", "--out", tmp_path / "charges.xlsx").code == 0
    with warnings.catch_warnings(action="error"):
        total = cocogrid.price(MODEL, outputs=["value"], holdings=tmp_path / "charges.xlsx")
    assert total["value"] == pytest.approx(5 * 0.99 + 6 * 0.98)


def test_what_is_missing_is_asked_for(value, tmp_path):
    with pytest.raises(InputError, match="needs holdings"):
        cocogrid.price(MODEL)
    with pytest.raises(InputError, match="has no column notional"):
        value(HEAD.replace("notional", "Position"))
    assert value(HEAD.replace("notional", "Position"), "value", holdings_rename="Position=notional")["value"] > 5
    with pytest.raises(InputError, match="give valuation_date"):
        cocogrid.price(MODEL, holdings=write_holdings(tmp_path / "dated.csv", BOOK))
    with pytest.warns(cocogrid.InputWarning, match=r"without a market_price.*row 3 \(Unquoted\)"):
        value(f"{HEAD}Unquoted,B,5,7%,,2029-06-15,,14%\n", "value")
