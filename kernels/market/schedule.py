"""Dates that count back from maturity, so that only the first period can be short."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point, inlined

# Dates closer than this many years are the same day, whatever rounding did to them.
SAME_DAY = 1e-9


class Schedule(NamedTuple):
    maturity: float
    periods: int
    period: float


@inlined
def schedule(maturity: float, per_year: float) -> Schedule:
    return Schedule(maturity, max(math.ceil((maturity - SAME_DAY) * per_year), 1), 1.0 / per_year)


@inlined
def period_end(dates: Schedule, index: int) -> float:
    return dates.maturity - (dates.periods - 1 - index) * dates.period


@entry_point
def period_ends(maturity: float, per_year: int) -> np.ndarray:
    dates = schedule(maturity, per_year)
    ends = np.empty(dates.periods)
    for index in range(dates.periods):
        ends[index] = period_end(dates, index)
    return ends


@inlined
def period_length(dates: Schedule, index: int) -> float:
    return dates.period if index > 0 else period_end(dates, index)


@inlined
def period_holding(dates: Schedule, time: float) -> int:
    """The first period that ends on or after `time`."""
    return max(dates.periods - 1 - int((dates.maturity - time + SAME_DAY) / dates.period), 0)
