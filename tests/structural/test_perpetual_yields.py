import math

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import cocogrid
from cocogrid.kernels.status import Status
from tests.helpers import surface
from tests.structural import perpetual_twin as twin

YIELDS = ["coco_yield", "senior_yield", "effective_loss"]


def priced_cells(seeds, outputs=YIELDS, **ranges):
    """The seeded cells that have par coupons, which must be most of them."""
    cells = [twin.random_cell(seed, **ranges) for seed in seeds]
    results = [cocogrid.price("structural", outputs=outputs, **cell) for cell in cells]
    assert {result["status"] for result in results} <= {"ok", "no_par_coupon"}
    priced = [(cell, result) for cell, result in zip(cells, results, strict=True) if result["status"] == "ok"]
    assert len(priced) > 0.6 * len(cells)
    return priced


def test_both_bonds_reprice_to_par_in_arbitrary_precision():
    for cell, result in priced_cells(range(90)):
        bank = twin.scaled(cell)
        senior, coco, claims = twin.prices(bank, result["senior_yield"], result["coco_yield"])
        assert (senior, coco) == pytest.approx((1, 1), abs=1e-8), cell
        assert result["effective_loss"] == pytest.approx(1 - claims.coco / bank.junior_debt, abs=1e-8), cell


def test_the_straight_bonds_reprice_to_par():
    for cell, result in priced_cells(range(30), ["straight_senior_spread", "straight_junior_spread"]):
        bank = twin.scaled(cell)
        yields = (bank.rate + result[f"straight_{bond}_spread"] for bond in ("senior", "junior"))
        assert twin.straight_prices(bank, *yields, bank.assets)[:2] == pytest.approx((1, 1), abs=1e-10), cell


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_coupons_are_the_lowest_that_give_par_or_there_are_none(seed):
    cell = twin.random_cell(seed, volatilities=(0.01, 0.6))
    cell["writedown"] *= 3
    bank, result = twin.scaled(cell), cocogrid.price("structural", outputs=YIELDS, **cell)
    lowest = twin.lowest_par_coupons(bank)
    assert result["status"] == ("no_par_coupon" if lowest is None else "ok")
    if lowest is not None:
        coupons = twin.all_coupons(bank, result["senior_yield"], result["coco_yield"])
        assert coupons == pytest.approx(lowest, rel=1e-6)


def test_a_narrow_window_of_par_coupons_under_the_rate_is_found():
    cell = twin.random_cell(2) | {
        **{"deposits": 355.841, "senior_debt": 569.049, "junior_debt": 75.11, "equity": 34.81, "rwa_density": 0.385},
        **{"liquidation": 0.03947, "trigger": 0.08359, "senior_recovery": 0.6917, "deadweight": 0.76},
        **{"rate": 0.00306, "payout": 0.00019, "volatility": 0.00323},
        **{"conversion_price": 0.09, "writedown": -1.358, "senior_fraction": 0},
    }
    result = cocogrid.price("structural", outputs=YIELDS, **cell)
    assert twin.prices(twin.scaled(cell), result["senior_yield"], result["coco_yield"])[:2] == pytest.approx((1, 1))


def dividends_until_conversion(bank, coupons):
    """By collocation on the pricing equation, in log assets and per unit of assets."""

    def equation(height, state):
        value, slope = state
        drift = bank.rate - bank.payout - coupons / (bank.trigger_level * np.exp(height))
        bend = (bank.rate * value - bank.payout - drift * (value + slope)) * 2 / bank.volatility**2 - slope
        return np.array([slope, bend])

    heights = np.linspace(0, 1, 300) ** 3 * 25
    solution = solve_bvp(equation, lambda low, high: [low[0], high[0] - 1], heights, np.ones((2, 300)), tol=1e-7)
    return bank.assets * solution.sol(math.log(bank.assets / bank.trigger_level))[0]


def test_the_claims_add_up_to_the_assets():
    for cell, result in priced_cells(range(12), volatilities=(0.05, 0.3)):
        bank, yields = twin.scaled(cell), (result["senior_yield"], result["coco_yield"])
        coupons, claims = twin.all_coupons(bank, *yields), twin.prices(bank, *yields)[2]
        later = twin.exact(bank, bank.assets, bank.trigger_level, coupons) * (claims.old + claims.cost)
        assert 1 + dividends_until_conversion(bank, coupons) + later == pytest.approx(bank.assets, abs=1e-7), cell


@pytest.mark.parametrize("seed", range(24))
def test_the_spread_rises_with_the_writedown_and_the_conversion_price(seed):
    grid = {"writedown": np.linspace(-0.2, 0.5, 15).tolist(), "conversion_price": np.geomspace(0.2, 1.5, 15).tolist()}
    cell = twin.random_cell(seed) | {"senior_fraction": 0, "conversion": ("fixed", "floored")[seed % 2]}
    fixed = {name: value for name, value in cell.items() if name not in grid}
    spreads = surface("structural", grid, ["coco_spread"], **fixed)["coco_spread"]
    spreads = np.nan_to_num(spreads, nan=1e9)  # where no coupon is enough
    for axis in (0, 1):
        assert np.diff(spreads, axis=axis).min() > -1e-9
    assert spreads[-1, -1] > spreads[0, 0]


