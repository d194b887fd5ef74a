"""The bond's value at the end of the first year, interpolated from a small grid instead of nested simulations.

That value is linear in the holder's stake, and smooth in the assets and in the debt (deposits plus remaining face),
because a quarter's shock comes before the next test for default or conversion.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point, kernel
from cocogrid.kernels.partial_conversion.bank import QUARTERS, Bank, Paths, run_to_maturity
from cocogrid.kernels.partial_conversion.pricing import Priced
from cocogrid.kernels.partial_conversion.sampling import Sample

STENCIL = 4  # cubic interpolation
# At 2^16 paths. The interpolation's error goes as the spacing's fourth power, and is kept below the noise.
NODES_PER_VOLATILITY = 4.0
MOST_ASSET_NODES, MOST_DEBT_NODES = 72, 24


class Axis(NamedTuple):
    """Nodes evenly spaced in the logarithm."""

    log_first: float
    spacing: float
    nodes: int


class ValueGrid(NamedTuple):
    assets: Axis
    debt: Axis
    values: np.ndarray  # (assets, debt, 2), at the year's end: the holder's without a stake, and a whole stake's


def _cover(low: float, high: float, spacing: float, most_nodes: int) -> Axis:
    span = math.log(high / low)
    if span < 1e-12:
        return Axis(math.log(high), 1.0, 1)
    nodes = min(max(math.ceil(span / spacing) + 1, STENCIL), most_nodes)
    return Axis(math.log(low), span / (nodes - 1), nodes)


def axes_around(bank: Bank, paths: Paths, volatility: float, pricing_paths: int) -> tuple[Axis, Axis]:
    """A grid around the surviving paths, cut off where next quarter's default is certain."""
    alive = paths.assets != 0.0
    assets, face = (paths.assets[alive], paths.face[alive]) if alive.any() else (np.ones(1), np.zeros(1))
    hopeless = bank.deposits * math.exp(-3.0 * volatility - 0.01)
    spacing = max(volatility, 1e-12) / NODES_PER_VOLATILITY * (2**16 / pricing_paths) ** (1 / 8)
    return (
        _cover(max(assets.min(), hopeless), max(assets.max(), hopeless), spacing, MOST_ASSET_NODES),
        _cover(bank.deposits + face.min(), bank.deposits + face.max(), spacing, MOST_DEBT_NODES),
    )


@entry_point
def _value_nodes(
    bank: Bank, coupon: float, assets: Axis, debt: Axis, growth: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    values = np.empty((assets.nodes, debt.nodes, 2))
    for row in range(assets.nodes):
        level = math.exp(assets.log_first + row * assets.spacing)
        for column in range(debt.nodes):
            face = max(math.exp(debt.log_first + column * debt.spacing) - bank.deposits, 0.0)
            value, final = run_to_maturity(bank, coupon, level, face, growth, weight)
            values[row, column, 0] = value / bank.discounts[QUARTERS]
            values[row, column, 1] = final.old_shares * bank.discounts[-1] / bank.discounts[QUARTERS]
    return values


@kernel
def _stencil(axis: Axis, level: float) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four nodes around `level`, and their Lagrange weights."""
    if axis.nodes == 1:
        return 0, (1.0, 0.0, 0.0, 0.0)
    position = (math.log(max(level, 1e-300)) - axis.log_first) / axis.spacing
    position = min(position, axis.nodes - 0.5) if position > -0.5 else -0.5
    first = min(max(int(position) - 1, 0), axis.nodes - STENCIL)
    a = position - first
    b, c, d = a - 1.0, a - 2.0, a - 3.0
    return first, (-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0)


@entry_point
def value_held(bank: Bank, grid: ValueGrid, paths: Paths) -> np.ndarray:
    """Year-end value of the face and the stake left on each path, per unit of initial face."""
    held = np.empty(len(paths.assets))
    for path in range(len(held)):
        stake = bank.held_share * (1.0 - paths.undiluted[path])
        top, row_weights = _stencil(grid.assets, paths.assets[path])
        left, column_weights = _stencil(grid.debt, bank.deposits + paths.face[path])
        value = 0.0
        for row in range(min(STENCIL, grid.assets.nodes)):
            for column in range(min(STENCIL, grid.debt.nodes)):
                node = grid.values[top + row, left + column, 0] + stake * grid.values[top + row, left + column, 1]
                value += row_weights[row] * column_weights[column] * node
        exhausted = paths.assets[path] == 0.0 or (paths.face[path] == 0.0 and stake == 0.0)
        held[path] = 0.0 if exhausted else max(value, 0.0) / bank.face
    return held


def value_grids(priced: Priced, axes: tuple[Axis, Axis], later: Sample) -> list[ValueGrid]:
    """The grid from all paths of the later years, then each replicate's."""
    values = [
        _value_nodes(priced.bank, coupon, *axes, *own) for coupon, *own in zip(priced.coupons, *later, strict=True)
    ]
    return [ValueGrid(*axes, each) for each in (np.mean(values, axis=0), *values)]
