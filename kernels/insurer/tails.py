"""Upper quantiles and tail means of a loss that is given as weighted points."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked


@linked
def _select(weight: np.ndarray, loss: np.ndarray, tail: float) -> tuple[float, float]:
    """The largest loss reached with probability `tail` or more, and the chance of exceeding it (quickselect)."""
    # Points often come ranked, worst first. The answer is then the least loss among the first few.
    least, reached, above = math.inf, 0.0, 0.0
    for index in range(len(loss)):
        least, reached = min(least, loss[index]), reached + weight[index]
        if reached >= tail:
            break
    for index in range(len(loss)):
        if loss[index] > least:
            above += weight[index]
    if above < tail:
        return least, above

    count = len(loss)
    candidates = np.empty(count, np.int64)
    for index in range(count):
        candidates[index] = index
    pivot, beyond = math.nan, 0.0
    for attempt in range(1, count + 1):
        # Pivots follow the golden ratio, which no natural order of the losses defeats.
        pivot = loss[candidates[int(attempt * 0.6180339887498949 % 1.0 * count)]]
        above = equal = 0.0
        for index in candidates[:count]:
            above += weight[index] if loss[index] > pivot else 0.0
            equal += weight[index] if loss[index] == pivot else 0.0
        upwards = beyond + above >= tail
        if not upwards and beyond + above + equal >= tail:
            return pivot, beyond + above
        kept = 0
        for index in candidates[:count]:
            candidates[kept] = index
            kept += loss[index] > pivot if upwards else loss[index] < pivot
        if kept == 0:
            return pivot, beyond + above
        count, beyond = kept, beyond if upwards else beyond + above + equal
    return pivot, beyond


@linked
def point_quantile(weight: np.ndarray, loss: np.ndarray, tail: float) -> float:
    """The loss exceeded with probability `tail`, where weighted points stand for a distribution.

    Within a point the quantile follows the gentler of the slopes to its neighbours. That is second-order accurate on
    the nodes of a smooth density, yet does not smear an atom across a gap.
    """
    value, beyond = _select(weight, loss, tail)
    higher, lower = math.inf, -math.inf
    for each in loss:
        higher = each if value < each < higher else higher
        lower = each if lower < each < value else lower
    own = higher_weight = lower_weight = 0.0
    for index in range(len(loss)):
        if math.isnan(loss[index]):
            return math.nan
        own += weight[index] if loss[index] == value else 0.0
        higher_weight += weight[index] if loss[index] == higher else 0.0
        lower_weight += weight[index] if loss[index] == lower else 0.0
    if higher == math.inf or lower == -math.inf:
        return value
    slope = 2.0 * min((higher - value) / (own + higher_weight), (value - lower) / (own + lower_weight))
    return value + slope * (beyond + 0.5 * own - tail)


@linked
def point_tail_mean(weight: np.ndarray, loss: np.ndarray, tail: float) -> float:
    """Mean of the worst `tail` of weighted points."""
    threshold = _select(weight, loss, tail)[0]
    excess = 0.0
    for index in range(len(loss)):
        excess += 0.0 if loss[index] <= threshold else weight[index] * (loss[index] - threshold)
    return threshold + excess / tail
