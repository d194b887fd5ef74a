"""The chance of conversion within a horizon, under the pricing measure (Li 2015, tables 4.2, 4.3 and 4.10)."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.discretionary.intensity import Grid, Intensity, build_grid
from cocogrid.kernels.numerics.pde import discretise, interpolate, log_drift, march
from cocogrid.kernels.structural.bank import Bank

_FIRST_SPACING, _REFINEMENTS = 0.25, 7
_TOLERANCE = 2e-5
# In deviations over the horizon. Hardly a path climbs so far and still converts in time.
_HEADROOM = 6.0


@linked
def converts_within(bank: Bank, intensity: Intensity, coupons: float, horizon: float) -> tuple[float, bool]:
    """Also whether it settled, as the spacing and the time steps were halved."""
    spacing, chance = _FIRST_SPACING, math.inf
    for _ in range(_REFINEMENTS):
        coarse, chance = chance, _on_grid(bank, intensity, coupons, horizon, spacing)
        if abs(chance - coarse) < _TOLERANCE:
            return chance, True
        spacing *= 0.5
    return chance, False


@linked
def _on_grid(bank: Bank, intensity: Intensity, coupons: float, horizon: float, spacing: float) -> float:
    """Marches the chance of not converting, for which the intensity is a discount rate."""
    grid, start = build_grid(bank, intensity, spacing), math.log(bank.assets / bank.seizure_level)
    heights = _extended(grid, start, bank.volatility * math.sqrt(horizon), spacing)
    intensities, unconverted = np.zeros(heights.size), np.empty(heights.size)
    for node in range(heights.size):
        intensities[node] = grid.intensities[node] if node < grid.heights.size else 0.0
        unconverted[node] = 1.0
    unconverted[0] = 0.0 if intensity.too_big_to_fail else 1.0

    drift = log_drift(heights, bank.rate - bank.payout, coupons / bank.seizure_level, bank.volatility)
    operator = discretise(heights, bank.volatility * bank.volatility, drift, intensities)
    steps = np.empty(round(2.0 / spacing))
    for step in range(steps.size):
        steps[step] = horizon * (2 * step + 1) / steps.size**2
    march(operator, unconverted, steps, 0)
    return min(max(1.0 - interpolate(heights, unconverted, start), 0.0), 1.0)


@linked
def _extended(grid: Grid, start: float, deviation: float, spacing: float) -> np.ndarray:
    """The grid ends where the intensity does, but the time that paths spend above it counts here."""
    heights = list(grid.heights)
    highest = max(heights[-1], start) + _HEADROOM * deviation
    while heights[-1] < highest:
        longest = spacing * (min(max(deviation, 0.01 * start), 0.25 * start) + max(heights[-1] - start, 0.0))
        heights.append(heights[-1] + min((1.0 + spacing) * (heights[-1] - heights[-2]), longest))
    return np.array(heights)
