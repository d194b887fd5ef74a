"""Par yields of the perpetual bank, against the loop that one would write with SciPy."""

import itertools
import math

import numpy as np
from scipy.optimize import fsolve
from scipy.special import hyp1f1

from benchmarks.harness import Row, cpu_seconds
from cocogrid.models import find_model
from tests.helpers import surface

RANGES = {
    "trigger": (0.045, 0.075),
    "volatility": (0.02, 0.10),
    "writedown": (0.0, 0.10),
    "conversion_price": (0.38, 0.72),
}
DEFAULTS = {parameter.name: parameter.default for parameter in find_model("structural").parameters}


def scipy_coco_spread(trigger: float, volatility: float, writedown: float, conversion_price: float) -> float:
    """The default bank under a fixed conversion price: `fsolve` on the two par conditions, over `hyp1f1`."""
    rate, density = DEFAULTS["rate"], DEFAULTS["rwa_density"]
    liabilities = DEFAULTS["deposits"] + DEFAULTS["senior_debt"] + DEFAULTS["junior_debt"]
    deposits, senior, junior, equity = (
        DEFAULTS[name] / liabilities for name in ("deposits", "senior_debt", "junior_debt", "equity")
    )
    level, seizure = 1 / (1 - density * trigger), (deposits + senior) / (1 - density * DEFAULTS["liquidation"])
    half_gap = (rate - DEFAULTS["payout"]) / volatility**2 - 0.5
    root = math.sqrt(half_gap**2 + 2 * rate / volatility**2)
    claim = (1 - writedown) * junior

    def discount(start: float, end: float, coupons: float) -> float:
        first, second, scale = root + half_gap, 1 + 2 * root, -2 * coupons / volatility**2
        return (end / start) ** first * hyp1f1(first, second, scale / start) / hyp1f1(first, second, scale / end)

    def gaps(coupons: np.ndarray) -> list[float]:
        senior_coupon, coco_coupon = coupons
        lasting = rate * deposits + senior_coupon * senior
        to_trigger = discount(1 + equity, level, lasting + coco_coupon * junior)
        to_seizure = discount(level, seizure, lasting)
        senior_value = senior_coupon / rate * (1 - to_seizure) + DEFAULTS["senior_recovery"] * to_seizure
        shares = (level - deposits - senior * senior_value) * claim / (claim + conversion_price * equity)
        return [
            senior_coupon / rate * (1 - to_trigger) + senior_value * to_trigger - 1,
            coco_coupon / rate * (1 - to_trigger) + shares / junior * to_trigger - 1,
        ]

    return float(fsolve(gaps, [rate, rate])[1]) - rate


def _grid(points: int) -> dict[str, list[float]]:
    return {name: np.linspace(*ends, points).tolist() for name, ends in RANGES.items()}


def _scipy_spreads(grid: dict[str, list[float]]) -> list[float]:
    return [scipy_coco_spread(*cell) for cell in itertools.product(*grid.values())]


def scipy_seconds_per_cell() -> float:
    """Processor time of the SciPy loop, over `RANGES`."""
    points = 6
    return cpu_seconds(lambda: _scipy_spreads(_grid(points))) / points ** len(RANGES)


def _seconds_per_cell(grid: dict[str, list[float]], outputs: list[str]) -> float:
    return cpu_seconds(lambda: surface("structural", grid, outputs)) / math.prod(map(len, grid.values()))


def measure() -> list[Row]:
    ours = surface("structural", _grid(4), ["coco_spread"])["coco_spread"]
    np.testing.assert_allclose(ours.ravel(), _scipy_spreads(_grid(4)), rtol=1e-6)
    baseline, grid = scipy_seconds_per_cell(), _grid(28)
    volatility_last = {name: grid[name] for name in sorted(grid, key=lambda name: name == "volatility")}
    cases = (
        ("Perpetual par yields", grid, ["coco_spread"], 200),
        ("The same, with a new bank in every cell", volatility_last, ["coco_spread"], 200),
        ("Perpetual par yields and `reasonable`", grid, ["coco_spread", "reasonable"], None),
    )
    return [
        Row(name, _seconds_per_cell(cells, outputs), baseline, "s/cell", "fsolve over hyp1f1", target)
        for name, cells, outputs, target in cases
    ]
