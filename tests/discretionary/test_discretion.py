import math
from types import SimpleNamespace

import numpy as np
import pytest

import cocogrid
from cocogrid.kernels.status import Status
from cocogrid.models import find_model
from tests.discretionary import finite_differences as twin
from tests.discretionary.simulation import simulate
from tests.helpers import surface
from tests.structural.perpetual_twin import all_coupons, log_uniform, random_bank, scaled, straight_prices

DEFAULTS = {parameter.name: parameter.default for parameter in find_model("discretionary").parameters}
YIELDS = ["senior_yield", "coco_yield"]
QUANTILES = {f"conversion_cet1_p{level:02}": level / 100 for level in (5, 15, 85, 95)} | {"conversion_cet1_median": 0.5}
WITHIN = "conversion_probability_horizon"
DISTRIBUTION = ["conversion_probability", "conversion_cet1_mean", "conversion_cet1_std", *QUANTILES]
INTERVAL = ["writedown_low", "writedown_high"]


def price(outputs, **cell):
    result = cocogrid.price("discretionary", outputs=outputs, **cell)
    assert {value for value in result.values() if isinstance(value, str)} == {"ok"}, cell
    return SimpleNamespace(**result)


def random_cell(seed, volatilities=(0.02, 0.3)):
    random = np.random.default_rng(seed)
    return random_bank(random, volatilities) | {
        "uncertainty": log_uniform(random, 0.1, 1.5),
        "regulator": ("nsi", "tbtf")[seed % 2],
        "writedown": random.uniform(-0.05, 0.12),
    }


def cet1(bank, assets):
    return (1 - 1 / assets) / bank.rwa_density


@pytest.mark.parametrize(
    "cell",
    [*map(random_cell, range(12)), DEFAULTS | {"writedown": -1.2}, DEFAULTS | {"volatility": 0.005}],
    ids=range(14),
)
def test_spreads_agree_with_central_differences(cell):
    bank, result = scaled(cell), price(["senior_spread", "coco_spread"], **cell)
    coarse, fine = (twin.par_spreads(bank, twin.build_mesh(bank, steps)) for steps in (200, 400))
    expected = fine + (fine - coarse) / 3
    assert [result.senior_spread, result.coco_spread] == pytest.approx(expected, abs=1e-6, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_the_distribution_agrees_with_central_differences(seed):
    cell = random_cell(seed)
    bank, result = scaled(cell), price(YIELDS + DISTRIBUTION, **cell)
    mesh = twin.build_mesh(bank, 600, highest=1e5)
    ratios, coupons = cet1(bank, mesh.assets), all_coupons(bank, result.senior_yield, result.coco_yield)

    def given_conversion(values):
        return twin.at_issue(bank, mesh, coupons, 0, values, 0) / result.conversion_probability

    assert given_conversion(1) == pytest.approx(1, rel=1e-4)
    assert given_conversion(ratios) == pytest.approx(result.conversion_cet1_mean, abs=2e-5)
    variance = given_conversion((ratios - result.conversion_cet1_mean) ** 2)
    assert math.sqrt(variance) == pytest.approx(result.conversion_cet1_std, abs=2e-5)
    for name, share in QUANTILES.items():
        below, above = (
            given_conversion(np.clip(0.5 + (getattr(result, name) + margin - ratios) / np.gradient(ratios), 0, 1))
            for margin in (-2e-5, 2e-5)
        )
        assert below < share < above, name


@pytest.mark.parametrize("regulator", ["nsi", "tbtf"])
def test_prices_and_the_distribution_agree_with_a_simulation(regulator):
    cell = DEFAULTS | {"regulator": regulator, "rate": 0.04, "payout": 0.04, "volatility": 0.1, "trigger": 0.06}
    bank, result = scaled(cell), price(YIELDS + DISTRIBUTION, **cell)
    coupons = all_coupons(bank, result.senior_yield, result.coco_yield)
    converted, years, assets = simulate(bank, coupons, twin.peak_at_trigger(bank), paths=12_000, seed=1)

    def assert_mean(samples, expected):
        assert np.mean(samples) == pytest.approx(expected, abs=4 * np.std(samples) / math.sqrt(samples.size) + 1e-6)

    discounts = np.exp(-bank.rate * years)
    final_values = np.where(converted, 1 - bank.writedown, bank.junior_recovery)
    assert_mean(result.coco_yield / bank.rate * (1 - discounts) + final_values * discounts, 1)
    discounts *= np.where(converted, twin.seizure_discount(bank, result.senior_yield, assets), 1)
    assert_mean(result.senior_yield / bank.rate * (1 - discounts) + bank.senior_recovery * discounts, 1)
    ratios = cet1(bank, assets[converted])
    assert_mean(converted, result.conversion_probability)
    for horizon in (0.5, 3, 20):
        assert_mean(converted & (years <= horizon), vars(price([WITHIN], **cell | {"horizon": horizon}))[WITHIN])
    assert_mean(ratios, result.conversion_cet1_mean)
    assert_mean((ratios - ratios.mean()) ** 2, result.conversion_cet1_std**2)
    assert np.median(ratios) == pytest.approx(result.conversion_cet1_median, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_chance_within_a_horizon_has_the_laplace_transform_of_central_differences(seed):
    cell = random_cell(seed, volatilities=(0.005, 0.3))
    bank, result = scaled(cell), price(YIELDS, **cell)
    coupons, logs = all_coupons(bank, result.senior_yield, result.coco_yield), np.linspace(-6.5, 4.5, 56)
    horizons = np.exp(logs)
    chances = surface("discretionary", {"horizon": horizons.tolist()}, [WITHIN], **cell)[WITHIN]
    discount = twin.at_issue(bank, twin.build_mesh(bank, 1200), coupons, 0.2, 1, 0)
    assert np.trapezoid(chances * 0.2 * horizons * np.exp(-0.2 * horizons), logs) == pytest.approx(discount, abs=5e-5)


def test_a_very_narrow_spike_acts_as_a_point_that_some_paths_slip_past():
    cell = DEFAULTS | {"uncertainty": 1e-4, "volatility": 0.01}
    bank, spike = scaled(cell), price(YIELDS + DISTRIBUTION, **cell)
    # Per unit of local time, a path converts at the spike's area (the assets at issue) and fails at `flux`.
    speed = all_coupons(bank, spike.senior_yield, spike.coco_yield) - (bank.rate - bank.payout) * bank.trigger_level
    variance = (bank.volatility * bank.trigger_level) ** 2
    flux = speed / -math.expm1(-2 * speed * (bank.trigger_level - bank.liquidation_level) / variance)
    assert 1 - spike.conversion_probability == pytest.approx(flux / (flux + bank.assets), rel=0.02)
    assert spike.conversion_cet1_mean == pytest.approx(bank.trigger, abs=1e-6)


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_the_mean_anchor_centres_conversion_on_the_trigger(seed):
    cell = random_cell(seed, volatilities=(0.005, 0.3)) | {"anchor": "mean"}
    assert price(DISTRIBUTION, **cell).conversion_cet1_mean == pytest.approx(cell["trigger"], abs=1e-5)
    assert price(DISTRIBUTION, **cell | {"regulator": "tbtf"}).conversion_cet1_mean < cell["trigger"] + 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_the_interval_runs_from_equal_spreads_to_no_gain_for_shareholders(seed):
    cell = random_cell(seed) | {"anchor": "mean" if seed > 3 else "peak"}
    interval = price(INTERVAL, **cell)
    at_low = price(["senior_spread", "coco_spread"], **cell | {"writedown": interval.writedown_low})
    assert at_low.coco_spread == pytest.approx(at_low.senior_spread, rel=1e-3)

    cell["writedown"] = interval.writedown_high
    straight = ["straight_senior_spread", "straight_junior_spread"]
    bank, at_high = scaled(cell | {"deadweight": 0}), price(["senior_yield", "conversion_cet1_mean", *straight], **cell)
    assets = 1 / (1 - bank.rwa_density * at_high.conversion_cet1_mean)
    to_seizure = twin.seizure_discount(bank, at_high.senior_yield, assets)
    old_equity = (
        twin.all_equity(bank, at_high.senior_yield, assets, to_seizure) - (1 - bank.writedown) * bank.junior_debt
    )
    straight_yields = (bank.rate + getattr(at_high, name) for name in straight)
    assert old_equity == pytest.approx(straight_prices(bank, *straight_yields, assets)[2], abs=1e-5 * bank.junior_debt)


@pytest.mark.parametrize("regulator", ["nsi", "tbtf"])
def test_the_spread_rises_with_the_writedown(regulator):
    grid = {"uncertainty": [0.05, 0.5, 2], "writedown": [-0.5, -0.1, 0, 0.05, 0.2]}
    assert (np.diff(surface("discretionary", grid, ["coco_spread"], regulator=regulator)["coco_spread"]) > 0).all()


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ({"trigger": 0.04}, "invalid_terms"),
        ({"trigger": 0.12}, "already_triggered"),
        ({"senior_recovery": 0.2}, "no_par_coupon"),
    ],
)
def test_an_impossible_cell_has_no_numbers_and_names_its_cause(cell, cause):
    result = cocogrid.price("discretionary", outputs=YIELDS + DISTRIBUTION, **cell)
    assert (result["status"], result["conversion_status"]) == (cause, cause)
    assert all(math.isnan(result[name]) for name in YIELDS + DISTRIBUTION)


