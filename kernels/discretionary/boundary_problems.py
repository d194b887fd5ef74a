"""How the CoCo's life ends: the boundary-value problems of Li's table 4.1, solved all at once.

They share one operator and differ in what is paid. So its transpose is solved instead, which gives the present value
of a unit paid on conversion at each node; any payment is then a sum.
"""

from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.discretionary.intensity import Grid
from cocogrid.kernels.numerics.kummer import PRECISION, diffusion, discount_and_annuity, passage
from cocogrid.kernels.numerics.pde import Operator, discretise, log_drift
from cocogrid.kernels.numerics.tridiagonal import factor, solve
from cocogrid.kernels.structural.bank import Bank


class Fate(NamedTuple):
    """Present values at issue."""

    conversions: np.ndarray  # of a unit paid on conversion, per node
    seizure: float  # of a unit paid on seizure with the CoCo unconverted
    annuity: float  # of a unit a year until either


@linked
def solve_fate(bank: Bank, grid: Grid, coupons: float, discount_rate: float) -> Fate:
    size, growth = grid.heights.size, bank.rate - bank.payout
    killing = np.empty(size)
    for node in range(size):
        killing[node] = grid.intensities[node] + discount_rate
    drift = log_drift(grid.heights, growth, coupons / bank.seizure_level, bank.volatility)
    operator = discretise(grid.heights, bank.volatility * bank.volatility, drift, killing)

    # Above the grid nothing converts, so the first-passage discount is exact there.
    motion = diffusion(discount_rate, growth, bank.volatility)
    entry = passage(bank.assets, grid.assets[grid.start], coupons, motion, PRECISION)
    comeback = passage(grid.assets[-1], grid.assets[-2], coupons, motion, PRECISION)
    entry_discount, entry_annuity = discount_and_annuity(discount_rate, entry.excess)
    comeback_discount, comeback_annuity = discount_and_annuity(discount_rate, comeback.excess)
    visits = _visits(operator, grid, entry_discount, comeback_discount)

    annuity = entry_annuity + visits[-1] * comeback_annuity
    conversions = np.empty(size)
    for node in range(size):
        time_there = 0.0
        for row in range(max(node - 1, 1), min(node + 2, size - 1)):
            time_there += visits[row] * operator.mass[1 + node - row, row]
        annuity += time_there
        conversions[node] = time_there * grid.intensities[node]
    conversions[0] += visits[0] * grid.rescue
    return Fate(conversions, 0.0 if grid.rescue > 0.0 else visits[0], annuity)


@linked
def _visits(operator: Operator, grid: Grid, entry_discount: float, comeback_discount: float) -> np.ndarray:
    """What each row's right-hand side adds to the value at issue."""
    size = grid.heights.size
    lower, diagonal, upper, visits = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for row in range(size):
        diagonal[row], visits[row] = -operator.flow[1, row], 0.0
        if 0 < row < size - 1:
            upper[row - 1], lower[row + 1] = -operator.flow[0, row], -operator.flow[2, row]
    diagonal[0], lower[1] = 1.0, grid.rescue - 1.0 if grid.rescue > 0.0 else 0.0
    diagonal[-1], upper[-2] = 1.0, -comeback_discount
    visits[grid.start] = entry_discount
    solve(factor(lower, diagonal, upper), visits)
    return visits
