"""The one bracketing root finder (Chandrupatla 1997).

The caller owns the loop, because numba cannot cache a kernel that passes a function as an argument:

    search = bracket(low, f(low), high, f(high), tolerance)
    while not search.done:
        search = narrow(search, f(search.trial))
    root = search.root
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked

MAX_STEPS = 200


class Search(NamedTuple):
    done: bool
    root: float  # best estimate so far; NaN when the ends share a sign or the function was NaN
    trial: float  # where the function is wanted next
    newest: float
    newest_value: float
    opposite: float
    opposite_value: float
    tolerance: float
    steps: int


@linked
def bracket(low: float, low_value: float, high: float, high_value: float, tolerance: float) -> Search:
    """Start a search for a sign change between two points, to an absolute `tolerance` in the argument."""
    straddles = low_value <= 0.0 <= high_value or high_value <= 0.0 <= low_value
    root = (low if abs(low_value) <= abs(high_value) else high) if straddles else math.nan
    done = not straddles or low_value == 0.0 or high_value == 0.0
    secant = low_value / (low_value - high_value) if not done else 0.5
    step = min(max(secant, 0.01), 0.99) if math.isfinite(secant) else 0.5
    return Search(done, root, low + step * (high - low), low, low_value, high, high_value, tolerance, 0)


@linked
def narrow(search: Search, value: float) -> Search:
    """Take the function's value at `search.trial`. Ends within MAX_STEPS whatever the function does."""
    newest = search.trial
    if (value < 0.0) == (search.newest_value < 0.0):
        dropped, dropped_value = search.newest, search.newest_value
        opposite, opposite_value = search.opposite, search.opposite_value
    else:
        dropped, dropped_value = search.opposite, search.opposite_value
        opposite, opposite_value = search.newest, search.newest_value

    root = newest if abs(value) < abs(opposite_value) else opposite
    least_step = (4e-16 * abs(root) + 0.5 * search.tolerance) / max(abs(opposite - newest), 1e-300)
    done = value == 0.0 or least_step > 0.5
    if math.isnan(value) or (search.steps >= MAX_STEPS and not done):
        done, root = True, math.nan

    step = 0.5
    if not done:
        position = (newest - opposite) / (dropped - opposite)
        height = (value - opposite_value) / (dropped_value - opposite_value)
        # Inverse quadratic interpolation, where the three points make it monotone.
        if height * height < position and (1.0 - height) * (1.0 - height) < 1.0 - position:
            near = value / (opposite_value - value) * dropped_value / (opposite_value - dropped_value)
            far = value / (dropped_value - value) * opposite_value / (dropped_value - opposite_value)
            step = near + far * (dropped - newest) / (opposite - newest)
        step = min(max(step, least_step), 1.0 - least_step)
    trial = newest + step * (opposite - newest)
    return Search(done, root, trial, newest, value, opposite, opposite_value, search.tolerance, search.steps + 1)
