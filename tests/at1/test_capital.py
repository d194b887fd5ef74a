"""One bond's charges, its real-world year, and the stylised insurer that holds it."""

import datetime
import math

import numpy as np
import pytest
from scipy.stats import norm

import cocogrid
from cocogrid.compute.grid import build_grid
from cocogrid.compute.records import blank_records, cell_type
from cocogrid.kernels.at1.appraisal import appraise
from cocogrid.kernels.at1.year.simulation import simulate_year
from cocogrid.kernels.insurer.regulation import SHOCKS_2015
from cocogrid.spec.document import read_spec
from tests.at1 import plain_year
from tests.helpers import surface

pytestmark = pytest.mark.filterwarnings("ignore::cocogrid.Caution", "ignore::cocogrid.InputWarning")

SEASONED = {"valuation_date": "2026-11-20", "first_call": "2029-06-15", "coupon": 0.0725, "reset_margin": 0.045}
CHARGES = ["charge_rate_up", "charge_rate_down", "charge_spread", "charge_equity"]
TAILS = ["scr_standalone", "tvar_standalone"]


def price(*outputs, **terms):
    return cocogrid.price("at1", outputs=outputs, **SEASONED | terms)


def year_of(**terms):
    """The dirty price, and the simulated year behind the outputs."""
    spec = read_spec({"model": "at1", "fixed": SEASONED | terms})
    grid, cells = build_grid(spec), blank_records(cell_type(spec.model), 1)
    for name, field in grid.fields.items():
        cells[name] = field
    figures, banks, bonds = appraise(cells, grid.tables["curve"], years=1)
    return figures["value"][0], simulate_year(banks, bonds, 2**20, 0, (0.0, 0.0))


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"first_call": "2027-03-15", "coupon": 0.05, "reset_margin": 0.034},
        {"first_call": "2027-11-25", "coupon_frequency": 1},
        {"first_call": "2026-12-01", "first_reset": "2027-06-01", "call_policy": "always"},
        {"first_call": "2022-06-15", "maturity": "2027-06-15", "failure_recovery": 0.4, "hazard": 0.3},
        {"cet1": 0.08, "trigger": 0.07, "writedown": 0.6, "writeup_level": 0.075, "volatility": 0.25},
        {"cet1_shift": -0.04, "hazard_multiple": 3, "rate_shift": 0.01, "curve": "bundesbank-2013-12"},
        {"issue_date": "2026-10-01", "first_coupon": "2027-06-15", "mda_threshold": 0, "trigger": 0},
    ],
    ids=str,
)
def test_without_a_risk_premium_the_year_is_worth_the_price(terms):
    dirty, year = year_of(**terms, real_hazard=terms.get("hazard", 0.02), real_jump_rate=0.05)
    means = (year.cash + year.held).mean(axis=1, dtype=float)
    assert dirty == pytest.approx(price("dirty_price", **terms)["dirty_price"], abs=1e-12)
    assert means.mean() == pytest.approx(dirty, abs=3e-4 + means.std())


def test_the_tail_matches_a_plain_simulation():
    holding = plain_year.Holding("", "", 1.0, datetime.date(2026, 3, 15), coupon=0.05, cet1=0.12, hazard=0.015)
    theirs, errors = plain_year.tail_measures(plain_year.losses([plain_year.Bond(holding)], 2**19))
    ours = price(*TAILS, **holding.terms, valuation_date=plain_year.TODAY, paths=2**21)
    for name, value, error in zip(TAILS, theirs, errors, strict=True):
        assert ours[name] == pytest.approx(value, abs=3.5 * math.hypot(error, ours[f"{name}_se"]))


def test_a_constant_hazard_gives_the_known_tail():
    still = {"hazard_volatility": 0, "hazard_elasticity": 0, "trigger": 0, "mda_threshold": 0, "coupon": 0}
    result = price("dirty_price", *TAILS, "failure_probability_1y", **still, real_hazard=0.02, failure_recovery=0)
    assert result["failure_probability_1y"] == pytest.approx(-math.expm1(-0.02), abs=1e-4)
    assert [result[name] for name in TAILS] == pytest.approx([result["dirty_price"]] * 2, abs=1e-6)


def test_standard_errors_match_the_scatter_over_seeds():
    names = [*TAILS, "scr_internal", "scr_internal_added", "tvar_internal", "failure_probability_1y"]
    results = surface("at1", {"seed": list(range(40))}, names, **SEASONED, paths=2**16)
    for name in names:
        assert 0.7 < np.sqrt(np.mean(results[f"{name}_se"] ** 2)) / results[name].std(ddof=1) < 1.45, name


