"""The findings of Niedrig and Gruendl (2015) that this reading of their model confirms."""

import numpy as np
import pytest

from tests.helpers import surface

MODEL = "partial-conversion"
BONDS = ("straight", "sold", "held", "writedown")
VOLATILITIES = [0.02, 0.03, 0.04, 0.05, 0.06]


@pytest.fixture(scope="module")
def by_bond():
    return {bond: surface(MODEL, {"volatility": VOLATILITIES}, bond=bond, paths=2**14) for bond in BONDS}


def test_spreads_rise_with_volatility(by_bond):
    for results in by_bond.values():
        assert (np.diff(results["coco_spread"]) > 0).all()


def test_spreads_rise_with_the_trigger_and_the_writedown():
    grid = {"bond": ["sold", "held"], "trigger": [0.04125, 0.05125, 0.06125], "writedown": [0.2, 0.5, 0.75, 1]}
    spreads = surface(MODEL, grid, ["coco_spread"], volatility=0.03, paths=2**14)["coco_spread"]
    assert (np.diff(spreads, axis=1) > 0).all()
    assert (np.diff(spreads, axis=2) > 0).all()


@pytest.mark.parametrize("coco", ["sold", "held", "writedown"])
def test_a_coco_lowers_the_default_probability(by_bond, coco):
    assert (by_bond[coco]["default_probability"] < by_bond["straight"]["default_probability"]).all()


@pytest.mark.parametrize("other", ["straight", "sold", "held"])
def test_the_writedown_bond_has_the_highest_spread_yet_the_lowest_standard_capital(by_bond, other):
    assert (by_bond["writedown"]["coco_spread"] > by_bond[other]["coco_spread"]).all()
    assert (by_bond["writedown"]["scr_standard"] < by_bond[other]["scr_standard"]).all()


@pytest.mark.parametrize("coco", ["sold", "held"])
def test_at_high_volatility_a_coco_needs_less_internal_capital_than_a_straight_bond(by_bond, coco):
    assert by_bond[coco]["scr_internal"][-1] < by_bond["straight"]["scr_internal"][-1] - 0.005


@pytest.mark.parametrize("name", ["trigger", "writedown", "volatility"])
def test_internal_capital_rises_with_risk_once_the_drift_is_modest(name):
    values = {"trigger": [0.04125, 0.05125, 0.06125], "writedown": [0.2, 0.5, 0.75], "volatility": VOLATILITIES}[name]
    modest = surface(MODEL, {name: values}, ["scr_internal"], asset_premium=0.005, paths=2**13)["scr_internal"]
    papers = surface(MODEL, {name: values}, ["scr_internal"], paths=2**13)["scr_internal"]
    assert (np.diff(modest) > 0).all()
    assert papers[1] < papers[0]


# Table 6 in percent, by each bond's own default probability. The volatilities give that probability.
@pytest.mark.parametrize(
    ("probability", "volatilities", "published"),
    [
        (0.003, (2.10, 2.99, 2.99, 2.96), (6.13, 6.17, 6.18, 6.13)),
        (0.01, (2.42, 3.44, 3.44, 3.40), (6.14, 6.22, 6.25, 6.14)),
        (0.02, (2.68, 3.82, 3.82, 3.75), (6.27, 6.33, 6.36, 6.27)),
        (0.03, (2.88, 4.11, 4.11, 4.01), (6.46, 6.49, 6.51, 6.41)),
    ],
)
def test_table_6_is_met_within_16_hundredths_of_a_point(probability, volatilities, published):
    for bond, volatility, capital in zip(BONDS, volatilities, published, strict=True):
        ours = surface(MODEL, {}, ["default_probability", "scr_standard"], volatility=volatility / 100, bond=bond)
        assert ours["default_probability"] == pytest.approx(probability, rel=0.1)
        assert abs(100 * ours["scr_standard"] - capital) < 0.165
