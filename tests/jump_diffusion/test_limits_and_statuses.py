import math

import numpy as np
import pytest
import QuantLib
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import cocogrid
from cocogrid.models.jump_diffusion import MODEL
from tests.helpers import surface

QUICK = {"maturity": 1, "steps_per_year": 50, "target_error": 1e-3}


def price(**parameters):
    return cocogrid.price("jump-diffusion", **parameters)


@pytest.mark.parametrize(("maturity", "reversion", "volatility"), [(0.1, 0.114, 0.07), (7, 2, 0.3), (60, 0.3, 0.1)])
def test_the_riskless_yield_matches_quantlib(maturity, reversion, volatility):
    rates = QuantLib.CoxIngersollRoss(0.035, 0.069, reversion, volatility)
    annuity = integrate.quad(lambda years: rates.discountBond(0, years, 0.035), 0, maturity)[0]
    ours = price(outputs=["riskless_yield"], maturity=maturity, rate_reversion=reversion, rate_volatility=volatility)
    assert ours["riskless_yield"] == pytest.approx((1 - rates.discountBond(0, maturity, 0.035)) / annuity, rel=1e-9)


@pytest.mark.parametrize(("capital", "mean", "deviation"), [(0.005, -0.01, 0.02), (0.1, -0.01, 0.02), (0.1, -0.3, 0.2)])
def test_the_deposit_spread_is_the_expected_loss_in_jumps(capital, mean, deviation):
    loss = stats.norm(mean, deviation).expect(
        lambda jump: 1 - (1 + capital) * math.exp(jump), lb=mean - 12 * deviation, ub=-math.log1p(capital), epsabs=0
    )
    ours = price(outputs=["deposit_spread"], capital=capital, jump_rate=2, jump_mean=mean, jump_volatility=deviation)
    assert ours["deposit_spread"] == pytest.approx(2 * loss, rel=1e-7)


def test_a_bank_without_risk_pays_the_riskless_yield():
    result = price(volatility=0, jump_rate=0, maturity=10)
    assert result["coco_spread"] == pytest.approx(0, abs=4 * result["coco_spread_se"])
    assert result["conversion_probability"] == 0


def test_an_index_trigger_that_is_always_met_leaves_a_single_trigger():
    design = QUICK | {"capital": 0.07, "index_volatility": 0.01, "target_error": 3e-4}
    single, dual = (price(index_trigger=trigger, **design) for trigger in (None, 2))
    assert dual["coco_spread"] == pytest.approx(single["coco_spread"], abs=3 * single["coco_spread_se"])


def test_an_index_trigger_that_is_never_met_leaves_subordinated_debt():
    design = QUICK | {"capital": 0.05, "target_error": 3e-4}
    dual, subordinated = price(index_trigger=0, **design), price(sharing="subordinated", **design)
    assert dual["coco_spread"] == pytest.approx(subordinated["coco_spread"], abs=3 * dual["coco_spread_se"])
    assert dual["conversion_probability"] <= 3 * dual["conversion_probability_se"] < 0.002


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"capital": 0.06}, "already_triggered"),
        ({"capital": 0.06, "writedown": 0.3}, "already_triggered"),
        ({"capital": 0.04, "sharing": "subordinated"}, "already_triggered"),
        ({"capital": 0.05, "index_trigger": 1}, "already_triggered"),
        ({"index_trigger": 0.9, "index_correlation": 0.9, "index_rate_correlation": 0.9}, "invalid_terms"),
        ({"jump_rate": 5, "steps_per_year": 4}, "invalid_terms"),
        ({"capital": 0.065, "writedown": 1}, "no_par_coupon"),
    ],
)
def test_a_cell_without_an_answer_names_the_cause(terms, status):
    result = price(**terms)
    assert result["status"] == status
    assert np.isnan([result["coco_spread"], result["price"], result["conversion_probability"]]).all()
    assert result["riskless_yield"] == pytest.approx(0.0423, abs=5e-5)


def test_a_bond_with_no_par_coupon_still_has_a_price():
    terms = {"capital": 0.065, "writedown": 1, "coupon": 0.1, "target_error": 3e-3}
    with_par, alone = price(**terms), price(outputs=["price"], **terms)
    assert (with_par["status"], alone["status"]) == ("no_par_coupon", "ok")
    assert 0 < with_par["price"] == alone["price"] < 0.5


def test_par_is_found_on_the_near_side_of_a_hump_that_barely_clears_it():
    terms = {"capital": 0.065, "writedown": 0.355, "target_error": 1e-3}
    coupons = [0.4, 0.55, 0.8]
    prices = surface("jump-diffusion", {"coupon": coupons}, ["price"], **terms)["price"]
    assert prices[2] < prices[0] < 1 < prices[1] < 1.01
    yields = surface("jump-diffusion", {"seed": [0, 1, 2]}, **terms | {"target_error": 0.01})["coco_yield"]
    assert ((coupons[0] < yields) & (yields < coupons[1])).all()


def _anywhere_in_range(parameter):
    if hasattr(parameter, "options"):
        return st.sampled_from([option.name.lower() for option in parameter.options])
    return st.sampled_from([parameter.low, parameter.high]) | st.floats(parameter.low, parameter.high)


_FREE = [each for each in MODEL.parameters if each.name not in (*QUICK, "seed", "max_paths")]
_CHANGES = st.sampled_from(_FREE).flatmap(lambda each: st.tuples(st.just(each.name), _anywhere_in_range(each)))


@settings(max_examples=150)
@given(st.lists(_CHANGES, max_size=6))
def test_any_terms_give_an_answer_or_a_named_cause(changes):
    result = price(max_paths=2000, **QUICK, **dict(changes))
    assert result["status"] in ("ok", "imprecise", "already_triggered", "invalid_terms", "no_par_coupon")
    if result["status"] == "ok":
        assert result["coco_spread_se"] <= QUICK["target_error"]
        assert 0 <= result["conversion_probability"] <= 1
