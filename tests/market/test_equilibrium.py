import math
import tracemalloc
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import cocogrid

CLAIMS = ("equity_value", "coco_value", "senior_value", "conversion_probability", "default_probability")


def price(**terms):
    return cocogrid.price("equilibrium", **terms)


def exact_tree(
    periods, assets, up, down, face, coupon, trigger_price, shares, senior_face, senior_coupon, growth=(1, 1)
):
    """CLAIMS, and the straight firm's equity and debt, by recursion in fractions: ties are real ties. The rate is 0."""
    chance, kept = (1 - down) / (up - down), Fraction(3, 5)
    first_trigger, first_shares = trigger_price, shares

    def expected(tree, time, value, *debt):
        return chance * np.array(tree(time + 1, value * up, *debt)) + (1 - chance) * np.array(
            tree(time + 1, value * down, *debt)
        )

    @cache
    def straight(time, value, debt, coupons):
        stop = (value - debt, debt, 0) if value > debt else (0, kept * value, 1)
        if time == periods:
            return stop
        going_on = expected(straight, time, value, debt, coupons) + np.array([-kept * coupons, coupons, 0])
        return going_on if going_on[0] > stop[0] else stop

    @cache
    def with_coco(time, value):
        trigger_price, shares = first_trigger * growth[0] ** time, first_shares * growth[1] ** time
        net, coupons = value - senior_face, (coupon * face, senior_coupon * senior_face)
        stop = (0, 0, kept * value, 0, 1)
        if net > face + trigger_price:
            stop = (net - face, face, senior_face, 0, 0)
        elif net > 0:
            stop = (net / (1 + shares), shares * net / (1 + shares), senior_face, 1, 0)
        if time == periods:
            return stop
        equity, senior, default = straight(time, value, senior_face, coupons[1])
        if stop[0] < equity / (1 + shares) <= trigger_price:
            stop = (equity / (1 + shares), shares * equity / (1 + shares), senior, 1, default)
        going_on = expected(with_coco, time, value) + np.array([-kept * sum(coupons), *coupons, 0, 0])
        return going_on if going_on[0] > max(trigger_price, stop[0]) else stop

    all_straight = straight(0, assets, face + senior_face, coupon * face + senior_coupon * senior_face)
    return [float(value) for value in (*with_coco(0, assets), *all_straight[:2])]


@st.composite
def firms(draw):
    def pick(*decimals):
        return Fraction(draw(st.sampled_from(decimals)))

    face, trigger_price = pick("20", "40", "90"), pick("5", "10", "20", "25", "30")
    return {
        "periods": draw(st.integers(1, 9)),
        "assets": pick("100", "80", "150"),
        "up": pick("1.2", "1.1", "1.5"),
        "down": pick("0.8", "0.5", "0.9"),
        "face": face,
        "coupon": pick("0.02", "0", "0.05"),
        "trigger_price": trigger_price,
        "shares": face / trigger_price * pick("1", "1.5"),
        "senior_face": pick("50", "0", "80"),
        "senior_coupon": pick("0.02", "0"),
    }


@given(firms())
def test_the_tree_equals_exact_recursion(firm):
    ours = price(**{name: float(value) for name, value in firm.items()})
    names = (*CLAIMS, "straight_equity_value", "straight_debt_value")
    assert [ours[name] for name in names] == pytest.approx(exact_tree(**firm), abs=1e-9)


@given(firms(), st.sampled_from([("1.1", "1"), ("0.8", "1.25"), ("1", "1.2"), ("1.25", "0.8")]))
def test_terms_that_change_over_time_equal_exact_recursion(firm, factors):
    growth = [Fraction(factor) for factor in factors]
    names = ("trigger_price", "shares")
    finals = {f"final_{name}": firm[name] * each ** firm["periods"] for name, each in zip(names, growth, strict=True)}
    ours = price(**{name: float(value) for name, value in (firm | finals).items()})
    assert [ours[name] for name in CLAIMS] == pytest.approx(exact_tree(**firm, growth=growth)[:5], abs=1e-9)


def test_the_example_of_no_equilibrium():
    example = {"periods": 1, "coupon": 0, "final_shares": 3.6, "final_trigger_price": 25}
    assert price(**example, shares=2)["status"] == "no_equilibrium"
    # Today's trigger must be under the talk's value of going on, 23.70, or over its value of converting, 33.
    assert price(**example, shares=4, trigger_price=23.6)["equity_value"] == pytest.approx(23.70, abs=0.005)
    assert price(**example, shares=2, trigger_price=45)["equity_value"] == pytest.approx(100 / 3)
    assert price(final_shares=3.5)["status"] == "no_equilibrium"


@given(firms(), st.sampled_from([5, 60, 400]), st.floats(-0.05, 0.05), st.floats(0, 1), st.floats(0, 1))
def test_claims_sum_to_assets_plus_tax_benefit_less_default_cost(firm, periods, rate, tax, default_cost):
    terms = {name: float(value) for name, value in firm.items()} | {"periods": periods}
    ours = price(rate=rate, tax=tax, default_cost=default_cost, **terms)
    claims = ours["equity_value"] + ours["coco_value"] + ours["senior_value"]
    assert claims == pytest.approx(terms["assets"] + ours["tax_benefit"] - ours["default_cost_value"], rel=1e-10)


def test_the_example_with_its_errata():
    result = price()
    assert (result["tax_benefit"], result["straight_debt_value"]) == pytest.approx((1.08, 70.62))


@pytest.mark.parametrize("rate", [0, 0.15, -0.2])
def test_a_long_tree_needs_linear_memory_and_does_not_overflow(rate):
    price()
    tracemalloc.start()
    result = price(periods=5000, coupon=0, rate=rate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 5000 * 8 < peak < 5000 * 400
    assert result["equity_value"] + result["coco_value"] == pytest.approx(100, rel=1e-10)


def test_too_few_shares_have_no_equilibrium():
    result = price(shares=3.59)
    assert (result["status"], result["straight_equity_value"]) == ("no_equilibrium", pytest.approx(17.1))
    assert math.isnan(result["coco_value"])
    assert price(face=0.9, trigger_price=0.3, shares=3)["status"] == "ok"  # 3 * 0.3 rounds below 0.9


@pytest.mark.parametrize("terms", [{"rate": 0.2}, {"down": 1}, {"up": 0.7}])
def test_a_tree_with_an_arbitrage_is_invalid(terms):
    assert price(**terms)["status"] == "invalid_terms"


def test_a_long_straight_firm_without_coupons_is_a_binomial_call():
    rises = np.arange(2001)
    payoffs = np.maximum(100 * 1.01**rises * 0.99 ** (2000 - rises) - 90, 0)
    call = math.exp(-0.2) * binom.pmf(rises, 2000, (math.exp(1e-4) - 0.99) / 0.02) @ payoffs
    result = price(periods=2000, up=1.01, down=0.99, rate=1e-4, coupon=0)
    assert result["straight_equity_value"] == pytest.approx(call, rel=1e-8)
