import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import cocogrid
from cocogrid.kernels.status import Status
from tests.helpers import surface

TENORS = [1, 2, 3, 4, 5, 7, 10]


def price(*outputs, **terms):
    return cocogrid.price("first-passage", outputs=outputs or None, **terms)


def variance_to(times, shift=0.0):
    levels = surface("first-passage", {"maturity": TENORS}, ["firm_volatility"])["firm_volatility"] + shift
    return np.interp(times, [0, *TENORS], np.cumsum([0, *(levels**2 * np.diff([0, *TENORS]))]))


def simulated(reports, coupons, *, shift=0.0, spiral_level=0.0, jump_rate=0.0, asset_jump=0.0, barrier_jump=0.0):
    """Each path's value and whether it converts, with a 9% coupon, a 25% write-down and a 1% liquidity premium."""
    random, paths = np.random.default_rng(8), 200_000
    firm, barrier, value = np.ones(paths), np.full(paths, 0.7), np.zeros(paths)
    converted_at = np.full(paths, np.inf)
    variances = np.diff(variance_to(reports, shift), prepend=0)
    for time, length, variance in zip(reports, np.diff(reports, prepend=0), variances, strict=True):
        shock, jumps = random.standard_normal(paths) * math.sqrt(variance), random.poisson(jump_rate * length, paths)
        move = np.where(firm / barrier < spiral_level, -2 * abs(shock) - 2 * variance, shock - variance / 2)
        firm *= np.exp(0.03 * length + move + asset_jump * jumps)
        barrier *= np.exp(0.03 * length - 0.03 * variance + barrier_jump * jumps)
        converts = (firm <= 1.2 * barrier) & (converted_at > time)
        converted_at[converts] = time
        value += converts * 0.75 * np.maximum(firm - barrier, 0) / 0.27 * math.exp(-0.04 * time)
    for time, length in zip(coupons, np.diff(coupons, prepend=0), strict=True):
        value += (converted_at > time - 1e-9) * 0.09 * length * math.exp(-0.04 * time)
    return value + np.isinf(converted_at) * math.exp(-0.04 * reports[-1]), np.isfinite(converted_at)


@pytest.mark.parametrize(
    ("reports_per_year", "coupon_frequency", "shift", "features"),
    [
        (1, 4, 0.0, {}),
        (2, 1, 0.02, {"spiral_level": 1.3, "jump_rate": 0.7, "asset_jump": 0.1, "barrier_jump": 0.04}),
        (2, 2, 0.0, {"spiral_level": 1.5}),
        (1, 1, -0.10975, {"jump_rate": 0.5, "asset_jump": 0.06, "barrier_jump": 0.15}),
    ],
)
def test_a_broken_period_bond_equals_a_simulation(reports_per_year, coupon_frequency, shift, features):
    reports, coupons = (np.arange(7.3, 0, -1 / count)[::-1] for count in (reports_per_year, coupon_frequency))
    terms = {"reports_per_year": reports_per_year, "coupon_frequency": coupon_frequency, "volatility_shift": shift}
    ours = price(maturity=7.3, coupon=0.09, writedown=0.25, liquidity_premium=0.01, **terms, **features)
    assert ours["status"] == "ok"
    twins = simulated(reports, coupons, shift=shift, **features)
    for name, paths in zip(("price", "conversion_probability"), twins, strict=True):
        assert ours[name] == pytest.approx(paths.mean(), abs=4 * paths.std() / math.sqrt(paths.size) + 1e-5)


def two_reports(barrier, variances):
    """A 9% bond with yearly reports, by quadrature over the first year and Black's formula for the second."""

    def one_year(ratio, barrier, variance):
        """Survival, and the value of converting, from a ratio of firm value to barrier."""
        deviation, forward = math.sqrt(variance), ratio * math.exp(0.03 * variance)
        low, high = (np.log(level / forward) / deviation + deviation / 2 for level in (1, 1.2))
        excess = forward * (norm.cdf(high - deviation) - norm.cdf(low - deviation)) - norm.cdf(high) + norm.cdf(low)
        return norm.sf(high), barrier * math.exp(-0.03 * variance) * excess / 0.27

    def later(level):
        survival, shares = one_year(math.exp(level), barrier * math.exp(-0.03 * variances[0]), variances[1])
        density = norm.pdf(level, -math.log(barrier) - 0.47 * variances[0], math.sqrt(variances[0]))
        return density * (shares + (0.09 + survival) * math.exp(-0.06))

    return 0.09 * math.exp(-0.03) + one_year(1 / barrier, barrier, variances[0])[1] + quad(later, math.log(1.2), 2)[0]


def test_price_delta_and_gamma_equal_quadrature():
    variances, bump = np.diff(variance_to([0, 1, 2])), 2e-4
    down, middle, up = (two_reports(0.7 - equity, variances) for equity in (-bump, 0, bump))
    ours = price(maturity=2, coupon=0.09)
    assert ours["price"] == pytest.approx(middle, abs=1e-7)
    assert ours["delta"] == pytest.approx((up - down) / (2 * bump), rel=1e-5)
    assert ours["gamma"] == pytest.approx((up + down - 2 * middle) / bump**2, rel=1e-4)


@pytest.mark.parametrize("features", [{}, {"spiral_level": 1.25, "jump_rate": 0.5, "barrier_jump": 0.05}])
@pytest.mark.parametrize(("greek", "name", "at"), [("vega", "volatility_shift", 0), ("rho", "rate", 0.03)])
def test_vega_and_rho_are_slopes_of_a_sweep(greek, name, at, features):
    down, up = surface("first-passage", {name: [at - 1e-3, at + 1e-3]}, ["price"], coupon=0.09, **features)["price"]
    assert price(greek, coupon=0.09, **features)[greek] == pytest.approx((up - down) / 2e-3, rel=1e-3)


