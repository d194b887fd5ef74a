"""Search for the lowest solution of spread = required(spread). The caller owns the loop, as in `numerics.roots`:

    search = start_climb(start, scale)
    while not search.done:
        search = climb(search, search.trial - required(search.trial))

Higher coupons drain the assets and so call for higher coupons still, which can give several solutions or none. That
feedback is convex, so secant steps from below cannot pass a pair of solutions; where it is not, short steps guard.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.roots import Search, bracket, narrow

_TOLERANCE = 1e-13
_NEGLIGIBLE = 1e-200
_MAX_STEPS = 400
# In units of the scale. Far above it the required spread is close to linear, and steps can be long.
_LINEAR_ABOVE = 16.0
_HIGHEST = 1e12
# A yearly coupon that drains the assets within hours. A shortfall that still grows there never stops growing.
_HOPELESS_ABOVE = 1e3


class Climb(NamedTuple):
    done: bool
    trial: float  # once done, the solution: inf if there is none, NaN if the function was NaN
    below: float  # the highest point known to lie under the solution
    below_value: float
    scale: float
    steps: int
    bracketed: bool
    bracket: Search


@linked
def start_climb(start: float, scale: float) -> Climb:
    """No solution may lie under `start` unless the function is positive there. `scale` is the size of its features."""
    unused = Search(False, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, 0)
    return Climb(False, start, math.nan, math.nan, scale, 0, False, unused)


@linked
def climb(search: Climb, value: float) -> Climb:
    """Take the function's value at `search.trial`. Ends after a bounded number of steps whatever the function does."""
    here, below, below_value, scale = search.trial, search.below, search.below_value, search.scale
    inner, bracketed = search.bracket, search.bracketed
    value = 0.0 if abs(value) < _NEGLIGIBLE else value
    if bracketed or (value > 0.0 and not math.isnan(below)):
        if bracketed:
            inner = narrow(inner, value)
        else:
            inner = bracket(below, below_value, here, value, _TOLERANCE * max(abs(below), abs(here)))
        bracketed, done, trial = True, inner.done, inner.root if inner.done else inner.trial
    elif math.isnan(value) or search.steps >= _MAX_STEPS:
        done, trial = True, math.nan
    elif value > 0.0:
        done, trial = False, here - abs(here) - 0.25 * scale
    else:
        slope = 1.0 if math.isnan(below) else (value - below_value) / (here - below)
        step = _longest_step(here, scale)
        if slope > 0.0:
            step = min(step, -value / slope)
        done, trial = value == 0.0 or step <= _TOLERANCE * abs(here), here + step if value < 0.0 else here
        if trial > _HIGHEST * scale or (here > _HOPELESS_ABOVE and slope < 0.0):
            done, trial = True, math.inf
        below, below_value = here, value
    return Climb(done, trial, below, below_value, scale, search.steps + 1, bracketed, inner)


@linked_inline
def _longest_step(here: float, scale: float) -> float:
    """Below zero some bond gains at conversion, and a gain that turns into a loss is not convex."""
    if here < 0.0:
        return -0.4 * here + 0.001 * scale
    return 7.0 * here if here > _LINEAR_ABOVE * scale else 0.5 * here + 0.25 * scale


@linked_inline
def settled(trial: float, required: float, tolerance: float) -> float:
    """The value to give `climb`, which ends the search once the two agree to the relative `tolerance`."""
    return 0.0 if abs(trial - required) <= tolerance * abs(trial) else trial - required
