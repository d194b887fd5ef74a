import math

import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.status import Status
from tests.helpers import surface
from tests.structural import perpetual_twin as twin

# Per term: the prefix of its outputs, and a fine scan of its whole range.
TERMS = {
    "conversion_price": ("price", np.geomspace(0.001, 100, 400).clip(0.001, 100)),
    "writedown": ("writedown", np.linspace(-2, 1, 401)),
}


def interval(term, cell):
    prefix = TERMS[term][0]
    result = cocogrid.price("structural", outputs=[f"{prefix}_low", f"{prefix}_high"], **cell)
    return result[f"{prefix}_interval_status"], result[f"{prefix}_low"], result[f"{prefix}_high"]


def cell_with(term, seed):
    cell = twin.random_cell(seed)
    return cell | {"conversion": "fixed"} if (term, cell["conversion"]) == ("conversion_price", "market") else cell


def twin_finds_reasonable(cell):
    outputs = ["senior_spread", "coco_spread", "straight_senior_spread", "straight_junior_spread"]
    result, bank = cocogrid.price("structural", outputs=outputs, **cell), twin.scaled(cell)
    if result["status"] != "ok":
        return False
    senior, coco, *straight = (bank.rate + result[name] for name in outputs)
    old_equity = twin.prices(bank, senior, coco)[2].old
    seniority = result["coco_spread"] > result["senior_spread"] >= 0
    return seniority and old_equity < twin.straight_prices(bank, *straight, bank.trigger_level)[2]


@pytest.mark.parametrize("term", TERMS)
def test_terms_just_inside_an_interval_are_reasonable_and_just_outside_are_not(term):
    scan, ends_checked = TERMS[term][1], 0
    for seed in range(24):
        cell = cell_with(term, seed)
        status, low, high = interval(term, cell)
        for end, outwards in ((low, -1e-6), (high, 1e-6)):
            if status == "ok" and scan[0] < end < scan[-1]:
                assert twin_finds_reasonable(cell | {term: end - outwards}), cell
                assert not twin_finds_reasonable(cell | {term: end + outwards}), cell
                ends_checked += 1
    assert ends_checked >= 16


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("term", TERMS)
def test_an_interval_holds_exactly_the_reasonable_points_of_a_scan(term, seed):
    cell, scan = cell_with(term, seed), TERMS[term][1]
    del cell[term]
    status, low, high = interval(term, cell)
    assert status in ("ok", "empty_interval")
    reasonable = surface("structural", {term: scan.tolist()}, ["reasonable"], **cell)["reasonable"]
    clear = ~(np.isclose(scan, low, atol=1e-9) | np.isclose(scan, high, atol=1e-9))
    np.testing.assert_array_equal(reasonable[clear], ((low < scan) & (scan < high))[clear])


def test_an_end_that_does_not_exist_is_the_limit_of_the_range():
    assert interval("conversion_price", {"conversion": "floored", "writedown": 0.05})[:2] == ("ok", 0.001)
    assert interval("writedown", {"conversion_price": 1.45})[:2] == ("ok", -2)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ({"conversion": "market"}, "not_applicable"),
        ({"conversion": "floored", "writedown": 0.5}, "empty_interval"),
        ({"trigger": 0.04}, "invalid_terms"),
        ({"trigger": 0.2}, "already_triggered"),
        ({"senior_recovery": 0.4}, "no_straight_coupon"),
    ],
)
def test_a_missing_interval_names_its_cause(cell, cause):
    status, low, high = interval("conversion_price", cell)
    assert (status, math.isnan(low), math.isnan(high)) == (cause, True, True)


@pytest.mark.parametrize("extreme", [{"rate": 1e-12}, {"rate": 0.5}, {"equity": 1e18}, {"deposits": 0}], ids=str)
def test_extreme_inputs_end_with_an_interval_or_an_economic_cause(extreme):
    grid = {"volatility": [0.001, 0.999], "payout": [0, 0.5], "senior_fraction": [0, 1]}
    result = surface("structural", grid, ["price_low", "writedown_low"], **extreme)
    for stage in ("price_interval_status", "writedown_interval_status"):
        assert set(result[stage].flat) <= {Status.OK, Status.EMPTY_INTERVAL, Status.NO_STRAIGHT_COUPON}
