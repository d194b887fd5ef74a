from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad

import cocogrid
from cocogrid.kernels.status import Status
from tests.helpers import surface
from tests.short_selling.twins import price_ratio, setting, simulate

ACCURACY = 2e-5
OTHER_BANK = {"bank": "td", "rate": 0.06, "volatility": 0.04, "trigger": 0.06, "writedown": 0.1, "asset_premium": 0.01}


def price(**parameters):
    return cocogrid.price("short-selling", **parameters)


@pytest.mark.parametrize("given", [{}, OTHER_BANK, {"writedown": -0.2, "volatility": 0.15}])
def test_hedge_ratios_are_the_slope_of_the_coco_over_that_of_the_shares(given):
    case, result = setting(**given), price(**given)
    for name, assets in (("hedge_ratio", case.level), ("hedge_ratio_at_short", case.opening)):
        assert result[name] == pytest.approx(case.coco(assets, 1) / case.shares(assets, 1), rel=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_conversion_return_without_coupons_follows_the_inverse_gaussian(seed):
    random = np.random.default_rng(seed)
    given = {
        "volatility": 0.005 * 60 ** random.random(),
        "speed": 0.5 * 100 ** random.random(),
        "short_level": 0.05 + 0.001 * 60 ** random.random(),
        "asset_premium": random.uniform(-0.03, 0.1),
        "max_depression": random.uniform(0.05, 0.6),
        "conversion": ("market", "floored")[seed % 2],
        "conversion_price": random.uniform(0.25, 0.4),
    }
    # Creditors who lose nothing earn the rate, and that is next to nothing.
    given |= {"rate": 1e-9, "writedown": 0.0, "senior_recovery": 1.0, "payout": 0.0, "equity": 36624.0}
    case = SimpleNamespace(**given)
    level, opening = (1 / (1 - 0.387 * ratio) for ratio in (0.05, case.short_level))
    floor = case.conversion_price * (36624 / 763747) / (level - 1) * (seed % 2)
    given["conversion_cap"] = None if seed % 3 else random.uniform(case.conversion_price, 0.42)
    cap = (given["conversion_cap"] or np.inf) * (36624 / 763747) / (level - 1)
    distance = np.log(opening / level) / case.volatility
    drift = case.asset_premium / case.volatility - case.volatility / 2

    times = np.geomspace(1e-9, 40, 200_001) / case.speed
    density = distance / np.sqrt(2 * np.pi * times**3) * np.exp(-((distance + drift * times) ** 2) / (2 * times))
    gains = min(cap, 1) / np.clip(price_ratio(case, times), floor, cap) - 1
    mean, square = (np.trapezoid(gains**power * density, times) for power in (1, 2))

    result = price(outputs=["conversion_return", "conversion_return_std"], **given)
    assert (result["status"], result["conversion_return_se"]) == ("ok", 0)
    assert result["conversion_return"] == pytest.approx(mean, abs=ACCURACY)
    assert result["conversion_return_std"] == pytest.approx(np.sqrt(square - mean**2), abs=ACCURACY)


@pytest.mark.parametrize("given", [{}, OTHER_BANK, {"volatility": 0.02, "asset_premium": -0.01}, {"volatility": 0.3}])
def test_without_depression_the_stop_loss_follows_the_scale_function(given):
    case = setting(max_depression=0.0, **given)
    growth = case.rate + case.asset_premium - case.payout

    def scale_density(assets):
        exponent = growth * np.log(assets / case.level) + case.coupons * (1 / assets - 1 / case.level)
        return np.exp(-2 * exponent / case.volatility**2)

    ceiling = case.assets_for_shares(case.stop_loss * case.shares(case.opening))
    stopped = quad(scale_density, case.level, case.opening)[0] / quad(scale_density, case.level, ceiling)[0]
    spread = case.stop_loss - case.shares(case.level) / case.shares(case.opening)

    result = price(max_depression=0.0, **given)
    assert result["conversion_return"] == 0
    assert result["stop_loss_probability"] == pytest.approx(stopped, abs=ACCURACY)
    assert result["short_return"] == pytest.approx(1 - case.stop_loss + (1 - stopped) * spread, abs=ACCURACY)
    assert result["short_return_std"] == pytest.approx(spread * np.sqrt(stopped * (1 - stopped)), abs=ACCURACY)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"averaging_days": 7, "short_level": 0.065},
        {"averaging_days": 7, "short_level": 0.065, "conversion_cap": 0.55},
        {"averaging_days": 20, "conversion": "floored", "conversion_price": 0.5, **OTHER_BANK},
    ],
)
def test_returns_agree_with_a_plain_simulation(given):
    given = {"speed": 20.0, **given}
    gains, shorts, stopped = simulate(setting(**given), paths=20_000, steps_per_day=4, years=1.5)
    result = price(**given)
    assert result["conversion_return"] > 0.01
    for name, sample in (("conversion_return", gains), ("short_return", shorts), ("stop_loss_probability", stopped)):
        assert result[name] == pytest.approx(sample.mean(), abs=4 * sample.std() / np.sqrt(sample.size))
    assert result["conversion_return_std"] == pytest.approx(gains.std(), rel=0.02)
    assert result["short_return_std"] == pytest.approx(shorts.std(), rel=0.02)


