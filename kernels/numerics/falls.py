"""A fall of assets to a level, which the PDE kernels describe, and the annuity earned while it lasts."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked


class Fall(NamedTuple):
    """From `assets` to `level`, with dv = (growth v - outflow) dt + volatility v dW."""

    assets: float
    level: float
    growth: float
    outflow: float
    volatility: float


@linked
def log_distance(assets: float, level: float) -> float:
    return math.log1p((assets - level) / level)


@linked
def annuity(rate: float, time: float) -> float:
    """Present value of 1 a year until `time`."""
    return -math.expm1(-rate * time) / rate if abs(rate * time) > 1e-200 else time
