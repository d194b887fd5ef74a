import math

import numpy as np
import pytest
from scipy.stats import poisson

import cocogrid
from tests.helpers import surface


def price(**terms):
    return cocogrid.price("reduced-form", **terms)


def by_quadrature(spot, volatility, rate):
    """A 9% half-yearly bond of 1.3 years on yearly steps, summed over both steps' shocks and jumps."""
    scores, weights = np.polynomial.hermite_e.hermegauss(60)

    def step(length):
        moves = (rate - 0.02 - volatility**2 / 2) * length + volatility * math.sqrt(length) * scores[:, None]
        chances = weights[:, None] / weights.sum() * poisson.pmf(np.arange(14), 0.5 * length)
        return (moves - 0.2 * np.arange(14)).ravel(), chances.ravel()

    def discount_rate(level):
        return rate + 0.01 + (1 - 0.8 * 15 / 40) * (0.035 + 6 / (spot * np.exp(level)))

    (first, first_chances), (second, second_chances) = step(0.3), step(1)
    later = discount_rate(first[:, None] + second)
    rest = (0.045 * np.exp(-0.5 * later) + 1.045 * np.exp(-later)) @ second_chances
    return first_chances @ (np.exp(-0.3 * discount_rate(first)) * (0.027 + rest))


@pytest.mark.parametrize("changes", [{}, {"volatility": 1e-4, "rate": -0.01}, {"spot": 15.001, "volatility": 1}])
def test_price_and_greeks_equal_quadrature(changes):
    market = {"spot": 45, "volatility": 0.45, "rate": 0.03} | changes
    terms = {"maturity": 1.3, "coupon": 0.09, "coupon_frequency": 2, "writedown": 0.2, "liquidity_premium": 0.01}
    ours = price(hazard_slope=6, steps_per_year=1, jump_size=-0.2, dividend=0.02, **terms, **market)
    middle = by_quadrature(**market)
    assert ours["price"] == pytest.approx(middle, abs=1e-8)
    for greek, name, bump in (("vega", "volatility", 1e-4), ("rho", "rate", 1e-4), ("delta", "spot", 0.01)):
        down, up = (by_quadrature(**market | {name: market[name] + move}) for move in (-bump, bump))
        assert ours[greek] == pytest.approx((up - down) / (2 * bump), rel=1e-5, abs=1e-6)
    assert ours["gamma"] == pytest.approx((up + down - 2 * middle) / bump**2, rel=1e-4)


def test_weekly_steps_along_a_certain_path():
    ours = price(hazard_slope=1.46, volatility=1e-6, jump_rate=0, dividend=0.3, coupon=0.09)
    times = np.arange(1, 521) / 52
    hazard = np.cumsum(0.035 + 1.46 / (45 * np.exp(-0.27 * times))) / 52
    discounts = np.exp(-0.03 * times - 0.625 * hazard)[51::52]
    assert ours["price"] == pytest.approx(0.09 * discounts.sum() + discounts[-1], abs=1e-7)
    assert ours["conversion_probability"] == pytest.approx(-math.expm1(-hazard[-1]), abs=1e-7)


def test_the_calibration_takes_the_three_steps():
    annual = {"steps_per_year": 1, "martingale": False}
    vanilla = price(default_price=15, **annual)["fitted_slope"]
    like_vanilla = price(hazard_slope=vanilla, conversion_price=15 / 0.4, **annual)
    assert like_vanilla["coco_yield"] == pytest.approx(0.072, abs=1e-10)

    random, shape = np.random.default_rng(8), (200_000, 10)
    moves = 0.03 + 0.45 * random.standard_normal(shape) - 0.05 * random.poisson(0.5, shape)
    lowest = 45 * np.exp(moves.cumsum(axis=1).min(axis=1))
    slope = price(**annual)["fitted_slope"]
    assert slope / vanilla == pytest.approx(np.mean(lowest <= 15) / np.mean(lowest <= 10), rel=0.012)
    # The paper's figures come from 1,000 paths.
    assert (vanilla, slope) == pytest.approx((0.92, 1.46), abs=0.02)


def test_a_calibrated_bond_equals_one_given_its_slope():
    calibrated = price(steps_per_year=4)
    assert price(steps_per_year=4, hazard_slope=calibrated["fitted_slope"]) == calibrated


@pytest.mark.parametrize("terms", [{"maturity": 30 / 365}, {"volatility": 1e-4}])
def test_where_default_is_ruled_out_the_ordinary_bonds_hazard_is_kept_and_flagged(terms):
    like_vanilla = price(conversion_price=15 / 0.4, **terms)
    assert (like_vanilla["status"], like_vanilla["coco_yield"]) == ("imprecise", pytest.approx(0.072, abs=1e-9))


def test_a_minute_slope_still_reprices_the_ordinary_bond():
    collapsing = {"volatility": 3, "maturity": 40, "steps_per_year": 1, "outputs": ["coco_yield", "fitted_slope"]}
    like_vanilla = price(default_price=15, conversion_price=15 / 0.4, vanilla_yield=0.054, **collapsing)
    assert like_vanilla["fitted_slope"] < 1e-20
    assert like_vanilla["coco_yield"] == pytest.approx(0.054, abs=1e-9)


@pytest.mark.parametrize("terms", [{"vanilla_yield": 0.04}, {"default_price": 45}])
def test_market_data_that_cannot_be_fitted(terms):
    assert price(**terms)["status"] == "no_calibration"


def test_a_gain_at_conversion_is_finite_only_at_a_constant_hazard():
    result = surface("reduced-form", {"hazard_slope": [0, 1]}, ["coco_yield"], conversion_price=10)
    assert result["coco_yield"] == pytest.approx([math.expm1(0.03 - 0.5 * 0.035), math.nan], abs=1e-9, nan_ok=True)


def test_a_fitted_base_is_the_papers_and_reprices_the_ordinary_bond_at_any_rate():
    assert price(hazard_base=None, steps_per_year=4) == pytest.approx(price(steps_per_year=4))
    for rate in (-0.01, 0.06, 0.069):
        like_vanilla = price(hazard_base=None, rate=rate, default_price=15, conversion_price=15 / 0.4, steps_per_year=4)
        assert like_vanilla["coco_yield"] == pytest.approx(0.072, abs=1e-9)
