"""The root of a rising function that is dear to evaluate, from a good guess: no value is spent on finding a bracket.

search = from_guess(guess, slope, low, high, tolerance)
while not search.done:
    search = improve(search, f(search.trial))
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked

_MOST_STEPS = 80


class Point(NamedTuple):
    at: float
    value: float  # NaN until it is known


class Approach(NamedTuple):
    done: bool
    found: bool  # the last value taken is within the tolerance of zero, and `trial` is its argument
    trial: float
    below: Point
    above: Point
    newer: Point
    older: Point
    slope: float
    tolerance: float
    steps: int


@linked
def from_guess(guess: float, slope: float, low: float, high: float, tolerance: float) -> Approach:
    unknown, trial = Point(math.nan, math.nan), min(max(guess, low), high)
    below, above = Point(low, math.nan), Point(high, math.nan)
    return Approach(False, False, trial, below, above, unknown, unknown, slope, tolerance, 0)


@linked
def improve(search: Approach, value: float) -> Approach:
    newest, newer, older = Point(search.trial, value), search.newer, search.older
    below, above = (newest, search.above) if value < 0.0 else (search.below, newest)
    found = abs(value) <= search.tolerance
    done = found or math.isnan(value) or above.at - below.at < 1e-13 or search.steps >= _MOST_STEPS

    run = (newest.at - newer.at) / (value - newer.value) if search.steps else 1.0 / search.slope
    trial = newest.at - value * run
    if search.steps > 1:
        bend = (run - (newer.at - older.at) / (newer.value - older.value)) / (value - older.value)
        if abs(bend * newer.value) < abs(run):  # inverse quadratic interpolation, where it is a mere correction
            trial += bend * value * newer.value
    bracketed = not math.isnan(below.value + above.value)
    if bracketed and not (below.at < trial < above.at and not abs(value) > 0.5 * abs(older.value)):
        trial = 0.5 * (below.at + above.at)
    elif not below.at < trial < above.at:
        trial = above.at if value < 0.0 else below.at
    trial = newest.at if done else trial
    return Approach(done, found, trial, below, above, newest, newer, search.slope, search.tolerance, search.steps + 1)


@linked
def next_guess(search: Approach) -> tuple[float, float]:
    """The root and the slope that a finished search's last values suggest, to start another on a like function."""
    slope = (search.newer.value - search.older.value) / (search.newer.at - search.older.at)
    slope = slope if slope > 0.0 else search.slope
    return search.newer.at - search.newer.value / slope, slope
