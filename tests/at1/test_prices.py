"""Prices against independent methods, and the properties that a desk relies on."""

import datetime

import numpy as np
import pytest

from cocogrid.kernels.status import Status
from tests.at1.paths_to_maturity import simulate
from tests.at1.quantlib_tree import CallableBond
from tests.helpers import surface

BOND = {"coupon": 0.0725, "reset_margin": 0.045}
SEASONED = BOND | {"valuation_date": "2026-11-20", "first_call": "2029-06-15"}
CHANCES = [f"{name}_probability" for name in ("call", "conversion", "failure", "cancellation")]


def values(output, grid, **fixed):
    return surface("at1", grid, [output], **{name: fixed[name] for name in fixed.keys() - grid.keys()})[output]


def random_bond(seed):
    random = np.random.default_rng(seed)
    days = random.choice([random.integers(1, 10), random.integers(10, 400), random.integers(-2000, 3700)])
    ranges = {
        "coupon": (0.03, 0.1),
        "reset_margin": (0.02, 0.07),
        "cet1": (0.12, 0.19),
        "mda_threshold": (0.08, 0.12),
        "hazard": (0, 0.05),
        "rate": (0.005, 0.05),
        "volatility": (0.06, 0.2),
        "hazard_volatility": (0.2, 0.8),
    }
    return {name: random.uniform(*ends) for name, ends in ranges.items()} | {
        "valuation_date": "2026-11-20",
        "first_call": datetime.date(2026, 11, 20) + datetime.timedelta(int(days)),
        "coupon_frequency": int(random.choice([1, 2, 4])),
        "trigger": random.choice([0.05125, 0.07]),
        "loss_absorption": str(random.choice(["conversion", "permanent", "temporary"])),
    }


@pytest.mark.parametrize(
    "terms",
    [
        {"call_policy": "always", "cet1_shift": -0.03, "hazard_multiple": 4, "failure_recovery": 0.3},
        {"call_policy": "never", "trigger": 0.09, "writedown": 0.6, "writeup_level": 0.12, "volatility": 0.25},
        {"call_policy": "always", "trigger": 0.08, "jump_rate": 0.5, "conversion": "floored", "coupon_frequency": 1},
        {"call_policy": "never", "reversion": 0, "hazard_reversion": 0, "rate_shift": -0.08, "spread_shift": 0.06},
        {"call_policy": "always", "volatility": 0, "hazard_volatility": 0, "cet1_target": 0.2, "hazard_multiple": 3},
    ],
)
def test_a_plain_simulation_agrees(terms):
    paths = simulate(BOND | terms, first_step=0.25 * 25 / 91, reset_step=10, last_step=30)
    ours = surface("at1", {}, list(paths), maturity="2034-06-15", **SEASONED, **terms)
    for name, sample in paths.items():
        assert ours[name] == pytest.approx(sample.mean(), abs=4 * sample.std() / len(sample) ** 0.5 + 1e-4), name


@pytest.mark.parametrize("terms", [(0.02, 0.02, 0.5, 0.3, 5, 15), (0.05, 0.04, 0.8, 0.1, 2, 10)])
def test_one_factor_is_quantlibs_callable_bond(terms):
    bond = CallableBond(*terms)
    assert values("price", {}, **bond.terms) == pytest.approx(bond.price(480), abs=2e-4)


@pytest.mark.parametrize("seed", range(12))
def test_a_finer_grid_changes_little(seed):
    shocks = {"cet1_shift": [-0.05, 0, 0.04], "hazard_multiple": [0.2, 1, 8]}
    found = surface("at1", {"fineness": [1, 2]} | shocks, ["price", *CHANCES], **random_bond(seed))
    assert np.abs(np.diff(found["price"], axis=0)).max() < 2e-4
    assert max(np.abs(np.diff(found[name], axis=0)).max() for name in CHANCES) < 3e-3


def test_a_riskless_bond_is_its_discounted_payments():
    riskless = {"hazard": 0, "trigger": 0, "mda_threshold": 0, "call_policy": "never", "maturity": "10Y", "rate": 0.03}
    times = np.arange(1, 21) / 2
    payments = np.where(times <= 5, 0.0725, 2 * np.expm1(0.015) + 0.045) / 2 + (times == 10)
    present = payments * np.exp(-0.03 * times)
    found = surface("at1", {}, ["price", "credit_duration", "expected_life"], **BOND, **riskless)
    assert found["price"] == pytest.approx(present.sum(), abs=1e-7)
    assert found["credit_duration"] == pytest.approx(present @ times / present.sum(), abs=1e-4)
    assert found["expected_life"] == pytest.approx(10, abs=1e-6)


