"""An AT1 bond's price, fit and shocks, against the same scheme in NumPy and against QuantLib's tree."""

import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Row, against_budget, cpu_seconds
from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import build_grid
from cocogrid.compute.records import blank_records, cell_type
from cocogrid.kernels.at1 import surfaces
from cocogrid.kernels.at1.backward import LIVE, mesh_starts
from cocogrid.kernels.at1.mesh import resample
from cocogrid.kernels.at1.valuation import read_bond, unshocked, value_bond
from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.numerics.gaussian_weights import ruler_nodes
from cocogrid.models import find_model
from cocogrid.spec.axes import read_axis
from cocogrid.spec.resolve import resolve
from tests.at1.quantlib_tree import CallableBond
from tests.at1.test_prices import random_bond
from tests.helpers import surface

ACCURACY = 2e-4
MODEL = find_model("at1")
BOND = {"coupon": 0.065, "reset_margin": 0.04}
# Distinct bonds, so that none shares a pass with another.
BONDS = {"hazard_volatility": list(np.linspace(0.49, 0.51, 100))}


def _sweep(grid: dict[str, list[float]], output: str, **fixed: Any) -> Any:
    """The work of a sweep's cells, without the reading of its spec."""
    axes = [read_axis(MODEL.parameter(name), values) for name, values in grid.items()]
    stage = MODEL.stage_of(output)
    block = build_grid(resolve(MODEL, [output], fixed, axes, Path())).block(stage)
    return partial(evaluate, MODEL, stage, block, [output])


def _seconds(grid: dict[str, list[float]], output: str, **fixed: Any) -> float:
    return cpu_seconds(_sweep(grid, output, **fixed), 20) / np.prod([len(values) for values in grid.values()])


@kernel
def _laid_out(cells: Any, curves: np.ndarray) -> Any:
    bond = read_bond(cells[0], curves)
    pricer = unshocked(bond)
    valued = value_bond(pricer, bond.terms, 1)
    starts = mesh_starts(pricer.lattice, valued.claim)
    return pricer.lattice, starts, bond.terms, valued.claim.dates, valued.values[0, LIVE]


def _numpy_steps(values: np.ndarray, mesh: Any, terms: Any, dates: np.ndarray) -> np.ndarray:
    load, down_blur, across_blur = mesh.factors.reshape(3, *values.shape)
    survival = np.exp(-terms.hazard * load / 8)
    live, paying = np.searchsorted(mesh.capital, (terms.trigger, terms.threshold))
    for discount, coupon, amount, level, _ in dates[::-1]:
        if level < np.inf:
            down = np.abs(values[paying + 1 :] - values[paying - 1 : -2]) * down_blur[paying:-1]
            across = np.zeros_like(down)
            across[:, 1:-1] = np.abs(values[paying:-1, 2:] - values[paying:-1, :-2]) * across_blur[paying:-1, 1:-1]
            change, inner = np.maximum(down, across) + 0.4 * np.minimum(down, across) + 1e-12, values[paying:-1]
            if level == amount:
                blur = surfaces.BEND_BLUR * change
                distance = np.minimum(np.abs(inner - amount) / blur, 1)
                np.minimum(values[paying:], amount, out=values[paying:])
                inner += blur * (0.5 * distance - np.polyval(surfaces.BEND, distance * distance))
            else:
                excess = np.clip((inner - level) / (surfaces.STEP_BLUR * change), -1, 1)
                shares = 0.5 + excess * np.polyval(surfaces.STEP, excess * excess)
                values[paying:] += np.vstack([shares, shares[-1]]) * (amount - values[paying:])
        values[:live] = terms.shares
        if coupon:
            values[paying:] += coupon
        values = discount * survival * (mesh.capital_step @ (survival * values) @ mesh.fear_step)
    return values


def _numpy_seconds() -> float:
    """The backward pass alone: it is handed the meshes, matrices and dates that our own time includes."""
    grid, cells = build_grid(resolve(MODEL, ["price"], BOND, (), Path())), blank_records(cell_type(MODEL), 1)
    for name, field in grid.fields.items():
        cells[name] = field.item()
    lattice, starts, terms, dates, ours = _laid_out(cells, grid.tables["curve"])
    meshes, ends = (lattice.faint, lattice.far, lattice.middle, lattice.near), (len(dates) - 1, *starts[::-1])

    def roll_back() -> np.ndarray:
        values = np.ones((len(meshes[0].capital), meshes[0].fear.size))
        for level, mesh in enumerate(meshes):
            if level:
                values = resample(meshes[level - 1], values.ravel(), mesh.capital, ruler_nodes(mesh.fear))
            values = values.reshape(len(mesh.capital), -1)
            values = _numpy_steps(values, mesh, terms, dates[ends[level + 1] + 1 : ends[level] + 1])
        return values.ravel()

    np.testing.assert_allclose(roll_back(), ours[: roll_back().size], rtol=0, atol=1e-8)
    return cpu_seconds(roll_back, 20)


def _tree_row() -> Row:
    """The tree takes the fewest steps from which on it stays accurate; the search for them is not charged."""
    bond = CallableBond(0.02, 0.02, 0.5, 0.3, 5, 15)
    exact = bond.price(960)
    np.testing.assert_allclose(surface("at1", {}, ["price"], **bond.terms)["price"], exact, rtol=0, atol=ACCURACY)
    counts = (30, 60, 90, 120, 180, 240, 360, 480)
    misses = [abs(bond.price(steps) - exact) > ACCURACY for steps in counts]
    steps = next(steps for index, steps in enumerate(counts) if not any(misses[index:]))
    terms = {name: value for name, value in bond.terms.items() if name not in BONDS}
    ours, tree = _seconds(BONDS, "price", **terms), cpu_seconds(partial(bond.price, steps))
    return Row(
        "A one-factor callable bond to 2e-4", ours, tree, "s/cell", f"QuantLib's tree of {steps} steps", target=1
    )


def _working_bytes(side: int) -> float:
    """At the peak, beyond each cell's price and status."""
    work = _sweep(_shocks(side), "price", **BOND)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - side**2 * (8 + 1)) / 1e6


def _shocks(side: int) -> dict[str, list[float]]:
    return {"cet1_shift": list(np.linspace(-0.06, 0.02, side)), "hazard_multiple": list(np.linspace(0.5, 5, side))}


def _error(bond: dict[str, Any]) -> float:
    return float(np.ptp(surface("at1", {"fineness": [1, 2.5]}, ["price"], **bond)["price"]))


def measure() -> list[Row]:
    assert _error(BOND) < ACCURACY
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        worst = max(_error(random_bond(seed)) for seed in range(100))
    price, fit = _seconds(BONDS, "price", **BOND), _seconds(BONDS, "implied_hazard", market_price=90, **BOND)
    return [
        against_budget("A perpetual's price to 2e-4", price, 1e-3, "s/cell"),
        Row("The same", price, _numpy_seconds(), "s/cell", "the same pass in NumPy", target=5),
        against_budget("Largest price error among 100 random bonds", 1e4 * worst, 1e4 * ACCURACY, "bp"),
        _tree_row(),
        Row("A fit to a quote", fit, 6 * price, "s/cell", "six prices", target=1),
        Row("A par solve", _seconds(BONDS, "coco_spread"), 6 * price, "s/cell", "six prices", target=1),
        Row("A shocked cell", _seconds(_shocks(100), "price", **BOND), price, "s/cell", "a price", target=100),
        Row(
            "Working memory for 250,000 cells", _working_bytes(500), _working_bytes(100), "MB", "for 10,000", target=0.5
        ),
    ]
