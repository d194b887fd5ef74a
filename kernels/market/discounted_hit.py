"""The value of a payment made at the moment that a share touches a barrier (Rubinstein and Reiner 1991).

Distance and drift are in standard deviations over the whole horizon, as in `hitting`.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.market.hitting import FAR_TAIL, mills_ratio
from cocogrid.kernels.numerics.normal import normal_cdf, normal_pdf

_LEAST_SQUARED_SPEED = 1e-2
_points, _weights = np.polynomial.legendre.leggauss(64)
_POINTS, _WEIGHTS = 0.5 * (1.0 + _points), 0.5 * _weights


class DiscountedHit(NamedTuple):
    value: float
    by_distance: float
    by_distance_twice: float
    by_drift: float


@kernel
def _even_and_odd(distance: float, squared_speed: float) -> tuple[float, float]:
    """Mills' ratios at distance -+ speed: their sum, and their difference over the speed, which may be imaginary."""
    speed, reach = math.sqrt(abs(squared_speed)), 80.0 / (distance + math.sqrt(distance * distance + 80.0))
    even = odd = 0.0
    for index in range(_POINTS.size):
        at = reach * _POINTS[index]
        weight, angle = 2.0 * reach * _WEIGHTS[index] * math.exp(-at * (distance + 0.5 * at)), speed * at
        even += weight * (math.cosh(angle) if squared_speed > 0.0 else math.cos(angle))
        if angle == 0.0:
            odd += weight * at
        else:
            odd += weight * (math.sinh(angle) if squared_speed > 0.0 else math.sin(angle)) / speed
    return even, odd


@kernel
def discounted_hit(distance: float, drift: float, decay: float) -> DiscountedHit:
    """The mean of exp(-decay x the time of the hit) over the paths that hit, with the horizon as the unit of time."""
    density = math.exp(-decay) * normal_pdf(distance + drift)
    squared_speed = drift * drift + 2.0 * decay
    if squared_speed < _LEAST_SQUARED_SPEED:  # a negative decay can leave the closed form without a real root
        even, odd = _even_and_odd(distance, squared_speed)
        value = density * even
        by_distance = -drift * value - density * (squared_speed * odd + 2.0)
        by_drift = -distance * (value + drift * density * odd)
    else:
        speed = math.sqrt(squared_speed)
        # Speed plus and minus drift, without the cancellation that a low volatility brings.
        large = speed + abs(drift)
        plus, minus = (large, 2.0 * decay / large) if drift > 0.0 else (2.0 * decay / large, large)
        if distance - speed > FAR_TAIL:
            direct = density * mills_ratio(distance - speed)
        else:
            direct = math.exp(-distance * plus) * normal_cdf(speed - distance)
        reflected = density * mills_ratio(distance + speed)
        value = direct + reflected
        by_distance = minus * reflected - plus * direct - 2.0 * density
        by_drift = -distance * (plus * direct + minus * reflected) / speed
    by_distance_twice = 2.0 * (distance * density + decay * value - drift * by_distance)  # the pricing equation
    return DiscountedHit(value, by_distance, by_distance_twice, by_drift)
