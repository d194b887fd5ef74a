import math

import mpmath
import numpy as np
import pytest

from cocogrid.kernels.numerics.kummer import (
    PRECISION,
    diffusion,
    hit_discount,
    hit_discount_slope,
    passage,
    passage_excesses,
)
from tests.kernels.exact_kummer import exact_log_solution


def random_inputs(count, seed, lowest_volatility=0.002):
    random = np.random.default_rng(seed)

    def log_uniform(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    for _ in range(count):
        rate, volatility = log_uniform(*random.choice([(1e-9, 0.5), (0.003, 0.2)])), log_uniform(lowest_volatility, 1)
        drift = rate - random.choice([0, 0.0037, log_uniform(1e-4, 0.1)])
        assets = random.uniform(1, 1.3)
        level = assets / math.exp(log_uniform(*random.choice([(1e-9, 3), (0.005, 0.1)])))
        # The hardest coupons are those that just cancel the drift.
        coupons = random.choice([rate, drift * level, drift * assets, -rate, 0.01]) * random.choice([1, 1.01, 0.8, 3])
        yield float(rate), float(drift), volatility, float(coupons), assets, level


@pytest.mark.parametrize(("rate", "drift", "volatility", "coupons", "assets", "level"), list(random_inputs(150, 1)))
def test_the_discount_and_its_slope_agree_with_mpmath(rate, drift, volatility, coupons, assets, level):
    with mpmath.workdps(50):
        at_assets, elasticity = exact_log_solution(rate, drift, volatility, coupons, assets)
        at_level, end_elasticity = exact_log_solution(rate, drift, volatility, coupons, level)
        exponent = float(at_level - at_assets)
    motion = diffusion(rate, drift, volatility)
    if exponent > 700:
        assert hit_discount(assets, level, coupons, motion) < 1e-300
        return
    fall = passage(assets, level, coupons, motion, PRECISION)
    assert math.log1p(fall.excess) == pytest.approx(exponent, rel=1e-10, abs=0)
    assert fall.end_elasticity == pytest.approx(float(end_elasticity), rel=1e-8, abs=0)
    discount, tolerance = math.exp(-exponent), 1e-10 * (1 + exponent)
    assert hit_discount(assets, level, coupons, motion) == pytest.approx(discount, rel=tolerance, abs=0)
    slope = -float(elasticity) * discount / assets
    assert hit_discount_slope(assets, level, coupons, motion) == pytest.approx(slope, rel=tolerance, abs=0)


def test_without_coupons_the_discount_is_a_power():
    motion = diffusion(0.02, 0.02, 0.2)
    assert hit_discount(3.0, 1.0, 0.0, motion) == pytest.approx(1 / 3, rel=1e-13)


def test_a_level_already_reached_is_not_discounted_and_zero_is_never_reached():
    motion = diffusion(0.01, 0.006, 0.05)
    assert hit_discount(1.0, 1.0, 0.01, motion) == hit_discount(0.9, 1.0, 0.01, motion) == 1.0
    assert hit_discount(1.0, 0.0, 0.0, motion) == 0.0


@pytest.mark.parametrize(("rate", "drift", "volatility", "coupons", "assets", "level"), list(random_inputs(30, 2)))
def test_a_chain_of_falls_agrees_with_each_taken_alone(rate, drift, volatility, coupons, assets, level):
    motion, starts = diffusion(rate, drift, volatility), assets * (1 + np.geomspace(1e-12, 50, 60))
    alone = np.array([passage(start, level, coupons, motion, PRECISION).excess for start in starts])
    chained = passage_excesses(starts, level, coupons, motion)
    np.testing.assert_allclose(np.minimum(np.log1p(chained), 700), np.minimum(np.log1p(alone), 700), rtol=1e-8)