def test_a_curves_short_end_is_read(tmp_path):
    (tmp_path / "curve.csv").write_text("maturity,rate\n0.25,6%\n0.5,5%\n1,3%\n10,3%\n")
    riskless = {"hazard": 0, "trigger": 0, "mda_threshold": 0, "call_policy": "always", "coupon_frequency": 4}
    price = values("price", {}, coupon=0.08, first_call="3M", curve=tmp_path / "curve.csv", **riskless)
    assert price == pytest.approx(1.02 / 1.06**0.25, abs=1e-8)


@pytest.mark.parametrize(
    ("day", "terms"),
    [
        ("2027-03-15", {}),  # a test date with no payment
        ("2027-06-15", {}),  # a coupon
        ("2028-06-15", {}),  # the first reset becomes imminent, and the mesh finer
        ("2029-06-15", {"hazard": 0.08}),  # the first reset, of a bond that is not called
        ("2031-12-15", {"hazard": 0.03}),  # a later call
        ("2034-06-15", {"hazard": 0.03}),  # a later reset, to the same coupon
    ],
)
def test_the_price_is_continuous_from_day_to_day(day, terms):
    days = [datetime.date.fromisoformat(day) + datetime.timedelta(offset) for offset in range(-4, 4)]
    level = {"coupon": 2 * np.expm1(0.0125) + 0.045}
    assert np.abs(np.diff(values("price", {"valuation_date": days}, **SEASONED | level | terms))).max() < 1.5e-4


@pytest.mark.parametrize("seed", range(6))
def test_the_price_falls_with_the_hazard_and_rises_with_cet1(seed):
    bond = random_bond(seed) | {"call_tolerance": 0.05, "cet1_target": 0.14, "trigger_share_ratio": 0.15}
    assert np.diff(values("price", {"hazard": [0, *np.geomspace(0.001, 0.4, 12)]}, **bond)).max() < 0
    assert np.diff(values("price", {"cet1": list(np.linspace(0.08, 0.2, 13))}, **bond)).min() > -1e-6


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_reprices_any_quote_that_a_hazard_can_reach(seed):
    bond = random_bond(seed)
    highest = float(values("price", {}, **bond | {"hazard": 0}))
    del bond["hazard"]
    quotes = [15, 40, 70 * highest, 99.9 * highest, 100.1 * highest]
    found = surface("at1", {"market_price": quotes}, ["implied_hazard", "price", "yield_to_maturity"], **bond)
    assert list(found["status"]) == [Status.OK] * 4 + [Status.NO_CALIBRATION]
    assert np.isfinite(found["yield_to_maturity"]).all()
    repriced = values("price", {"hazard": list(found["implied_hazard"][:4])}, **bond)
    np.testing.assert_allclose([repriced, found["price"][:4]], [np.divide(quotes[:4], 100)] * 2, atol=2e-7)


def test_the_fit_takes_the_lowest_hazard_where_a_recovery_gives_two():
    bond = {"coupon": 0.2, "reset_margin": -0.015, "first_call": "2Y", "call_policy": "never", "rate": 0.05}
    bond |= {"failure_recovery": 0.9}
    hazards = np.geomspace(0.001, 0.4, 40)
    for terms in (bond, bond | {"coupon": 0.01}, bond | {"coupon": 0.06, "reset_margin": 0.03, "cet1": 0.09}):
        prices = values("price", {"hazard": list(hazards)}, **terms)
        for quote in np.quantile(prices, [0.02, 0.5, 0.98]):
            first = np.flatnonzero(np.diff(np.sign(prices - quote)))[0]
            assert values("implied_hazard", {}, market_price=quote, **terms) <= hazards[first + 1]


def test_a_new_issue_is_struck_at_par_and_then_shocked():
    found = surface("at1", {"cet1_shift": [0, -0.02]}, ["price", "coco_spread", "coco_yield"], first_call="62M")
    assert found["price"][0] == pytest.approx(1, abs=1e-12)
    assert found["price"][1] < 0.97
    struck = {"coupon": found["coco_yield"][1], "reset_margin": found["coco_spread"][1], "first_call": "62M"}
    assert values("price", {}, cet1_shift=-0.02, **struck) == pytest.approx(1, abs=2e-7)