def test_the_distribution_of_a_conversion_that_all_but_never_happens_is_not_called_ok():
    result = cocogrid.price(
        "discretionary", outputs=DISTRIBUTION, volatility=0.001, rate=0.05, payout=0, uncertainty=0.1
    )
    assert result["conversion_status"] == "imprecise"
    assert result["conversion_probability"] < 1e-9


def test_assets_held_in_place_by_negative_coupons_get_no_false_distribution():
    cell = random_cell(1345, volatilities=(0.002, 0.6)) | {"uncertainty": 0.65, "writedown": -1.557}
    result = cocogrid.price("discretionary", outputs=["coco_yield", *DISTRIBUTION], **cell)
    assert result["coco_yield"] < -0.5
    assert result["conversion_status"] == "numerical_failure"


def test_a_mean_that_no_peak_gives_is_named():
    cell = {"anchor": "mean", "uncertainty": 5, "volatility": 0.002, "equity": 1e7, "deposits": 1e4, "senior_debt": 1e3}
    assert cocogrid.price("discretionary", outputs=YIELDS, regulator="tbtf", **cell)["status"] == "no_calibration"


@pytest.mark.parametrize(
    "extreme",
    [
        {"rate": 1e-9},
        {"rate": 0.5},
        {"payout": 0.5},
        {"equity": 1e18},
        {"deposits": 0, "senior_debt": 0},
        {"trigger": 0.04 + 1e-12},
        {"writedown": -2},
        {"writedown": 1},
    ],
    ids=str,
)
def test_extreme_inputs_end_with_an_answer_or_an_economic_cause(extreme):
    grid = {"volatility": [0.001, 0.999], "uncertainty": [1e-4, 5], "regulator": ["nsi", "tbtf"]}
    result = surface("discretionary", grid, ["coco_spread"], **extreme)
    assert set(result["status"].flat) <= {Status.OK, Status.NO_PAR_COUPON, Status.NO_STRAIGHT_COUPON}
