"""Single-precision functions that a compiled loop can run in vector lanes, where the library's cannot.

Arguments and results are float32. One Python float in an expression makes it double and halves the lanes.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from cocogrid.kernels.compiler.arithmetic import multiply_add
from cocogrid.kernels.compiler.jit import inlined

# Type checkers know little of how numpy's scalars combine, and numba checks these types when it compiles.
Single = Any

ZERO, HALF, ONE = np.float32(0.0), np.float32(0.5), np.float32(1.0)


def fit_polynomial(function: Callable[[float], float], low: float, high: float, degree: int) -> tuple[Single, ...]:
    """Coefficients for `polynomial`, from interpolation at Chebyshev points. The interval should lie near zero."""
    fitted = Chebyshev.interpolate(np.vectorize(function), degree, (low, high)).convert(kind=Polynomial).coef
    return tuple(np.pad(fitted, (0, degree + 1 - fitted.size))[::-1].astype(np.float32))


@inlined
def polynomial(coefficients: tuple[Single, ...], argument: Single) -> Single:
    """The highest power's coefficient comes first."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = multiply_add(total, argument, coefficient)
    return total


_LOG_TWO, _PER_LOG_TWO = np.float32(math.log(2.0)), np.float32(1.0 / math.log(2.0))
_LARGEST_EXPONENT = np.float32(60.0)
_MANTISSA_BITS = 23
# Adding this rounds to a whole number, which is then left in the sum's lowest bits.
_ROUNDER = np.float32(1.5 * 2**_MANTISSA_BITS)
_ROOT_HALF_BITS = np.float32(math.sqrt(0.5)).view(np.int32)

_EXP = (*fit_polynomial(lambda x: math.expm1(x) / x, -0.35, 0.3501, 4), ONE)
_ATANH = fit_polynomial(lambda square: 2.0 * math.atanh(math.sqrt(square)) / math.sqrt(square), 0.0, 0.0295, 3)
_SINE = fit_polynomial(lambda square: math.sin(math.sqrt(square)) / math.sqrt(square), 0.0, math.pi**2 / 4, 4)
_COSINE = fit_polynomial(lambda square: math.cos(math.sqrt(square)), 0.0, math.pi**2 / 4, 4)


@inlined
def exp(exponent: Single) -> Single:
    """To 4e-7 of itself. Exponents are clipped to +-60, so that results can be multiplied without overflow."""
    exponent = min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    shifted = multiply_add(exponent, _PER_LOG_TWO, _ROUNDER)
    fraction = polynomial(_EXP, multiply_add(_ROUNDER - shifted, _LOG_TWO, exponent))
    doublings = np.float32(shifted).view(np.int32) << _MANTISSA_BITS
    return np.int32(np.float32(fraction).view(np.int32) + doublings).view(np.float32)


@inlined
def log(positive: Single) -> Single:
    """To 3e-7 of itself, for a finite argument of at least 1e-37."""
    bits = np.float32(positive).view(np.int32)
    doublings = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (doublings << _MANTISSA_BITS)).view(np.float32)
    ratio = (mantissa - ONE) / (mantissa + ONE)
    return multiply_add(np.float32(doublings), _LOG_TWO, ratio * polynomial(_ATANH, ratio * ratio))


@inlined
def sine_and_cosine(angle: Single) -> tuple[Single, Single]:
    """To 3e-7, for an angle within a quarter turn of zero."""
    square = angle * angle
    return angle * polynomial(_SINE, square), polynomial(_COSINE, square)
