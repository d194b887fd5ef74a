"""The market models: the closed form against QuantLib, and the lattice against simulation with NumPy."""

import itertools
import math
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, cpu_seconds
from benchmarks.quantlib_coco import QuantLibCoco
from cocogrid.compute.direct import compute
from cocogrid.models import find_model
from cocogrid.spec.axes import read_axis
from cocogrid.spec.resolve import resolve

COUPON, DAYS, RATE = 0.09, 3600, 0.03
RANGES = {"trigger_price": (5.0, 30.0), "spot": (35.0, 60.0), "volatility": (0.2, 0.6)}
PATHS = 100_000


def _grid(points: int) -> dict[str, list[float]]:
    return {name: np.linspace(*ends, points).tolist() for name, ends in RANGES.items()}


def _ours(model: str, grid: dict[str, list[float]], outputs: list[str] | None, **fixed: float) -> dict[str, np.ndarray]:
    declared = find_model(model)
    axes = [read_axis(declared.parameter(name), values) for name, values in grid.items()]
    return compute(resolve(declared, outputs, {"coupon": COUPON, **fixed}, axes, Path()))


def _seconds_per_cell(model: str, grid: dict[str, list[float]], outputs: list[str] | None, **fixed: float) -> float:
    return cpu_seconds(lambda: _ours(model, grid, outputs, **fixed)) / math.prod(map(len, grid.values()))


def _quantlib_prices(grid: dict[str, list[float]], *, reuse: bool) -> list[float]:
    """With `reuse`, options are built once per trigger and only the quotes change."""
    prices = []
    for trigger_price in grid["trigger_price"]:
        bond = None
        for spot, volatility in itertools.product(grid["spot"], grid["volatility"]):
            bond = bond if bond and reuse else QuantLibCoco(trigger_price, 40.0, DAYS, 1)
            prices.append(bond.price(COUPON, spot=spot, volatility=volatility, rate=RATE, dividend=0.0))
    return prices


def _simulated_reduced_form() -> float:
    """The default bond at a slope of 1.46."""
    random = np.random.default_rng(0)
    level, log_discount, value = np.full(PATHS, math.log(45)), np.zeros(PATHS), np.zeros(PATHS)
    for week in range(1, 521):
        level += (RATE - 0.45**2 / 2) / 52 + 0.45 / math.sqrt(52) * random.standard_normal(PATHS)
        level -= 0.05 * random.poisson(0.5 / 52, PATHS)
        log_discount -= (RATE + 0.625 * (0.035 + 1.46 * np.exp(-level))) / 52
        if week % 52 == 0:
            value += (COUPON + (week == 520)) * np.exp(log_discount)
    return float(value.mean())


def _closed_form_rows() -> list[Row]:
    model, few, many = "equity-derivative", _grid(12), _grid(60)
    np.testing.assert_allclose(_ours(model, few, ["price"])["price"].ravel(), _quantlib_prices(few, reuse=True), 1e-10)
    built, reused = (cpu_seconds(lambda r=reuse: _quantlib_prices(few, reuse=r)) / 12**3 for reuse in (False, True))
    price, everything = (_seconds_per_cell(model, many, outputs) for outputs in (["price"], None))
    return [
        Row("`equity-derivative` price", price, built, "s/cell", "QuantLib's analytic engines", 100),
        Row("The same", price, reused, "s/cell", "QuantLib, reusing its options between quotes"),
        Row("The same, with par yield and four Greeks", everything, built, "s/cell", "QuantLib's price alone"),
    ]


def _lattice_row() -> Row:
    grid = {"spot": np.linspace(45, 60, 50).tolist()}
    exact = _ours("reduced-form", grid, ["price"], hazard_slope=1.46)["price"][0]
    simulation = cpu_seconds(lambda: np.testing.assert_allclose(_simulated_reduced_form(), exact, atol=3e-3), 1)
    ours = _seconds_per_cell("reduced-form", grid, ["price"], hazard_slope=1.46)
    return Row("`reduced-form` price, weekly steps", ours, simulation, "s/cell", f"NumPy, {PATHS:,} paths")


def measure() -> list[Row]:
    return [*_closed_form_rows(), _lattice_row()]
