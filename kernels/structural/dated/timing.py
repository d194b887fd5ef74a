"""The dates at which conversion can come, each with the prospect of seizure over the time that is then left."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    filled,
    load,
    multiply_add,
    store,
    total,
)
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.falls import annuity
from cocogrid.kernels.numerics.passage_times import Law, scaled_density

_ORDER = 5
_points, _weights = np.polynomial.legendre.leggauss(_ORDER)
_POINTS = 0.5 * (1.0 + _points)
_WEIGHTS = 0.5 * _weights
# Row i integrates the polynomial through a panel's points from the panel's start to point i. It is kept by columns.
_POWERS = np.vander(_POINTS, increasing=True)
_PARTIAL = ((_POWERS * _POINTS[:, None] / np.arange(1, _ORDER + 1)) @ np.linalg.inv(_POWERS)).ravel(order="F")


class Timing(NamedTuple):
    discount: float  # E[exp(-rate tau); tau <= maturity], for the time tau of conversion
    annuity: float  # present value of 1 a year until conversion or maturity
    time_left: np.ndarray  # at each date; rising
    weight: np.ndarray  # each date's share of `discount`
    seizure_discount: np.ndarray  # as `discount`, from that date to seizure
    seizure_annuity: np.ndarray


@linked
def convolve(conversion: Law, seizure: Law, rate: float) -> Timing:
    """`conversion` is discounted at `rate` and `seizure` is not. Gauss's rule runs between the steps of both laws."""
    maturity = conversion.times[-1]
    rows = np.empty((6, _ORDER * (conversion.times.size + seizure.times.size + 64) + WIDTH))
    time_left, weights, discounts, annuities, seized, earned = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    seizure_scale = math.exp(seizure.log_scale)
    # A rare conversion comes just before maturity, if at all.
    shortest = max(1.0 / conversion.growth, 1e-15 * maturity) if conversion.growth > 0.0 else maturity
    early, late, count, latest, start = conversion.times.size - 2, 0, 0, maturity, 0.0
    mass = forgone = filled(0.0)
    # A panel's spare lanes have no weight, and the next panel overwrites them.
    while early >= 0 and late < seizure.times.size - 1:
        early_end, late_end = maturity - conversion.times[early], seizure.times[late + 1]
        end = min(early_end, late_end, start + max(start, shortest))
        # Dates are followed from both ends, since either law can have steps too short to show from the other end.
        earliest = conversion.times[early] if end == early_end else maturity - end
        length = end - start if start < latest else latest - earliest
        for point in range(0, _ORDER, WIDTH):
            offset = length * load(_POINTS, point)
            left = start + offset
            full_annuity = lanewise.annuity(rate, left)
            weight = length * load(_WEIGHTS, point) * scaled_density(conversion, early, latest - offset)
            mass, forgone = mass + weight, forgone + weight * full_annuity
            density = length * seizure_scale * scaled_density(seizure, late, left)
            store(time_left, count + point, left)
            store(weights, count + point, weight)
            store(annuities, count + point, full_annuity)
            store(seized, count + point, density)
            store(earned, count + point, density * full_annuity)
        start, latest, count = end, earliest, count + _ORDER
        early, late = early - (end == early_end), late + (end == late_end < maturity)

    _accumulate(seized[:count], discounts)
    _accumulate(earned[:count], seized)
    discount = total(mass)
    for date in range(0, count, WIDTH):
        chance, before_seizure = load(discounts, date), load(seized, date)
        store(weights, date, load(weights, date) / discount)
        store(discounts, date, lanewise.at_least(chance - rate * before_seizure, 0.0))
        store(annuities, date, before_seizure + load(annuities, date) * (1.0 - chance))
    scale = math.exp(conversion.log_scale)
    paid = annuity(rate, maturity) - scale * total(forgone)
    return Timing(scale * discount, paid, time_left[:count], weights[:count], discounts[:count], annuities[:count])


@linked
def _accumulate(densities: np.ndarray, integrals: np.ndarray) -> None:
    """From the first panel's start to each point. The densities are per panel, not per year."""
    before = 0.0
    for first in range(0, densities.size, _ORDER):
        for point in range(0, _ORDER, WIDTH):
            within = filled(0.0)
            for other in range(_ORDER):
                density = densities[np.uint64(first + other)]
                within = multiply_add(load(_PARTIAL, other * _ORDER + point), density, within)
            store(integrals, first + point, before + within)
        whole = 0.0
        for other in range(_ORDER):
            whole += _WEIGHTS[other] * densities[np.uint64(first + other)]
        before += whole


@linked
def average(timing: Timing, values: np.ndarray) -> float:
    """Over conversions before maturity, each weighted by its discounted probability."""
    sums = filled(0.0)
    for date in range(0, values.size, WIDTH):
        sums = multiply_add(load(timing.weight, date), load(values, date), sums)
    return total(sums)
