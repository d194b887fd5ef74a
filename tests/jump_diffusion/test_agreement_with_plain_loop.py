import math

import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.jump_diffusion.batch import ANNUITY, CONVERTED, PREMIUM
from cocogrid.kernels.jump_diffusion.lanes import LANES
from cocogrid.kernels.jump_diffusion.valuation import Simulator
from tests.jump_diffusion import plain_loop
from tests.jump_diffusion.replay import replays, terms_of

DESIGNS = {
    "variable": {},
    "variable write-down": {"writedown": 0.1, "coupon_type": "floating"},
    "fixed": {"sharing": "fixed", "coupon_type": "floating"},
    "fixed write-down": {"sharing": "fixed", "writedown": 0.1},
    "coerc": {"sharing": "coerc", "coerc_share": 0.7},
    "subordinated": {"sharing": "subordinated", "index_trigger": 0.9, "writedown": 0.5},
    "late closure": {"sharing": "subordinated", "closure_loss": 0.5, "capital": 0.05},
    "dual": {"index_trigger": 0.9},
    "dual fixed write-down": {"index_trigger": 0.85, "sharing": "fixed", "writedown": 0.1, "coupon_type": "floating"},
    "full write-down": {"writedown": 1.0, "capital": 0.12},
    "rare crashes": {"jump_rate": 0.2, "jump_mean": -0.1, "jump_volatility": 0.08, "capital": 0.15},
    "many jumps": {"jump_rate": 30, "jump_mean": 0.001, "jump_volatility": 0.004, "reversion": 3},
    "rates at zero": {"rate": 0.002, "rate_volatility": 0.4, "rate_correlation": 0.6},
    "long and quarterly": {"maturity": 30, "steps_per_year": 4, "bond_size": 0.02},
}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
BANK = {"capital": 0.075, "maturity": 1.1, "steps_per_year": 50}


def without_hedges(guide):
    return guide._replace(table=np.zeros_like(guide.table))


@each_design
def test_each_path_matches_the_plain_loop_on_the_same_shocks(design, monkeypatch):
    for name in ("deposit_spread", "normal_cdf"):
        monkeypatch.setattr(plain_loop, name, getattr(plain_loop, name).py_func)
    case, paths = plain_loop.case_of(**BANK | {"steps_per_year": 250, "coupon": 0.06} | design), 75
    terms = terms_of(case)
    cash, annuity, converted, _ = np.transpose(
        [plain_loop.one_path.py_func(case, draws) for draws in replays(terms, 5, paths)]
    )
    simulator = Simulator(terms, case.capital, 5)
    fast = simulator.batch(case.coupon, without_hedges(simulator.guide_near(case.coupon)), 0, paths)

    assert 0 < converted.sum() < paths
    np.testing.assert_array_equal(fast[CONVERTED], converted)
    np.testing.assert_allclose(fast[ANNUITY], annuity, rtol=3e-6)
    np.testing.assert_allclose(1 + fast[PREMIUM], cash, atol=1e-5)


@each_design
def test_hedges_cut_the_variance_and_gain_nothing_on_average(design):
    case = plain_loop.case_of(**BANK | design)
    simulator = Simulator(terms_of(case), case.capital, 1)
    guide = simulator.guide_near(0.06)
    hedged, bare = (
        np.hstack([simulator.batch(0.06, each, first, LANES) for first in range(0, 200 * LANES, LANES)])
        for each in (guide, without_hedges(guide))
    )
    gains = (bare - hedged)[[PREMIUM, CONVERTED]]
    assert (abs(gains.mean(axis=1)) < 3.5 * gains.std(axis=1) / math.sqrt(gains.shape[1])).all()
    assert hedged[PREMIUM].var() < 0.5 * bare[PREMIUM].var()


@each_design
def test_the_plain_loop_values_the_par_coupon_at_par(design):
    given = BANK | design
    ours = cocogrid.price("jump-diffusion", target_error=5e-4, **given)
    coupon = ours["coco_spread" if "coupon_type" in design else "coco_yield"]
    cash, annuity, converted, _ = plain_loop.simulate(plain_loop.case_of(**given, coupon=coupon), 30_000)

    def allowed(samples, our_error):
        return 3.5 * math.hypot(samples.std() / math.sqrt(samples.size), our_error)

    assert ours["status"] == "ok"
    assert cash.mean() == pytest.approx(1, abs=allowed(cash, ours["coco_spread_se"] * annuity.mean()))
    assert converted.mean() == pytest.approx(
        ours["conversion_probability"], abs=allowed(converted, ours["conversion_probability_se"])
    )


def test_late_closure_makes_subordinated_debt_risky_without_jumps():
    """Footnote 3."""
    bank = {"sharing": "subordinated", "capital": 0.065, "jump_rate": 0, "coupon_type": "floating"}
    prompt, late = (cocogrid.price("jump-diffusion", closure_loss=loss, **bank) for loss in (0, 0.25))
    assert late["conversion_probability"] < prompt["conversion_probability"]
    assert late["coco_spread"] > prompt["coco_spread"] + 10 * late["coco_spread_se"]