@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_rate_charge_is_the_price_on_the_shocked_curve(direction, tmp_path):
    years = np.arange(1, 151)
    rates = 0.03 - 0.015 * np.exp(-years / 8)
    rise, fall = SHOCKS_2015[np.minimum(years, 90)].T
    shocked = rates + np.maximum(rise * rates, 0.01) if direction == "up" else rates * (1 - fall)
    for name, values in (("base", rates), ("shocked", shocked)):
        np.savetxt(tmp_path / name, np.c_[years, values], "%.12f", ",", header="maturity,rate", comments="")
    base = price("dirty_price", "implied_hazard", *CHARGES, curve=tmp_path / "base", market_price=94)
    moved = price("dirty_price", curve=tmp_path / "shocked", hazard=base["implied_hazard"])
    assert base[f"charge_rate_{direction}"] == pytest.approx(1 - moved["dirty_price"] / base["dirty_price"], abs=1e-6)


def test_a_rate_shift_comes_before_the_charges():
    shifted, moved = price(*CHARGES, rate=0.02, rate_shift=0.015), price(*CHARGES, rate=0.035)
    assert shifted == pytest.approx(moved)


def test_the_treatment_and_the_duration_decide_the_charges():
    assert [price(*CHARGES, treatment="equity", symmetric_adjustment=0.02)[name] for name in CHARGES] == pytest.approx(
        [0, 0, 0, 0.41]
    )
    assert price("charge_spread", spread_duration=4, credit_quality_step="BBB")["charge_spread"] == pytest.approx(0.1)
    result = price("duration_to_maturity", *CHARGES, credit_quality_step="unrated", reset_rate=0.04)
    assert result["charge_spread"] == pytest.approx(0.235 + 0.012 * (result["duration_to_maturity"] - 10))
    assert result["charge_equity"] == 0


def test_an_insurer_of_the_bond_alone_needs_the_bond_s_own_capital():
    alone = {"bond_weight": 1, "stock_weight": 0, "liability_ratio": 0}
    result = price("dirty_price", *CHARGES, *TAILS, "scr_standard", "scr_internal", "tvar_internal", **alone)
    assert result["scr_standard"] == pytest.approx(math.hypot(result["charge_rate_up"], result["charge_spread"]))
    # The insurer counts a year's risk-free interest as a gain.
    for own, insurers in zip(TAILS, ("scr_internal", "tvar_internal"), strict=True):
        assert result[insurers] == pytest.approx(result[own] / result["dirty_price"] + math.expm1(-0.025), abs=2e-3)


def test_the_insurer_matches_stocks_drawn_beside_the_ranked_paths():
    dirty, year = year_of()
    order, draw = np.argsort((year.cash + year.held).ravel()), np.random.default_rng(1)
    cash, held = (each.ravel()[order] / dirty * math.exp(0.025) for each in (year.cash, year.held))
    score, (own, shift) = norm.ppf((np.arange(len(order)) + 0.5) / len(order)), draw.normal(size=(2, len(order)))
    insurer = {"bond_weight": 0.2, "stock_correlation": 0.6, "rate_volatility": 0.01, "paths": 2**20}
    result = price("rate_duration", "scr_internal", **insurer)
    wealth = cash + held * np.exp(-0.01 * shift * (result["rate_duration"] - 1))
    stock = np.exp(0.06 - 0.25**2 / 2 + 0.25 * (0.6 * score + 0.8 * own))
    zeros = math.exp(0.025) * (np.exp(-0.11 * shift) - 0.7 * np.exp(-0.09 * shift))
    expected = math.exp(-0.025) * np.quantile(zeros - 0.1 * stock - 0.2 * wealth, 0.995)
    assert result["scr_internal"] == pytest.approx(expected, abs=1e-3)


def test_a_quote_that_no_hazard_fits_has_no_capital():
    result = price(*CHARGES, *TAILS, market_price=200)
    assert (result["charges_status"], result["capital_status"]) == ("no_calibration", "no_calibration")


@pytest.mark.parametrize(
    ("terms", "cautioned"),
    [((), False), (("real_hazard=0.45%",), True), (("hazard=4.5%",), True), (("hazard=20%",), False)],
)
def test_a_quantile_on_the_edge_of_failure_draws_a_caution(cli, terms, cautioned):
    code, _, err = cli("price", "at1", "coupon=7%", *terms, "--var", "scr_standalone")
    assert (code, "near 0.5%" in err) == (0, cautioned)
