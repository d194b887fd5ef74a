"""The dates of conversion and seizure, one at a time."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.falls import annuity
from cocogrid.kernels.numerics.passage_times import Law
from cocogrid.kernels.numerics.pde import history_at
from cocogrid.kernels.structural.dated import timing
from cocogrid.kernels.structural.dated.timing import _ORDER, _POINTS, _WEIGHTS, Timing

_PARTIAL = timing._PARTIAL.reshape(_ORDER, _ORDER).T.copy()


@linked
def scaled_density(law: Law, step: int, time: float) -> float:
    length = law.times[step + 1] - law.times[step]
    density = history_at(law.history, step, (time - law.times[step]) / length)[1] / length
    return density * math.exp(law.growth * time - law.offset) if law.growth != 0.0 else density


@linked
def convolve(conversion: Law, seizure: Law, rate: float) -> Timing:
    maturity = conversion.times[-1]
    rows = np.empty((4, _ORDER * (conversion.times.size + seizure.times.size + 64)))
    seized, earned = np.empty(_ORDER), np.empty(_ORDER)
    seizure_scale = math.exp(seizure.log_scale)
    # A rare conversion comes just before maturity, if at all.
    shortest = max(1.0 / conversion.growth, 1e-15 * maturity) if conversion.growth > 0.0 else maturity
    early, late, count, latest = conversion.times.size - 2, 0, 0, maturity
    start = total = forgone = seized_before = earned_before = 0.0
    while early >= 0 and late < seizure.times.size - 1:
        early_end, late_end = maturity - conversion.times[early], seizure.times[late + 1]
        end = min(early_end, late_end, start + max(start, shortest))
        # Dates are followed from both ends, since either law can have steps too short to show from the other end.
        earliest = conversion.times[early] if end == early_end else maturity - end
        length = end - start if start < latest else latest - earliest
        for point in range(_ORDER):
            left = start + length * _POINTS[point]
            full_annuity = annuity(rate, left)
            weight = length * _WEIGHTS[point] * scaled_density(conversion, early, latest - length * _POINTS[point])
            total, forgone = total + weight, forgone + weight * full_annuity
            rows[0, count + point], rows[1, count + point], rows[3, count + point] = left, weight, full_annuity
            seized[point] = length * seizure_scale * scaled_density(seizure, late, left)
            earned[point] = seized[point] * full_annuity
        for point in range(_ORDER):
            chance, before_seizure = seized_before, earned_before
            for other in range(_ORDER):
                chance += _PARTIAL[point, other] * seized[other]
                before_seizure += _PARTIAL[point, other] * earned[other]
            rows[2, count] = max(chance - rate * before_seizure, 0.0)
            rows[3, count] = before_seizure + rows[3, count] * (1.0 - chance)
            count += 1
        for point in range(_ORDER):
            seized_before += _WEIGHTS[point] * seized[point]
            earned_before += _WEIGHTS[point] * earned[point]
        start, latest = end, earliest
        early, late = early - (end == early_end), late + (end == late_end < maturity)

    for date in range(count):
        rows[1, date] /= total
    scale = math.exp(conversion.log_scale)
    paid = annuity(rate, maturity) - scale * forgone
    return Timing(scale * total, paid, rows[0, :count], rows[1, :count], rows[2, :count], rows[3, :count])
