import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cocogrid
from benchmarks.quantlib_coco import QuantLibCoco
from cocogrid.kernels.market.hitting import log_survival, passage

MODELS = ["equity-derivative", "credit-derivative"]
CASE_STUDY = {"spot": 45, "trigger_price": 15, "conversion_price": 40, "volatility": 0.45, "rate": 0.03, "dividend": 0}


def test_equity_derivative_equals_quantlib():
    random = np.random.default_rng(8)
    for _ in range(150):
        trigger_price, conversion_price = random.uniform(5, 40), random.uniform(10, 60)
        days, frequency = int(random.integers(30, 7200)), int(random.choice([1, 2, 4, 12]))
        coupon, writedown = random.uniform(0, 0.15), random.choice([0, 0.3])
        market = {
            "spot": trigger_price * math.exp(random.uniform(0.001, 1.5)),
            "volatility": random.uniform(0.1, 0.9),
            "rate": random.uniform(-0.03, 0.1),
            "dividend": random.uniform(-0.02, 0.08),
        }
        expected = QuantLibCoco(trigger_price, conversion_price, days, frequency, writedown).price(coupon, **market)
        terms = {"trigger_price": trigger_price, "conversion_price": conversion_price, "writedown": writedown}
        ours = cocogrid.price(
            "equity-derivative", maturity=days / 360, coupon_frequency=frequency, coupon=coupon, **terms, **market
        )
        assert ours["price"] == pytest.approx(expected, abs=1e-11)


def exact_survival(distance, drift):
    return mpmath.ncdf(distance + drift) - mpmath.exp(-2 * distance * drift) * mpmath.ncdf(drift - distance)


@given(st.floats(-13, 4), st.floats(-3, 4), st.sampled_from([-1, 1]))
def test_survival_keeps_its_relative_accuracy(log_distance, log_drift, sign):
    distance, drift = 10**log_distance, sign * 10**log_drift
    with mpmath.workdps(80):
        expected = float(mpmath.log(exact_survival(mpmath.mpf(distance), mpmath.mpf(drift))))
    assert log_survival(passage(distance, drift)) == pytest.approx(expected, rel=1e-8, abs=1e-70)


def exact_price(model, spot, trigger_price, conversion_price, volatility, rate, dividend):
    """A 9% quarterly bond of 7.3 years with a 20% writedown and a 1% liquidity premium."""
    payments = [(0.05 + quarter / 4, 0.09 * (0.25 if quarter else 0.05)) for quarter in range(30)] + [(7.3, 1)]

    def survival(time, convexity=-0.5):
        deviation = volatility * mpmath.sqrt(time)
        drift = (rate - dividend + convexity * volatility**2) * time
        return exact_survival(mpmath.log(spot / trigger_price) / deviation, drift / deviation)

    if model == "credit-derivative":
        spread = -mpmath.log(survival(7.3)) / 7.3 * (1 - mpmath.mpf(0.8) * trigger_price / conversion_price)
        return sum(amount * mpmath.exp(-(rate + 0.01 + spread) * time) for time, amount in payments)
    shares = 0.8 * spot / conversion_price * mpmath.exp(-(dividend + 0.01) * 7.3) * (1 - survival(7.3, 0.5))
    return shares + sum(amount * mpmath.exp(-(rate + 0.01) * time) * survival(time) for time, amount in payments)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"spot": 15.000001, "rate": -0.01},
        {"volatility": 1e-4, "dividend": 0.2, "conversion_price": 12.0001},
        {"volatility": 1e-4, "dividend": 0.1805},
        {"volatility": 3},
    ],
)
def test_price_and_greeks_equal_exact_derivatives(model, changes):
    market = CASE_STUDY | changes
    terms = {"maturity": 7.3, "coupon_frequency": 4, "coupon": 0.09, "writedown": 0.2, "liquidity_premium": 0.01}
    ours = cocogrid.price(model, **market, **terms)
    orders = {"price": ("spot", 0), "delta": ("spot", 1), "gamma": ("spot", 2), "vega": ("volatility", 1)}
    with mpmath.workdps(30):
        exact = {name: mpmath.mpf(value) for name, value in market.items()}
        for output, (name, order) in (orders | {"rho": ("rate", 1)}).items():
            expected = mpmath.diff(lambda x, name=name: exact_price(model, **exact | {name: x}), exact[name], order)
            assert ours[output] == pytest.approx(float(expected), rel=1e-6, abs=1e-12), output


