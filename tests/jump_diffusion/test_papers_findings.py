"""Pennacchi (2010), section 3."""

import csv
from functools import cache
from importlib import resources

import numpy as np
import pytest

import cocogrid
from tests.helpers import surface

# The floaters of figures 7 to 14, with their par margins at 10% capital, by their letter in figure 10.
with (resources.files("cocogrid.examples") / "pennacchi-figure-10.csv").open() as file:
    BONDS = {row.pop("name")[0]: row | {"coupon_type": "floating"} for row in csv.DictReader(file)}
THRESHOLDS = {"A": 0.06, "B": 0.05, "C": 0.04, "D": 0.06, "E": 0.06, "F": 0.06}
JUMP_RISKS = ["risk_shift_jump_rate", "risk_shift_jump_volatility", "risk_shift_jump_mean"]


def yields(**design):
    """At 6.5%, 10% and 15% capital."""
    return surface("jump-diffusion", {"capital": [0.065, 0.1, 0.15]}, target_error=3e-4, **design)["coco_yield"]


def rising(*curves):
    return (np.diff(curves, axis=0) > 0).all()


@cache
def gains(letter, capital):
    outputs = [*JUMP_RISKS, "risk_shift_volatility", "debt_overhang"]
    return cocogrid.price("jump-diffusion", outputs=outputs, capital=capital, target_error=8e-4, **BONDS[letter])


def sign(result, name):
    """Zero within three standard errors."""
    return np.sign(result[name]) * (abs(result[name]) > 3 * result[f"{name}_se"])


def test_a_coerc_costs_more_than_variable_shares_and_less_than_fixed():
    assert rising(yields(), yields(sharing="coerc"), yields(sharing="fixed"), yields(sharing="fixed", writedown=0.1))


def test_a_dual_trigger_lies_between_a_single_one_and_subordinated_debt():
    subordinated = yields(sharing="subordinated")
    assert rising(yields(), yields(index_trigger=0.9), subordinated)
    assert rising(subordinated, yields(index_trigger=0.9, writedown=0.1), yields(writedown=0.1))


def test_a_smaller_cushion_costs_more():
    assert rising(yields(), yields(trigger=0.01), yields(sharing="subordinated"))


def test_slower_reversion_hurts_a_weak_bank_and_helps_a_strong_one():
    change = yields(reversion=0.25) - yields()
    assert change[0] > 0 > change[-1]


def test_without_jumps_a_floater_has_no_spread_and_a_fixed_coupon_a_negative_one():
    spreads = surface("jump-diffusion", {"coupon_type": ["floating", "fixed"]}, jump_rate=0, capital=0.07)
    assert spreads["coco_spread"][0] == pytest.approx(0, abs=1e-6)
    assert spreads["coco_spread"][1] < -4 * spreads["coco_spread_se"][1]


@pytest.mark.parametrize("letter", BONDS)
def test_the_examples_bonds_are_worth_par_at_issue(letter):
    result = cocogrid.price("jump-diffusion", outputs=["price"], **BONDS[letter])
    assert result["price"] == pytest.approx(1, abs=2e-4 + 3 * result["price_se"])


@pytest.mark.parametrize(
    ("letter", "capital", "least"),
    [("A", 0.0675, 0.0394), ("B", 0.0575, 0.0385), ("D", 0.0675, 0.0381), ("E", 0.0675, 0.039)],
)
def test_values_after_issue_bottom_out_where_the_paper_says(letter, capital, least):
    capitals = capital + np.array([-0.005, 0, 0.0075])
    outputs = ["price", "equity_value"]
    results = surface("jump-diffusion", {"capital": capitals.tolist()}, outputs, target_error=1.5e-4, **BONDS[letter])
    values = 0.04 * results["price"]
    assert values.argmin() == 1
    assert values[1] == pytest.approx(least, abs=1e-4)
    assert results["equity_value"] == pytest.approx(capitals - values)


def test_a_write_down_bond_falls_all_the_way_to_its_trigger():
    grid = {"capital": [0.0601, 0.0625, 0.0675, 0.08]}
    prices = surface("jump-diffusion", grid, ["price"], target_error=5e-4, **BONDS["F"])["price"]
    assert rising(*prices)
    assert prices[0] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("letter", BONDS)
def test_shareholders_gain_from_jump_risk_and_lose_from_new_equity(letter):
    result = gains(letter, 0.085)
    assert [sign(result, name) for name in (*JUMP_RISKS, "debt_overhang")] == [1, 1, 1, -1]


def test_the_gain_from_more_jumps_follows_the_bonds_protection():
    gain = {letter: gains(letter, 0.085)["risk_shift_jump_rate"] for letter in BONDS}
    assert gain["A"] < gain["B"] < gain["C"]
    assert gain["A"] < gain["E"] < gain["D"]
    assert min(gain, key=gain.get) == "A"


@pytest.mark.parametrize("letter", BONDS)
def test_near_the_trigger_diffusion_and_new_equity_change_sign_unless_there_is_a_write_down(letter):
    result, expected = gains(letter, THRESHOLDS[letter] + 0.002), 1 if letter == "F" else -1
    assert (sign(result, "risk_shift_volatility"), sign(result, "debt_overhang")) == (expected, -expected)


def test_a_gain_is_the_bonds_loss_between_two_valuations():
    bond = BONDS["D"] | {"capital": 0.085, "outputs": ["equity_value"]}
    before, after = (cocogrid.price("jump-diffusion", jump_rate=rate, **bond)["equity_value"] for rate in (1, 1.25))
    assert gains("D", 0.085)["risk_shift_jump_rate"] == pytest.approx(after - before, rel=0.15)