def test_a_cell_is_the_same_bit_for_bit_whatever_shares_its_vector():
    grid = {
        "writedown": [-1.5, 0, 0.1, 0.45, 0.9],
        "trigger": [0.03, 0.05, 0.09, 0.2],
        "volatility": [0.002, 0.01, 0.05, 0.6],
    }
    together = surface("structural", grid, ["coco_spread"])["coco_spread"]
    for index in np.ndindex(together.shape):
        cell = {name: values[position] for (name, values), position in zip(grid.items(), index, strict=True)}
        alone = cocogrid.price("structural", outputs=["coco_spread"], **cell)["coco_spread"]
        np.testing.assert_array_equal(alone, together[index])


def test_the_unit_of_the_amounts_does_not_matter():
    cell = twin.random_cell(0)
    in_cents = cell | {name: 1e8 * cell[name] for name in ("deposits", "senior_debt", "junior_debt", "equity")}
    results = [cocogrid.price("structural", outputs=YIELDS, **each) for each in (cell, in_cents)]
    assert results[0]["coco_yield"] == pytest.approx(results[1]["coco_yield"], rel=1e-9)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ({"trigger": 0.04}, "invalid_terms"),
        ({"trigger": 0.03}, "invalid_terms"),
        ({"senior_fraction": 0.5, "senior_writedown_ratio": 3, "writedown": 0.5}, "invalid_terms"),
        ({"trigger": 0.12}, "already_triggered"),
        ({"equity": 0}, "already_triggered"),
        ({"trigger": 0.5, "rwa_density": 2}, "already_triggered"),
        ({"conversion": "market", "writedown": 0.7, "trigger": 0.09}, "no_par_coupon"),
        ({"conversion": "market", "writedown": 0.7, "trigger": 0.09, "payout": 0}, "no_par_coupon"),
    ],
)
def test_an_impossible_cell_has_no_numbers_and_names_its_cause(cell, cause):
    result = cocogrid.price("structural", outputs=YIELDS, **cell)
    assert result["status"] == cause
    assert all(math.isnan(result[name]) for name in YIELDS)


def test_yields_stand_where_only_the_straight_bank_has_no_par():
    result = cocogrid.price(
        "structural", outputs=["coco_spread", "straight_junior_spread"], junior_recovery=0, equity=2e4
    )
    assert result["status"] == "no_straight_coupon"
    assert math.isnan(result["straight_junior_spread"])
    assert result["coco_spread"] == cocogrid.price("structural", outputs=["coco_spread"], equity=2e4)["coco_spread"]


@pytest.mark.parametrize(
    "extreme",
    [
        {"rate": 1e-12},
        {"rate": 0.5},
        {"equity": 1e18},
        {"junior_debt": 1e-300},
        {"deposits": 0, "senior_debt": 0},
        {"deposits": 0, "senior_fraction": 1},
        {"senior_recovery": 0, "deadweight": 1},
        {"trigger": 0.04 + 1e-12},
        {"trigger": 36_624 / 800_371 / 0.387 - 1e-12},
        {"liquidation": 0, "trigger": 1e-9, "rwa_density": 0.01},
    ],
    ids=str,
)
def test_extreme_inputs_end_with_an_answer_or_an_economic_cause(extreme):
    grid = {"volatility": [0.001, 0.999], "payout": [0, 0.5], "writedown": [-2, 0, 1], "conversion_price": [0.001, 100]}
    result = surface("structural", grid, ["coco_spread"], **extreme)
    assert set(result["status"].flat) <= {Status.OK, Status.NO_PAR_COUPON, Status.NO_STRAIGHT_COUPON}
    assert np.isfinite(result["coco_spread"][result["status"] == Status.OK]).all()


@pytest.mark.parametrize("senior_recovery", [0.9888, 1])
def test_a_senior_bond_that_is_all_but_safe_never_yields_less_than_the_rate(senior_recovery):
    grid = {
        "volatility": np.geomspace(0.001, 0.02, 40).tolist(),
        "rate": np.linspace(0.01, 0.15, 30).tolist(),
        "payout": [0, 0.001, 0.004],
        "trigger": [0.05, 0.08, 0.11, 0.118],
    }
    result = surface("structural", grid, ["senior_spread"], conversion="market", senior_recovery=senior_recovery)
    assert (result["senior_spread"] >= 0).all()


def test_bonds_with_a_capped_price_reprice_to_par():
    gains = 0
    for seed in (seed for seed in range(200, 245) if seed % 3):
        cell = twin.random_cell(seed) | {"conversion_price": 0.1, "conversion_cap": 0.1 + seed % 7 / 10, "writedown": 0}
        result = cocogrid.price("structural", outputs=YIELDS, **cell)
        senior, coco, _ = twin.prices(twin.scaled(cell), result["senior_yield"], result["coco_yield"])
        assert (senior, coco) == pytest.approx((1, 1), abs=1e-8), cell
        gains += result["effective_loss"] < 0
    assert 5 < gains < 25


@pytest.mark.parametrize("maturity", [math.inf, 5])
def test_a_floor_at_the_cap_is_a_fixed_price(maturity):
    def collared(outputs, floor, cap):
        terms = {"conversion": "floored", "conversion_price": floor, "conversion_cap": cap, "maturity": maturity}
        return cocogrid.price("structural", outputs=outputs, **terms)

    for level in (0.3, 0.6):
        fixed = cocogrid.price("structural", outputs=YIELDS, conversion_price=level, maturity=maturity)
        assert collared(YIELDS, level, level) == pytest.approx(fixed)
    assert collared(YIELDS, 0.5, 0.4)["status"] == "invalid_terms"
    free = collared(["price_low", "price_high"], 0.1, None)
    cap = (free["price_low"] + free["price_high"]) / 2
    assert collared(["price_low", "price_high"], 0.1, cap) == pytest.approx(free | {"price_high": cap}, abs=1e-5)
