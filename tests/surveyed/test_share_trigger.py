import math
from functools import partial

import numpy as np
import pytest

import cocogrid
from tests.helpers import quietly_priced, surface
from tests.surveyed.simulation import TERMS, plainly_simulated

priced = partial(quietly_priced, "share-trigger")


@pytest.mark.parametrize(
    "trigger",
    [
        {"average_days": 1, "index_trigger": 0.85, "index_volatility": 0.3, "index_correlation": -0.4},
        {"average_days": 200},
        {"average_days": 30, "index_trigger": 0.8},
    ],
)
def test_it_agrees_with_a_plain_simulation(trigger):
    ours = priced(outputs=["price", "conversion_probability"], **TERMS, **trigger)
    for name, samples in plainly_simulated(**trigger).items():
        error = math.hypot(ours[f"{name}_se"], samples.std() / math.sqrt(samples.size))
        assert ours[name] == pytest.approx(samples.mean(), abs=3.5 * error)


def test_a_daily_test_is_a_continuous_one_at_a_lower_trigger():
    """Broadie, Glasserman and Kou's shift, which is also the mean overshoot."""
    shifted = TERMS | {"trigger_price": 20 * math.exp(-0.5826 * 0.4 / math.sqrt(250))}
    exact, ours = quietly_priced("equity-derivative", delivery="conversion", **shifted), priced(paths=2**18, **TERMS)
    for name in exact.keys() - {"status"}:
        bias = 0.03 if name in ("delta", "gamma", "vega") else 0  # of the bumps, and of the shift's own slope
        assert abs(ours[name] - exact[name]) <= 3.5 * ours[f"{name}_se"] + bias * abs(exact[name]), name


def test_a_sure_path_converts_on_the_right_day_and_gets_no_coupon_then():
    terms = {
        "spot": 1,
        "volatility": 1e-6,
        "rate": 0,
        "dividend": 0.1,
        "conversion_price": 2,
        "coupon": 0.1,
        "paths": 100,
    }
    prices = np.append(np.ones(299), np.exp(-0.1 * np.arange(1, 600) / 250))
    for window, day, coupons in ((1, 250, 0), (1, 251, 1), (90, 500, 1), (300, 251, 1), (300, 250, 0)):
        trigger = prices[299 + day - window : 299 + day].mean() + 1e-4
        ours = priced(outputs=["price"], trigger_price=trigger, average_days=window, **terms)
        assert ours["price"] == pytest.approx(prices[298 + day] / 2 + 0.1 * coupons, abs=1e-6)


def test_standard_errors_match_the_scatter_between_seeds():
    results = surface("share-trigger", {"seed": list(range(60))}, **TERMS | {"coupon": None, "paths": 2048})
    for name in ("coco_yield", "conversion_probability", "delta", "gamma", "vega", "rho"):
        assert results[name].std(ddof=1) / results[f"{name}_se"].mean() == pytest.approx(1, abs=0.3), name


def test_an_index_holds_off_a_share_that_is_past_its_trigger():
    assert [priced(spot=15, index_trigger=each)["status"] for each in (None, 1)] == ["already_triggered"] * 2
    with pytest.warns(cocogrid.Caution, match="only the index holds off"):
        assert cocogrid.price("share-trigger", spot=14, index_trigger=0.5, paths=1024)["status"] == "ok"
    with pytest.warns(cocogrid.Caution, match="fewer than 30 paths"):
        riskless = cocogrid.price("share-trigger", trigger_price=1e-6, rate=0.06, maturity=2.3, paths=1024)
    assert riskless["credit_spread"] == pytest.approx(0, abs=1e-12)