def test_a_shocked_cell_is_the_same_alone_and_in_any_order_of_axes():
    grid = {"cet1_shift": [-0.15, -0.1, 0, 0.1], "hazard_multiple": [0.1, 1, 2], "rate_shift": [0, 0.01]}
    grid |= {"market_price": [80, 94]}
    outputs = ["price", "yield_to_worst", "call_probability", "cet1_sensitivity"]
    forward = surface("at1", grid, outputs, **SEASONED)
    backward = surface("at1", dict(reversed(grid.items())), outputs, **SEASONED)
    np.testing.assert_equal(forward, {name: each.T for name, each in backward.items()})
    assert (forward["status"][0] == Status.INVALID_TERMS).all()
    for index in ((1, 0, 1, 0), (2, 2, 0, 1), (3, 1, 0, 0)):
        cell = {name: axis[position] for (name, axis), position in zip(grid.items(), index, strict=True)}
        alone = surface("at1", {}, outputs, **SEASONED, **cell)
        np.testing.assert_equal(alone, {name: each[index] for name, each in forward.items()})


def test_sensitivities_and_costs_are_what_repricing_gives():
    bond = SEASONED | {"trigger": 0.07, "cet1_target": 0.14}
    without = {
        "failure_cost": {"hazard": 0},
        "trigger_cost": {"trigger": 0},
        "cancellation_cost": {"mda_threshold": 0},
        "call_cost": {"call_policy": "never"},
    }
    slopes = {"rate_duration": "rate_shift", "credit_duration": "spread_shift", "cet1_sensitivity": "cet1_shift"}
    found = surface("at1", {}, ["dirty_price", *without, *slopes], **bond)
    for name, change in without.items():
        assert found[name] == pytest.approx(values("dirty_price", {}, **bond | change) - found["dirty_price"], abs=2e-4)
    for name, shock in slopes.items():
        slope = np.diff(values("price", {shock: [-1e-4, 1e-4]}, **bond))[0] / 2e-4
        expected = slope / 100 if shock == "cet1_shift" else -slope / found["dirty_price"]
        assert found[name] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("terms", [BOND, {}, BOND | {"market_price": 95}, BOND | {"conversion": "floored"}])
def test_the_intervals_end_where_the_verdict_changes(terms):
    terms = terms | {"trigger": 0.07}
    found = surface("at1", {}, ["price_low", "price_high"], **terms)
    prices = [found[end] * factor for end in ("price_low", "price_high") for factor in (0.99, 1.01)]
    verdicts = values("reasonable", {"conversion_price": prices}, **terms)
    assert list(verdicts) == ["conversion" in terms, True, True, False]

    terms |= {"conversion_price": 0.3}
    found = surface("at1", {}, ["writedown_low", "writedown_high"], **terms)
    writedowns = [found[end] + step for end in ("writedown_low", "writedown_high") for step in (-0.005, 0.005)]
    assert list(values("reasonable", {"writedown": writedowns}, **terms)) == [False, True, True, False]


def test_at_the_highest_reasonable_price_the_trigger_costs_nothing():
    highest = values("price_high", {}, trigger=0.07, **BOND)
    assert values("trigger_cost", {}, trigger=0.07, conversion_price=float(highest), **BOND) == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"jump_rate": 0}, Status.NOT_APPLICABLE),
        ({"trigger": 0}, Status.NOT_APPLICABLE),
        ({"conversion": "market"}, Status.NOT_APPLICABLE),
        ({"loss_absorption": "permanent"}, Status.EMPTY_INTERVAL),
        ({"valuation_date": "2040-01-01", "first_call": "2029-06-15", "maturity": "2034-06-15"}, Status.INVALID_TERMS),
    ],
)
def test_an_interval_without_an_answer_says_why(terms, status):
    assert surface("at1", {}, ["price_high"], **BOND, **terms)["price_interval_status"] == status


def test_the_chance_of_a_call_by_the_reset_counts_the_whole_window():
    names = ["call_probability", "call_probability_by_reset"]
    plain = surface("at1", {}, names, **SEASONED)
    assert plain[names[0]] == plain[names[1]]
    # A bond with a coupon far below its worth is never called early, so the window changes nothing.
    cheap = SEASONED | {"coupon": 0.0, "first_reset": "2029-06-15", "call_tolerance": 0}
    found = surface(
        "at1",
        {"first_call": ["2028-12-15", "2029-06-15"]},
        names,
        **{name: cheap[name] for name in cheap.keys() - {"first_call"}},
    )
    assert found[names[0]][0] < 0.01
    np.testing.assert_allclose(found[names[1]], found[names[0]][1], atol=3e-3)
    # An issuer that always calls, and is never barred, does so unless it fails first.
    sure = surface(
        "at1",
        {},
        [names[1], "failure_probability"],
        call_policy="always",
        trigger=0,
        mda_threshold=0,
        first_reset="2029-12-15",
        **SEASONED,
    )
    assert sure[names[1]] == pytest.approx(1 - sure["failure_probability"], abs=1e-5)
