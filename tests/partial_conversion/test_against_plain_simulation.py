from functools import partial

import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.insurer.curve import Curve
from tests.insurer import twins
from tests.partial_conversion.plain_simulation import Terms, one_quarter, run

price = partial(cocogrid.price, "partial-conversion")
PATHS = 2**16

CALIBRATIONS = [
    {"bond": "sold", "trigger": 0.06125, "volatility": 0.05},
    {"bond": "held", "trigger": 0.04125, "volatility": 0.05},
    {"bond": "straight", "capital": 0.06, "volatility": 0.02, "maturity": 10},
    {"bond": "sold", "writedown": 0, "capital": 0.06, "bond_size": 0.3, "maturity": 3},
    {"bond": "held", "writedown": 0, "trigger": 0.1, "bond_size": 0.01, "maturity": 2},
    {"bond": "held", "trigger": 1e-4, "volatility": 0.1, "maturity": 2},
    {"bond": "sold", "writedown": 1, "volatility": 0.3, "maturity": 1},
    {"bond": "sold", "trigger": 0.04, "restore_level": 0.05, "capital": 0.07},
    {"bond": "held", "trigger": 0.06, "restore_level": 0.12, "bond_size": 0.1, "maturity": 3},
]


def shocks(quarters, paths=PATHS):
    return np.random.default_rng(7).standard_normal((quarters, paths))


def assert_mean(samples, expected, error=0.0):
    assert np.mean(samples) == pytest.approx(
        expected, abs=4 * np.hypot(np.std(samples) / np.sqrt(np.size(samples)), error)
    )


@pytest.mark.parametrize("given", CALIBRATIONS, ids=str)
def test_the_coupon_makes_a_plain_simulation_worth_par(given):
    terms, ours = Terms(**given), price(outputs=["coco_yield", "coco_spread", "default_probability"], **given)
    values, state = run(terms, ours["coco_yield"], terms.growth(shocks(terms.quarters)))
    assert_mean(values, 1, terms.maturity * ours["coco_yield_se"])
    assert_mean(~state.alive, ours["default_probability"], ours["default_probability_se"])
    assert ours["coco_yield"] - ours["coco_spread"] == pytest.approx(terms.par_rate, abs=1e-14)


def plain_bond(terms, coupon, default_probability):
    state, flows, shares = terms.at_issue(), [], 0.0
    for quarter, growth in enumerate(terms.growth(shocks(terms.quarters))):
        state, proceeds, payment = one_quarter(terms, coupon, quarter, growth, state)
        flows.append(terms.discounts[quarter + 1] * np.mean(proceeds + payment))
        shares += np.mean(proceeds) if quarter < 4 else 0
        if quarter == 3:
            shares += np.mean(state.alive * state.stake * np.maximum(state.assets - terms.deposits - state.face, 0))
    return twins.Bond(
        times=np.arange(1, terms.quarters + 1) / 4,
        present_values=np.array(flows) / sum(flows),
        as_shares=terms.discounts[4] * shares / terms.bond_size,
        as_bond=1,
        spread_duration=sum((1 + coupon) ** -year for year in range(1, terms.maturity + 1)),
        credit_step=np.digitize(default_probability, [0.0015, 0.0045, 0.0175, 0.07, 0.2]),
    )


@pytest.mark.parametrize("rules", [2015, 2027])
@pytest.mark.parametrize("given", CALIBRATIONS[:5], ids=str)
def test_the_standard_formula_sees_the_plain_simulations_bond(given, rules):
    insurer = {"rules": rules, "bond_weight": 0.3, "symmetric_adjustment": -0.05}
    terms, ours = Terms(**given), price(**given, **insurer)
    bond = plain_bond(terms, ours["coco_yield"], ours["default_probability"])
    expected = twins.standard_formula(twins.insurer_with(**insurer), Curve(terms.rates, False), bond)
    parts = [ours[name] for name in ("scr_standard", "scr_interest", "scr_equity", "scr_spread")]
    assert parts == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("bond", ["sold", "held", "straight"])
@pytest.mark.parametrize(
    "insurer", [{"stock_correlation": 0.7}, {"stock_weight": 0, "rate_volatility": 0.005}], ids=str
)
def test_the_internal_model_matches_a_plain_year_of_a_one_year_bond(bond, insurer):
    given, insurer = {"bond": bond, "volatility": 0.06, "maturity": 1}, {"bond_weight": 0.1, **insurer}
    terms, ours = Terms(**given), price(asset_drift=0.02, **given, **insurer)
    *bank, own, shift = shocks(6, 2**18)
    values, state = run(terms, ours["coco_yield"], terms.growth(np.array(bank), drifts=0.02 / 4))
    year_discount = terms.discounts[4]
    wealth = values / year_discount
    losses = twins.sampled_losses(twins.insurer_with(**insurer), year_discount, 1, wealth, 0, sum(bank) / 2, own, shift)
    for name, expected in zip(
        ("scr_internal", "tvar_internal"), twins.sampled_capital(losses, year_discount), strict=True
    ):
        assert ours[name] == pytest.approx(expected, abs=0.005 * expected + 4 * ours[f"{name}_se"])
    assert ours["scr_standalone"] == pytest.approx(
        twins.sampled_capital(1 / year_discount - wealth, year_discount)[0], abs=0.01
    )
    assert_mean(state.face < terms.bond_size, ours["conversion_probability_1y"], ours["conversion_probability_1y_se"])


def test_a_premium_is_a_drift_over_the_forward_rate():
    given = {"outputs": ["scr_internal", "conversion_probability_1y"], "bond": "writedown", "maturity": 2}
    forward = 4 * Terms().forwards[0]
    assert price(asset_premium=0.005, **given) == pytest.approx(price(asset_drift=forward + 0.005, **given))


@pytest.mark.parametrize(("volatility", "step"), [(0.015, 0), (0.029, 3), (0.08, 5)])
def test_the_implied_rating_is_the_one_that_is_charged(volatility, step):
    given = {"bond": "straight", "volatility": volatility, "paths": 2**12}
    ours = price(outputs=["implied_credit_quality_step", "scr_spread"], **given)
    assert ours["implied_credit_quality_step"] == step
    assert ours["scr_spread"] == price(outputs=["scr_spread"], credit_quality_step=step, **given)["scr_spread"]


def test_the_lowest_of_three_par_coupons_is_reported():
    """Coupons drain this bank, so the value passes par near 2% and falls back near 4%. At 100% it is at par again."""
    given = {"bond": "straight", "volatility": 0.02, "bond_size": 0.3, "capital": 0.09}
    terms, coupon = Terms(**given), price(outputs=["coco_yield"], **given)["coco_yield"]
    growth = terms.growth(shocks(terms.quarters, 2**14))
    values = [run(terms, each, growth)[0].mean() for each in (coupon - 0.004, coupon + 0.004, 0.06, 1.1)]
    assert coupon < 0.02
    assert np.greater(values, 1).tolist() == [False, True, False, True]
