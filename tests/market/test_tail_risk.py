import math

import numpy as np
import pytest
from scipy.stats import norm

import cocogrid
from cocogrid.kernels.market.schedule import Schedule
from cocogrid.kernels.reduced_form.hazard import Share, chance_of_falling
from cocogrid.kernels.tail_risk.scenarios import simulate
from tests.helpers import surface


def measure(**terms):
    return cocogrid.price("tail-risk", **terms)


def test_one_step_has_a_lognormal_tail():
    ours = measure(spot=20, maturity=1, steps_per_year=1, jump_rate=0, rate_volatility=0, writedown=0.2, dividend=0.01)
    mean, score = 20 * math.exp(0.05), norm.ppf(0.05)
    at_risk, expectation = mean * math.exp(0.45 * score - 0.45**2 / 2), mean * norm.cdf(score - 0.45) / 0.05
    expected = {"stock_var": at_risk, "stock_cte": expectation, "time_var": 1, "time_cte": 1}
    expected |= {"loss_var": 1 - 0.8 * at_risk / 40, "loss_cte": 1 - 0.8 * expectation / 40}
    for name, value in expected.items():
        assert ours[f"conversion_{name}"] == pytest.approx(value, abs=4 * ours[f"conversion_{name}_se"]), name


def test_weekly_conversions_equal_the_lattice():
    ours = measure(maturity=7.3, rate_volatility=0, jump_rate=2, jump_size=-0.1, paths=50_000)
    share = Share(Schedule(7.3, 380, 1 / 52), 0.06 - 0.45**2 / 2, 0.45, 2.0, -0.1)
    expected, _ = chance_of_falling(share, math.log(3))
    assert ours["conversion_probability"] == pytest.approx(expected, abs=4 * ours["conversion_probability_se"])


def test_wild_rates_equal_a_fine_simulation():
    random, paths, length = np.random.default_rng(8), 40_000, 1 / 30
    rate, level, times = np.full(paths, 0.03), np.full(paths, math.log(30 / 15)), np.full(paths, np.inf)
    for step in range(150):
        first, second = random.standard_normal((2, paths)) * math.sqrt(length)
        target = 0.3 * 0.03 + 0.1**2 / 0.6 * -math.expm1(-0.6 * (step + 0.5) * length)
        later = rate + (target - 0.3 * rate) * length + 0.1 * (0.6 * first + 0.8 * second)
        level += ((rate + later) / 2 + 0.03 - 0.2**2 / 2) * length + 0.2 * first
        rate = later
        if step % 30 == 29:
            times[(level <= 0) & np.isinf(times)] = step // 30 + 1

    rates = {"rate_reversion": 0.3, "rate_volatility": 0.1, "rate_correlation": 0.6}
    ours = measure(spot=30, volatility=0.2, maturity=5, steps_per_year=1, jump_rate=0, **rates)
    twin = {"probability": np.isfinite(times).mean(), "time_cte": np.sort(times)[: paths // 20].mean()}
    for name, value in twin.items():
        assert ours[f"conversion_{name}"] == pytest.approx(value, abs=6 * ours[f"conversion_{name}_se"]), name


def test_standard_errors_match_the_scatter_between_seeds():
    result = surface("tail-risk", {"seed": list(range(150))}, paths=4000, steps_per_year=2)
    for name in ("probability", "stock_var", "stock_cte", "time_cte", "loss_var", "loss_cte"):
        assert result[f"conversion_{name}_se"].mean() == pytest.approx(result[f"conversion_{name}"].std(), rel=0.2)


def test_a_tail_that_reaches_unconverted_paths_does_not_apply():
    result = measure(spot=200, steps_per_year=1, volatility=0.3)
    assert result["status"] == "not_applicable"
    assert 0 < result["conversion_probability"] < 0.05
    assert math.isnan(result["conversion_loss_cte"])


def test_a_tail_of_few_paths_is_imprecise():
    assert measure(paths=1000, confidence=0.995)["status"] == "imprecise"


def test_cells_that_share_paths_equal_single_cells():
    together = surface("tail-risk", {"confidence": [0.9, 0.99], "spot": [30, 45]}, paths=3000)
    simulate.cache_clear()
    assert together["conversion_loss_cte"][1, 1] == measure(confidence=0.99, paths=3000)["conversion_loss_cte"]
