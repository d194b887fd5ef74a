"""The CET1 ratio at conversion, under the pricing measure and given that conversion ever happens."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.discretionary.boundary_problems import solve_fate
from cocogrid.kernels.discretionary.intensity import Grid, Intensity, build_grid
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank

# Below this, the far tail that the grid leaves out could hold much of what little conversion there is.
LEAST_PROBABILITY = 1e-9

# Stands for no discounting, at which the first-passage formula is 0 / 0 for assets without drift.
_NO_DISCOUNT = 1e-20
_FIRST_SPACING, _REFINEMENTS = 1.0 / 48.0, 5
_TOLERANCE, _RELATIVE_TOLERANCE = 4e-6, 4e-5
_MOST_LEAK = 1e-6


class Moments(NamedTuple):
    probability: float
    mean: float  # like all that follows, of the CET1 ratio's excess over `liquidation`
    deviation: float


class Distribution(NamedTuple):
    probability: float
    mean: float
    deviation: float
    p05: float
    p15: float
    median: float
    p85: float
    p95: float


@linked
def conversion_moments(bank: Bank, grid: Grid, coupons: float) -> tuple[Moments, np.ndarray]:
    """Also the probability of conversion at each node."""
    chances, seizure, lifetime = solve_fate(bank, grid, coupons, _NO_DISCOUNT)
    probability = mean = variance = 0.0
    for node in range(chances.size):
        probability += chances[node]
        mean += chances[node] * _cet1_excess(bank, grid.heights[node])
    # Negative coupons can hold the assets in one place for so long that rounding loses paths.
    if not abs(probability + seizure + _NO_DISCOUNT * lifetime - 1.0) < _MOST_LEAK:
        probability = math.nan
    mean /= probability
    for node in range(chances.size):
        variance += chances[node] * (_cet1_excess(bank, grid.heights[node]) - mean) ** 2
    return Moments(probability, mean, math.sqrt(max(variance / probability, 0.0))), chances


@linked
def conversion_distribution(bank: Bank, intensity: Intensity, coupons: float) -> tuple[Status, Distribution]:
    """Halves the spacing until no figure moves."""
    spacing, previous = _FIRST_SPACING, Distribution(math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(_REFINEMENTS):
        grid = build_grid(bank, intensity, spacing)
        (probability, mean, deviation), chances = conversion_moments(bank, grid, coupons)
        found = Distribution(
            min(probability, 1.0),
            mean,
            deviation,
            _cet1_excess(bank, _quantile(grid.heights, chances, 0.05 * probability)),
            _cet1_excess(bank, _quantile(grid.heights, chances, 0.15 * probability)),
            _cet1_excess(bank, _quantile(grid.heights, chances, 0.5 * probability)),
            _cet1_excess(bank, _quantile(grid.heights, chances, 0.85 * probability)),
            _cet1_excess(bank, _quantile(grid.heights, chances, 0.95 * probability)),
        )
        if not probability > 0.0:
            return Status.NUMERICAL_FAILURE, found
        if _agree(previous, found):
            return Status.OK if probability > LEAST_PROBABILITY else Status.IMPRECISE, found
        spacing, previous = 0.5 * spacing, found
    return Status.IMPRECISE, previous


@linked
def _agree(coarse: Distribution, fine: Distribution) -> bool:
    agree = abs(fine.probability - coarse.probability) < _TOLERANCE
    for figure in range(1, len(fine)):
        agree &= abs(fine[figure] - coarse[figure]) < max(_TOLERANCE, _RELATIVE_TOLERANCE * fine[figure])
    return agree


@linked
def _cet1_excess(bank: Bank, height: float) -> float:
    return -math.expm1(-height) / (bank.seizure_level * bank.rwa_density)


@linked
def _quantile(heights: np.ndarray, chances: np.ndarray, below: float) -> float:
    """The height under which the chances sum to `below`, with each spread evenly half-way to its neighbours."""
    for node in range(heights.size - 1):
        if chances[node] > below:
            low = 0.5 * (heights[node - 1] + heights[node]) if node > 0 else 0.0
            return low + (0.5 * (heights[node] + heights[node + 1]) - low) * below / chances[node]
        below -= chances[node]
    return math.nan
