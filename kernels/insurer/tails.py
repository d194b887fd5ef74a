"""Upper quantiles and tail means of a loss that is a weighted mixture."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.normal import normal_cdf, normal_quantile
from cocogrid.kernels.numerics.roots import bracket, narrow

SATURATED_SCORE = 7.0  # beyond it a normal probability is taken as 0 or 1
SCORE_TOLERANCE = 1e-7
MAX_WIDENINGS = 200


class Mixture(NamedTuple):
    """With each weight, the loss is `ceiling - exp(log_median + deviation * e)` for a standard normal e."""

    weight: np.ndarray
    ceiling: np.ndarray
    log_median: np.ndarray
    deviation: np.ndarray


@linked
def _excess_score(mixture: Mixture, loss: float, tail_score: float) -> float:
    """How far the chance of exceeding `loss` lies above the tail's, in normal scores, where it is nearly linear."""
    chance = 0.0
    for part in range(len(mixture.weight)):
        room = mixture.ceiling[part] - loss
        if room > 0.0:
            score = (math.log(room) - mixture.log_median[part]) / mixture.deviation[part]
            if score > -SATURATED_SCORE:
                chance += mixture.weight[part] * (normal_cdf(score) if score < SATURATED_SCORE else 1.0)
    return normal_quantile(min(max(chance, 1e-15), 1.0 - 1e-15)) - tail_score


@linked
def mixture_quantile(mixture: Mixture, tail: float, guess: float, scale: float) -> float:
    """The loss exceeded with probability `tail`. `scale` is roughly the loss per unit of normal score near `guess`."""
    tail_score = normal_quantile(tail)
    near = far = guess
    near_value = far_value = _excess_score(mixture, guess, tail_score)
    step = 1.1 * scale * far_value
    for _ in range(MAX_WIDENINGS):
        if abs(far_value) < SCORE_TOLERANCE:
            return far
        if near_value * far_value < 0.0:
            break
        near, near_value = far, far_value
        far += step
        far_value = _excess_score(mixture, far, tail_score)
        # Aim a little past the secant's root, and grow at least geometrically once that has failed.
        secant = 1.2 * far_value / (near_value - far_value)
        step *= min(secant, 8.0) if secant > 0.0 else 8.0
    search = bracket(near, near_value, far, far_value, 1e-11)
    while not search.done:
        value = _excess_score(mixture, search.trial, tail_score)
        if abs(value) < SCORE_TOLERANCE:
            return search.trial
        search = narrow(search, value)
    return search.root


@linked
def mixture_excess(mixture: Mixture, loss: float) -> float:
    """Mean amount by which the mixture exceeds `loss`: a sum of put options."""
    excess = 0.0
    for part in range(len(mixture.weight)):
        room, deviation = mixture.ceiling[part] - loss, mixture.deviation[part]
        if room > 0.0:
            score = (math.log(room) - mixture.log_median[part]) / deviation
            if score > -SATURATED_SCORE:
                mean = math.exp(mixture.log_median[part] + 0.5 * deviation * deviation)
                excess += mixture.weight[part] * (room * normal_cdf(score) - mean * normal_cdf(score - deviation))
    return excess


@linked
def _select(weight: np.ndarray, loss: np.ndarray, tail: float) -> tuple[float, float]:
    """The largest loss reached with probability `tail` or more, and the chance of exceeding it (quickselect)."""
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
