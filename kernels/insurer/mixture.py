"""Upper quantiles and tail means of a loss that is a mixture of lognormals, a vector of its parts at a time."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    Vector,
    any_of,
    filled,
    multiply_add,
    read_row,
    total,
    vector_rows,
    where,
    write_row,
)
from cocogrid.kernels.numerics import vector_functions as lanewise

SATURATED_SCORE = 7.0  # beyond it a normal probability is taken as 0
_MAX_TRIALS = 300
_FIELDS = 4


class Parts(NamedTuple):
    """With each weight, the loss is `ceiling - exp(log_median + deviation * e)` for a standard normal e."""

    weight: Vector
    ceiling: Vector
    log_median: Vector
    deviation: Vector


class Mixture(NamedTuple):
    rows: np.ndarray
    vectors: int  # how many `Parts` they hold


@linked_inline
def room_for_parts(vectors: int) -> np.ndarray:
    return vector_rows(_FIELDS * vectors)


@linked_inline
def write_parts(rows: np.ndarray, index: int, parts: Parts) -> None:
    for field in range(_FIELDS):
        write_row(rows, _FIELDS * index + field, parts[field])


@linked_inline
def read_parts(rows: np.ndarray, index: int) -> Parts:
    row = _FIELDS * index
    return Parts(read_row(rows, row), read_row(rows, row + 1), read_row(rows, row + 2), read_row(rows, row + 3))


@linked_inline
def _score(parts: Parts, room: Vector) -> Vector:
    """The normal score at which the lognormal fills `room`."""
    return (lanewise.log(lanewise.at_least(room, 1e-300)) - parts.log_median) / parts.deviation


@linked
def _exceedance(mixture: Mixture, loss: float) -> tuple[float, float, float]:
    """The chance of exceeding `loss`, and its first two derivatives."""
    chance = slope = bend = filled(0.0)
    for index in range(mixture.vectors):
        parts = read_parts(mixture.rows, index)
        room = lanewise.at_least(parts.ceiling - loss, 1e-100)
        score = _score(parts, room)
        counts = score > -SATURATED_SCORE
        if any_of(counts):
            probability, density = lanewise.normal_cdf_and_pdf(score)
            weight, steepness = where(counts, parts.weight, 0.0), 1.0 / (parts.deviation * room)
            fall = weight * where(score < SATURATED_SCORE, density, 0.0) * steepness
            chance, slope = multiply_add(weight, probability, chance), slope - fall
            bend -= fall * steepness * (score + parts.deviation)
    return total(chance), total(slope), total(bend)


@linked
def mixture_quantile(mixture: Mixture, tail: float, guess: float, scale: float, tolerance: float) -> float:
    """The loss exceeded with probability `tail`, to that relative `tolerance` in the probability.

    Halley's method on the probability's logarithm. Where that stalls, steps grow from `scale`, which is roughly the
    loss per unit of normal score, until they bracket the quantile, and then bisect.
    """
    loss, low, high, longest, last_gap = guess, -math.inf, math.inf, scale, math.inf
    for _ in range(_MAX_TRIALS):
        chance, slope, bend = _exceedance(mixture, loss)
        gap = math.log(max(chance, 1e-300) / tail)
        if abs(gap) < tolerance:
            return loss
        low, high = (loss, high) if gap > 0.0 else (low, loss)
        if high - low < 1e-11 + 1e-15 * abs(loss):
            return loss
        newton = -gap * chance / slope
        trial = loss + newton / min(max(1.0 + 0.5 * newton * (bend / slope - slope / chance), 0.5), 2.0)
        if not (low < trial < high and abs(trial - loss) < 2.0 * longest and abs(gap) < 0.5 * last_gap):
            trial = 0.5 * (low + high) if high - low < math.inf else loss + math.copysign(longest, gap)
            longest *= 4.0
        loss, last_gap = trial, abs(gap)
    return math.nan


@linked
def mixture_excess(mixture: Mixture, loss: float) -> float:
    """Mean amount by which the mixture exceeds `loss`: a sum of put options."""
    excess = filled(0.0)
    for index in range(mixture.vectors):
        parts = read_parts(mixture.rows, index)
        room = parts.ceiling - loss
        score = _score(parts, room)
        counts = score > -SATURATED_SCORE
        if any_of(counts):
            mean = lanewise.exp(parts.log_median + 0.5 * parts.deviation * parts.deviation)
            paid = room * lanewise.normal_cdf_and_pdf(score)[0]
            cost = mean * lanewise.normal_cdf_and_pdf(score - parts.deviation)[0]
            excess += where(counts, parts.weight * (paid - cost), 0.0)
    return total(excess)