def test_credit_derivative_without_a_coupon_is_at_par():
    at_par = cocogrid.price("credit-derivative")
    compounded = cocogrid.price("credit-derivative", coupon=math.expm1(at_par["coco_yield"]))
    assert at_par == pytest.approx(compounded)
    assert at_par["price"] == 1


def test_equity_derivative_nears_the_shares_value_at_the_trigger():
    result = cocogrid.price("equity-derivative", spot=15 * (1 + 1e-12), coupon=0.09)
    assert (result["status"], result["price"]) == ("ok", pytest.approx(15 / 40, abs=1e-11))


def test_certain_conversion_has_a_price_but_no_par_coupon():
    result = cocogrid.price("equity-derivative", spot=15.1, volatility="0.01%", dividend="10%", coupon=0.09)
    assert result["status"] == "no_par_coupon"
    assert math.isnan(result["coco_yield"])
    assert result["price"] == pytest.approx(15.1 * math.exp(-1) / 40)


def exact_share_at_conversion(spot, volatility, rate, dividend):
    """The trigger price, discounted from the hit over the density of its time, for 7.3 years."""
    distance, drift = mpmath.log(spot / 15), rate - dividend - volatility**2 / 2

    def density(time):
        return distance / time * mpmath.npdf(distance + drift * time, 0, volatility * mpmath.sqrt(time))

    return 15 * mpmath.quad(lambda time: mpmath.exp(-(rate + 0.01) * time) * density(time), [0, 0.1, 1, 3, 5, 7.3])


@pytest.mark.parametrize(
    "changes",
    [
        {"dividend": 0.06},
        {"dividend": 0.2, "volatility": 0.05, "rate": -0.01},
        {"dividend": -0.08, "rate": -0.1},  # the closed form's root is imaginary
        {"dividend": -0.01, "rate": -0.03, "volatility": 0.2, "spot": 17},  # and here zero
    ],
)
def test_shares_delivered_at_conversion_equal_quadrature(changes):
    market = {"spot": 45, "volatility": 0.45, "rate": 0.03} | changes
    terms = {"maturity": 7.3, "coupon": 0.09, "liquidity_premium": 0.01, "delivery": "conversion"}
    whole, lost = (cocogrid.price("equity-derivative", writedown=share, **market, **terms) for share in (0, 1))
    orders = {"price": ("spot", 0), "delta": ("spot", 1), "gamma": ("spot", 2), "vega": ("volatility", 1)}
    for output, (name, order) in (orders | {"rho": ("rate", 1)}).items():
        step = 1e-4 * market[name] if name == "spot" else 1e-5
        down, at, up = (exact_share_at_conversion(**market | {name: market[name] + k * step}) for k in (-1, 0, 1))
        expected = (at, (up - down) / (2 * step), (up + down - 2 * at) / step**2)[order]
        assert 40 * (whole[output] - lost[output]) == pytest.approx(float(expected), rel=1e-5, abs=1e-8), output


def test_waiting_for_the_shares_costs_their_dividends():
    terms = {"spot": 100, "trigger_price": 30, "conversion_price": 50, "volatility": 0.3, "dividend": 0.06}
    spreads = [
        cocogrid.price("equity-derivative", maturity=30, delivery=delivery, **terms)["coco_spread"]
        for delivery in ("maturity", "conversion")
    ]
    assert spreads == pytest.approx([0.0529, 0.0270], abs=5e-5)