def test_gamma_is_smooth_along_a_sweep():
    gamma = surface("first-passage", {"trigger": list(np.linspace(1.1, 1.3, 41))}, ["gamma"], coupon=0.09)["gamma"]
    assert np.abs(np.diff(gamma, 4)).max() < 1e-3 * np.abs(gamma).max()


def test_the_cost_of_risk_follows_its_formula():
    ours, years = price(coupon=0.087), np.arange(10)
    stressed = price("price", coupon=0.087, jump_rate=0.5, asset_jump=0.06, barrier_jump=0.15)["price"]
    riskless = np.array([0.087 * np.exp(-0.03 * np.arange(1, 11 - year)).sum() for year in years])
    riskless += np.exp(-0.03 * (10 - years))
    default = surface("first-passage", {"maturity": list(years[1:])}, ["default_probability"])["default_probability"]
    capital = (ours["price"] - stressed) / riskless[0] * riskless
    expected = 0.04 * capital @ (np.exp(-0.03 * (years + 1)) * (1 - np.append(0, default)))
    assert ours["stressed_price"] == stressed
    assert (ours["crnhr"], ours["adjusted_price"]) == pytest.approx((expected, ours["price"] - expected))


def test_a_stress_that_helps_costs_nothing():
    assert price("crnhr", stress_barrier_jump=0)["crnhr"] == 0


def test_statuses_at_and_above_the_trigger():
    result = surface("first-passage", {"trigger": [1.25 - 1e-9, 1.25, 2]}, ["price"], barrier=0.8, coupon=0.09)
    assert list(result["status"]) == [Status.OK, Status.ALREADY_TRIGGERED, Status.ALREADY_TRIGGERED]
    assert result["price"][0] == pytest.approx(price(barrier=0.8, trigger=1.25 - 1e-6, coupon=0.09)["price"], abs=1e-5)


def test_a_bond_at_almost_no_volatility_is_riskless():
    shift = 1e-4 - price("firm_volatility", maturity=1)["firm_volatility"]
    result = price(maturity=1, volatility_shift=shift, reports_per_year=4)
    assert (result["status"], result["coco_yield"]) == ("ok", pytest.approx(math.expm1(0.03), abs=1e-12))
    assert [result[greek] for greek in ("delta", "gamma", "vega", "rho")] == pytest.approx([0, 0, 0, -1], abs=1e-6)


def test_greeks_hold_as_a_first_period_shrinks_away():
    whole, broken = (price("delta", "gamma", "vega", "rho", maturity=years, coupon=0.09) for years in (3, 3 + 1e-6))
    assert broken.pop("status") == whole.pop("status") == "ok"
    assert broken == pytest.approx(whole, rel=1e-3)


def test_a_shift_below_zero_volatility_is_invalid():
    assert price(volatility_shift=-0.12)["status"] == "invalid_terms"


@pytest.mark.parametrize("terms", [{}, {"reports_per_year": 12}, {"barrier_shape": 1.2, "maturity": 4.3}])
def test_a_bond_that_only_default_can_end_is_an_ordinary_one(terms):
    ours = price(trigger=1, ends_at_default=True, coupon=0.09, coupon_frequency=4, **terms)
    dates = np.arange(terms.get("maturity", 10), 0, -0.25)[::-1]
    firm = {name: terms[name] for name in terms.keys() & {"barrier_shape"}}
    default = surface("first-passage", {"maturity": list(dates)}, ["default_probability"], **firm)
    alive = (1 - default["default_probability"]) * np.exp(-0.03 * dates)
    assert ours["conversion_probability"] == pytest.approx(ours["default_probability"], abs=1e-6)
    assert ours["price"] == pytest.approx(0.09 * np.diff(dates, prepend=0) @ alive + alive[-1], abs=1e-5)


@pytest.mark.parametrize(("trigger", "jump_rate"), [(1.03, 0), (1.1, 0.7)])
def test_ending_at_default_equals_a_simulation_with_bridges(trigger, jump_rate):
    random, paths, times = np.random.default_rng(8), 100_000, np.arange(1, 145) / 48
    ratio, barrier, value = np.full(paths, -math.log(0.7)), np.full(paths, 0.7), np.zeros(paths)
    alive = np.ones(paths)  # the chance, given the path's points
    for step, variance in enumerate(np.diff(variance_to(times), prepend=0), start=1):
        moved = ratio - 0.47 * variance + math.sqrt(variance) * random.standard_normal(paths)
        alive *= -np.expm1(-2 * np.maximum(ratio, 0) * np.maximum(moved, 0) / variance)
        jumps = random.random(paths) < jump_rate / 48
        ratio, barrier = moved - 0.09 * jumps, barrier * np.exp(0.15 * jumps - 0.03 * variance)
        alive *= ratio > 0
        if step % 24 == 0:
            value += alive * 0.045 * math.exp(-0.03 * step / 48)
        if step % 48 == 0:
            converts = ratio <= math.log(trigger)
            value += alive * converts * barrier * np.expm1(ratio) / 0.27
            alive *= ~converts
    jumps = {"jump_rate": jump_rate, "asset_jump": 0.06, "barrier_jump": 0.15}
    ours = price(maturity=3, trigger=trigger, coupon=0.09, coupon_frequency=2, ends_at_default=True, **jumps)
    for name, twin in (("price", value + alive * math.exp(-0.09)), ("conversion_probability", 1 - alive)):
        assert ours[name] == pytest.approx(twin.mean(), abs=4 * twin.std() / math.sqrt(paths))
