"""The library's functions for `compiler.vectors`, in double precision and with no call or branch."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    Vector,
    binary_exponent,
    filled,
    load,
    multiply_add,
    power_of_two,
    total,
    where,
)

_LOG_TWO, _ROOT_TWO, _ROOT_TWO_PI = math.log(2.0), math.sqrt(2.0), math.sqrt(2.0 * math.pi)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number
_LARGEST_EXPONENT = 700.0
_FARTHEST_SCORE, _LEAST_TAIL = 9.0, 1e-8


def _fit(function: Callable[[float], float], low: float, high: float, degree: int) -> tuple[float, ...]:
    fitted = Chebyshev.interpolate(np.vectorize(function), degree, (low, high))
    return tuple(fitted.convert(kind=Polynomial).coef[::-1].tolist())


def _mills_ratio(shrunk: float) -> float:
    """The tail over the density, at the score that 4 / (4 + score) has shrunk."""
    score = 4.0 / shrunk - 4.0
    return 0.5 * math.erfc(score / _ROOT_TWO) / NormalDist().pdf(score)


def _quantile_gap(inverse: float) -> float:
    """What a quantile lies above -sqrt(-2 log p), given the inverse of that root."""
    return NormalDist().inv_cdf(math.exp(-0.5 / inverse**2)) + 1.0 / inverse


_EXPM1 = tuple(1.0 / math.factorial(power) for power in range(12, 0, -1))
_ATANH = tuple(2.0 / power for power in range(19, 0, -2))
_MILLS = _fit(_mills_ratio, 4.0 / (4.0 + _FARTHEST_SCORE), 1.0, 11)
_QUANTILE = _fit(_quantile_gap, (-2.0 * math.log(_LEAST_TAIL)) ** -0.5, (2.0 * _LOG_TWO) ** -0.5, 13)


@linked_inline
def at_least(vector: Vector, low: Vector) -> Vector:
    """NaN stays NaN, here and in `at_most`."""
    return where(vector < low, low, vector)


@linked_inline
def at_most(vector: Vector, high: Vector) -> Vector:
    return where(vector > high, high, vector)


@linked_inline
def _polynomial(coefficients: tuple[float, ...], argument: Vector) -> Vector:
    """An even number of coefficients, the highest power's first. Odd and even powers are two chains that overlap."""
    square, odd, even = argument * argument, filled(coefficients[0]), filled(coefficients[1])
    for pair in range(1, len(coefficients) // 2):
        odd = multiply_add(odd, square, coefficients[2 * pair])
        even = multiply_add(even, square, coefficients[2 * pair + 1])
    return multiply_add(odd, argument, even)


@linked_inline
def _exp_parts(exponent: Vector) -> tuple[Vector, Vector]:
    """A power of two, and the share by which the exponential exceeds it. Exponents are clipped to +-700."""
    exponent = at_most(at_least(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    doublings = multiply_add(exponent, 1.0 / _LOG_TWO, _ROUNDER) - _ROUNDER
    rest = multiply_add(doublings, -_LOG_TWO, exponent)
    return power_of_two(doublings), rest * _polynomial(_EXPM1, rest)


@linked_inline
def exp(exponent: Vector) -> Vector:
    scale, excess = _exp_parts(exponent)
    return multiply_add(scale, excess, scale)


@linked_inline
def expm1(exponent: Vector) -> Vector:
    scale, excess = _exp_parts(exponent)
    return multiply_add(scale, excess, scale - 1.0)


@linked_inline
def _log(positive: Vector, over_one: Vector) -> Vector:
    doublings = binary_exponent(_ROOT_TWO * positive)
    excess = where(doublings == 0.0, over_one, positive * power_of_two(-doublings) - 1.0)
    ratio = excess / (2.0 + excess)
    return multiply_add(doublings, _LOG_TWO, ratio * _polynomial(_ATANH, ratio * ratio))


@linked_inline
def log(positive: Vector) -> Vector:
    """For arguments from 1e-307 to 1e307."""
    return _log(positive, positive - 1.0)


@linked_inline
def log1p(excess: Vector) -> Vector:
    return _log(1.0 + excess, excess)


@linked_inline
def annuity(rate: float, time: Vector) -> Vector:
    """Present value of 1 a year until `time`."""
    return where(abs(rate * time) > 1e-200, expm1(-rate * time) * (-1.0 / rate), time)


@linked_inline
def normal_cdf_and_pdf(score: Vector) -> tuple[Vector, Vector]:
    """The smaller tail is good to 1e-9 of itself, out to a score of 9."""
    density = exp(-0.5 * score * score) * (1.0 / _ROOT_TWO_PI)
    tail = density * _polynomial(_MILLS, 4.0 / (4.0 + at_most(abs(score), _FARTHEST_SCORE)))
    return where(score < 0.0, tail, 1.0 - tail), density


@linked_inline
def normal_quantile(probability: Vector) -> Vector:
    """To 1e-7. Tails are taken as 1e-8 at least."""
    root = math.sqrt(-2.0 * log(at_least(at_most(probability, 1.0 - probability), _LEAST_TAIL)))
    score = _polynomial(_QUANTILE, 1.0 / root) - root
    return where(probability < 0.5, score, -score)


@linked
def array_sum(values: np.ndarray) -> float:
    sums = filled(0.0)
    for start in range(0, values.size, WIDTH):
        sums += load(values, start)
    return total(sums)