def test_sharpe_ratios_follow_the_thesis():
    outputs = ["conversion_sharpe", "short_sharpe", "short_return", "short_return_std"]
    found = surface("short-selling", {"short_level": [0.055, 0.08, 0.105, 0.25]}, outputs)
    ratios = found["conversion_sharpe"]
    # Table 3.1, whose first row carries the bias of a discrete barrier; and the shape of figure 3.6.
    assert ratios[1:3] == pytest.approx([(7.0451 - 1) / 8.5537, (5.2285 - 1) / 8.7065], abs=0.04)
    assert ratios[3] < 0 < ratios[0] < ratios[1]
    assert found["short_sharpe"] == pytest.approx((found["short_return"] - 0.01) / found["short_return_std"])


def test_a_return_without_risk_has_no_sharpe_ratio():
    result = price(outputs=["conversion_sharpe", "short_sharpe"], conversion="floored")
    assert (result["sharpe_status"], np.isnan(result["conversion_sharpe"])) == ("not_applicable", True)
    assert result["short_sharpe"] == price(outputs=["short_sharpe"])["short_sharpe"]


def test_a_longer_average_lowers_the_conversion_return():
    grid = {"short_level": [0.055, 0.08, 0.105], "averaging_days": [1, 2, 7, 30, 60]}
    returns = surface("short-selling", grid, ["conversion_return"], paths=8192)["conversion_return"]
    assert (np.diff(returns, axis=1) < 0).all()


def test_averages_cut_the_return_in_the_proportions_of_the_thesis():
    # Table 3.1 and section 3.4.1, in percent. The bias of their discrete barrier cancels in the ratios.
    thesis = np.array([[3.7358, 2.6245, 1.6046], [7.0451, 6.2106, 4.3184], [5.2285, 4.9783, 4.0046]])
    grid = {"short_level": [0.055, 0.08, 0.105], "averaging_days": [1, 7, 30]}
    returns = surface("short-selling", grid, ["conversion_return"])["conversion_return"]
    assert returns / returns[:, :1] == pytest.approx(thesis / thesis[:, :1], abs=0.015)


def test_standard_errors_match_the_scatter_over_seeds():
    outputs = ["conversion_return", "conversion_return_std", "total_return"]
    result = surface("short-selling", {"seed": range(100)}, outputs, averaging_days=15, paths=1024)
    for name in outputs:
        assert result[name].std(ddof=1) == pytest.approx(result[f"{name}_se"].mean(), rel=0.25)


def test_an_average_can_lift_the_price_off_the_floor():
    floored = {"conversion": "floored", "conversion_price": 0.49, "paths": 4096}
    assert price(**floored)["conversion_return"] == 0
    assert 0.04 < price(averaging_days=7, **floored)["conversion_return"] < price(averaging_days=7)["conversion_return"]


def test_a_higher_floor_lowers_the_return_until_nothing_is_left():
    grid = {"conversion_price": [0.3, 0.4, 0.45, 0.47, 0.49]}
    returns = surface("short-selling", grid, conversion="floored")["conversion_return"]
    assert returns[0] == price()["conversion_return"]
    assert (np.diff(returns) < 0).all()
    assert returns[-1] == 0


def test_total_return_weighs_the_short_by_its_size():
    result = price(short_size=3)
    assert result["total_return"] == pytest.approx(0.25 * result["conversion_return"] + 0.75 * result["short_return"])


def test_a_cell_does_not_depend_on_its_neighbours_or_on_the_other_outputs():
    grid = {"averaging_days": [1, 5], "stop_loss": [1.1, 1.3], "short_size": [0.5, 2.0]}
    together = surface("short-selling", grid, paths=1024)["total_return"]
    for place in np.ndindex(together.shape):
        cell = {name: values[index] for (name, values), index in zip(grid.items(), place, strict=True)}
        assert price(outputs=["total_return"], paths=1024, **cell)["total_return"] == together[place]


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ({"short_level": 0.05}, "invalid_terms"),
        ({"short_level": 0.9, "rwa_density": 1.5, "equity": 200_000}, "invalid_terms"),
        ({"trigger": 0.03}, "invalid_terms"),
        ({"trigger": 0.13, "short_level": 0.14}, "already_triggered"),
        ({"trigger": 0.09, "short_level": 0.1, "writedown": 0.7}, "no_par_coupon"),
        ({"writedown": -2}, "not_applicable"),
    ],
)
def test_cells_without_an_answer_name_the_cause(given, status):
    result = price(**given)
    assert result["status"] == status
    assert np.isnan([result["conversion_return"], result["short_return"], result["total_return"]]).all()


def test_the_hedge_at_the_trigger_needs_no_short_level():
    result = price(short_level=0.045)
    assert result["hedge_ratio"] == price()["hedge_ratio"]
    assert np.isnan(result["hedge_ratio_at_short"])


def test_ordinary_banks_all_get_an_answer():
    grid = {"volatility": [0.005, 0.05, 0.3], "speed": [1, 52], "short_level": [0.051, 0.11], "stop_loss": [1.02, 2]}
    assert (surface("short-selling", grid)["status"] == Status.OK).all()
