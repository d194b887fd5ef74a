import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import cocogrid
from tests.helpers import quietly_priced
from tests.surveyed.tree import on_a_tree

priced = partial(quietly_priced, "capital-access")


def random_terms(seed):
    random = np.random.default_rng(seed)
    names = ("conversion_price", "volatility", "dividend", "hazard", "rate", "coupon")
    terms = dict(
        zip(names, random.uniform((15, 0.15, 0, 0, -0.01, 0.01), (42, 0.7, 0.06, 0.05, 0.06, 0.14)), strict=True)
    )
    maturity = random.choice([0.5, 2, 5, 10, 20])
    return terms | {"spot": 45, "maturity": maturity, "first_call": (None, 0.5 * maturity, 0.1 * maturity, 0)[seed % 4]}


@pytest.mark.parametrize("seed", range(12))
def test_the_price_and_the_par_coupon_agree_with_a_tree(seed):
    terms = random_terms(seed)
    ours = priced(**terms)
    assert ours["status"] == "ok" and ours["price"] == pytest.approx(on_a_tree(**terms), abs=1e-4)
    assert on_a_tree(**terms | {"coupon": ours["coco_yield"]}) == pytest.approx(1, abs=1e-4)
    assert on_a_tree(**terms | {"coupon": ours["coco_yield"] - 0.002}) < 1 - 1e-6


@pytest.mark.parametrize(("spot", "first_call"), [(45, None), (25, None), (45, 0), (28, 0)])
def test_a_long_bond_is_the_perpetual_of_the_closed_form(spot, first_call):
    """Between its boundaries it is coupon / killing + a S + b S^-power, and it meets each of them smoothly."""
    killing, terms = 0.2, {"rate": 0.1, "hazard": 0.1, "maturity": 100, "spot": spot, "first_call": first_call}
    ours, power, shares = priced(**terms), 2 * killing / 0.45**2, spot / 25
    straight, boundary = ours["coco_yield"] / killing, ours["conversion_boundary"] / 25
    if first_call is None:
        exact = straight * power / (1 + power)
        assert boundary == pytest.approx(exact, rel=1e-3)
        assert straight - exact / power * (exact / shares) ** power == pytest.approx(1, abs=2e-5)
    else:  # at the lowest par coupon it touches par at the spot
        linear = (1 - straight) * power / (1 + power) / shares
        curved = linear * shares ** (1 + power) / power
        assert straight + linear * boundary + curved * boundary**-power == pytest.approx(boundary, abs=5e-4)
        assert linear - power * curved * boundary ** (-1 - power) == pytest.approx(1, abs=5e-3)


def test_without_a_coupon_the_issuer_waits_and_holds_a_european_put():
    deviation, growth = 0.45 * math.sqrt(10), 0.04 - 0.03
    score = (math.log(45 / 25) + 10 * growth) / deviation
    expected = math.exp(-0.4) * stats.norm.cdf(score - deviation / 2) + 1.8 * math.exp(-0.3) * stats.norm.sf(
        score + deviation / 2
    )
    ours = priced(coupon=0, dividend=0.03)
    assert (ours["price"], ours["conversion_boundary"]) == (pytest.approx(expected, abs=1e-5), 0)
    assert priced(coupon=0)["conversion_boundary"] == 0


def test_shares_worth_less_than_the_face_leave_no_par_coupon():
    with pytest.warns(cocogrid.Caution, match="convert today"):
        ours = cocogrid.price("capital-access", spot=5, coupon=0.07)
    assert (ours["status"], ours["price"]) == ("no_par_coupon", 0.2) and ours["conversion_boundary"] > 5


@pytest.mark.parametrize("first_call", [None, 0, 5])
def test_a_worthless_option_leaves_the_hazard_as_the_spread(first_call):
    assert priced(conversion_price=1e-6, first_call=first_call)["coco_spread"] == pytest.approx(0.01, abs=1e-5)
