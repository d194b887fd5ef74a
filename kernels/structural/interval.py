"""Which terms are reasonable, and the search for the range of a term over which they are.

The caller owns the loop, as in `numerics.roots`, so that any par solver can drive it:

    search = start_interval(points, tolerance)
    while not search.done:
        search = refine(search, margins_at(search.trial))
    low, high = search.low, search.high

Each of the three conditions is followed on its own, so an interval far narrower than the spacing of `points` is
still found. Between neighbouring points, each condition is taken to change at most once.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.roots import Search, bracket, narrow
from cocogrid.kernels.structural.sharing import Terms
from cocogrid.kernels.structural.terms import HIGHEST_PRICE, HIGHEST_WRITEDOWN, LOWEST_PRICE, LOWEST_WRITEDOWN

# How far each condition is from failing: senior yield over the rate, CoCo yield over senior, shareholders' penalty.
Margins = tuple[float, float, float]

# Coupons fail to exist when conversion leaves too much to the old shareholders, so that counts against the third.
NO_PAR: Margins = (math.nan, math.nan, -math.inf)

_MAX_TRIALS = 600
_TIE = 1e-300


class IntervalSearch(NamedTuple):
    done: bool
    trial: float
    low: float  # the least reasonable value so far; NaN while there is none
    high: float
    points: np.ndarray
    points_taken: int
    samples: np.ndarray  # rows of (value, margins): the left end of the stretch in hand, then a stack of right ends
    depth: int
    condition: int  # the column of `samples` that `root` follows; 0 for none
    root: Search
    trials: int


@linked_inline
def margins(senior_loss: float, coco_loss: float, old_equity: float, straight_equity: float) -> Margins:
    """Positive where a condition holds. Spreads serve as well as losses, having the same signs and order."""
    return senior_loss + _TIE, coco_loss - senior_loss - _TIE, straight_equity - old_equity - _TIE


@linked_inline
def is_reasonable(found: Margins) -> bool:
    return found[0] > 0.0 and found[1] > 0.0 and found[2] > 0.0


@linked
def price_points(count: int) -> np.ndarray:
    """Starting points over the whole range of conversion prices, evenly spaced in the logarithm."""
    points = np.empty(count)
    for index in range(count):
        points[index] = LOWEST_PRICE * math.exp(math.log(HIGHEST_PRICE / LOWEST_PRICE) * index / (count - 1))
    points[count - 1] = HIGHEST_PRICE
    return points


@linked
def writedown_points(terms: Terms, count: int) -> np.ndarray:
    """Starting points over the write-downs that leave the senior bond's claim at zero or more."""
    highest = HIGHEST_WRITEDOWN
    if terms.senior_fraction > 0.0 and terms.senior_writedown_ratio * highest > 1.0:
        highest = 1.0 / terms.senior_writedown_ratio
    points = np.empty(count)
    for index in range(count):
        # Closer together near the top, where the claims vanish and their proportions change fastest.
        distance = (count - 1 - index) / (count - 1)
        points[index] = highest - (highest - LOWEST_WRITEDOWN) * distance * distance
    points[0] = LOWEST_WRITEDOWN
    return points


@linked
def start_interval(points: np.ndarray, tolerance: float) -> IntervalSearch:
    """Search from the first of the rising `points` to the last. Each end found is itself reasonable."""
    root = Search(True, math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, tolerance, 0)
    samples = np.empty((_MAX_TRIALS + points.size, 4))
    return IntervalSearch(False, points[0], math.nan, math.nan, points, 1, samples, 0, 0, root, 0)


@linked
def refine(search: IntervalSearch, found: Margins) -> IntervalSearch:
    """Take the margins at `search.trial`, or NO_PAR."""
    samples, depth, root, condition = search.samples, search.depth, search.root, search.condition
    low, high, taken, trials = search.low, search.high, search.points_taken, search.trials
    samples[depth, 0] = search.trial
    samples[depth, 1], samples[depth, 2], samples[depth, 3] = found
    if is_reasonable(found):
        low = low if low < search.trial else search.trial
        high = high if high > search.trial else search.trial
    if condition > 0:
        root = narrow(root, samples[depth, condition])

    trial = math.nan
    while depth > 0:
        left, right = samples[0, 0], samples[depth, 0]
        changing = _changing_condition(samples, depth)
        if changing > 0 and right - left > root.tolerance + 1e-15 * abs(right) and trials < _MAX_TRIALS:
            same_bracket = min(root.newest, root.opposite) == left and max(root.newest, root.opposite) == right
            if not math.isfinite(samples[0, 3] + samples[depth, 3]):
                condition, trial = 0, 0.5 * (left + right)
            else:
                if condition == 0 or root.done or not same_bracket:
                    condition = changing
                    root = bracket(left, samples[0, condition], right, samples[depth, condition], root.tolerance)
                trial = root.trial
            trials += 1
            break
        for column in range(4):
            samples[0, column] = samples[depth, column]
        depth -= 1

    done = depth == 0 and taken == search.points.size
    if depth == 0 and not done:
        condition, trial, taken = 0, search.points[taken], taken + 1
    return IntervalSearch(done, trial, low, high, search.points, taken, samples, depth + 1, condition, root, trials)


@linked_inline
def _changing_condition(samples: np.ndarray, right: int) -> int:
    """A condition that fails at just one end of the stretch, or 0 if the stretch can hold no end of the interval."""
    changing = 0
    for column in range(1, 4):
        fails_left, fails_right = samples[0, column] < 0.0, samples[right, column] < 0.0
        if fails_left and fails_right:
            return 0
        if fails_left or fails_right:
            changing = column
    return changing
