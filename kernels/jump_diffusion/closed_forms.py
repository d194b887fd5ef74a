"""The riskless par yield and the fair spread on deposits."""

import math
from functools import lru_cache

import numpy as np

from cocogrid.kernels.compiler.arithmetic import multiply_add
from cocogrid.kernels.compiler.jit import entry_point, linked, linked_inline
from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.numerics.normal import normal_cdf
from cocogrid.kernels.numerics.vector_math import ONE, ZERO, Single, fit_polynomial, polynomial

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)

# Deviations from the money beyond which a jump's time value, under 1e-7 of its peak, counts as nothing.
TIME_VALUE_REACH = 5.0
TIME_VALUE_DEGREE = 11


@linked
def _log_zero_price(terms: Terms, years: float) -> float:
    """Equations 5-7, rearranged to hold as the rate's volatility and reversion vanish."""
    speed = math.sqrt(terms.rate_reversion**2 + 2.0 * terms.rate_volatility**2)
    if speed * years < 1e-12:
        return -terms.rate * years
    decayed = -math.expm1(-speed * years) / speed
    convexity = terms.rate_volatility**2 * decayed / (terms.rate_reversion + speed)
    stretch = -math.log1p(-convexity) / convexity if convexity > 0.0 else 1.0
    long_yield = 2.0 * terms.rate_reversion * terms.rate_mean / (terms.rate_reversion + speed)
    return -long_yield * (years - decayed * stretch) - terms.rate * decayed / (1.0 - convexity)


@entry_point
def riskless_yield(terms: Terms) -> float:
    """The par yield of a continuous coupon (equation 8)."""
    annuity, end = 0.0, terms.maturity
    while end > 0.0:
        # Panels shrink towards the start, where the rate moves fastest.
        start = 0.5 * end if end > 0.25 else 0.0
        half = 0.5 * (end - start)
        for point in range(_NODES.size):
            annuity += half * _WEIGHTS[point] * math.exp(_log_zero_price(terms, start + half * (1.0 + _NODES[point])))
        end = start
    return -math.expm1(_log_zero_price(terms, terms.maturity)) / annuity + 0.0


@entry_point
def jump_shortfall(log_cover: float, jump_volatility: float) -> float:
    """Depositors' expected loss in a jump, after which assets are expected to cover them exp(`log_cover`) times."""
    if jump_volatility == 0.0:
        return max(-math.expm1(log_cover), 0.0)
    score = log_cover / jump_volatility - 0.5 * jump_volatility
    return max(normal_cdf(-score) - math.exp(log_cover) * normal_cdf(-score - jump_volatility), 0.0)


@linked
def log_mean_jump(terms: Terms) -> float:
    return terms.jump_mean + 0.5 * terms.jump_volatility**2


@entry_point
def deposit_spread(terms: Terms, capital: float) -> float:
    """Equation 20."""
    return terms.jump_rate * jump_shortfall(math.log1p(capital) + log_mean_jump(terms), terms.jump_volatility)


@lru_cache(maxsize=64)
def fit_time_value(jump_volatility: float) -> tuple[Single, ...]:
    """`jump_shortfall` from the money (-1) to TIME_VALUE_REACH deviations out of it (1), as a polynomial."""
    reach = TIME_VALUE_REACH * jump_volatility
    return fit_polynomial(
        lambda at: jump_shortfall(0.5 * reach * (at + 1.0), jump_volatility), -1, 1, TIME_VALUE_DEGREE
    )


@linked_inline
def quick_shortfall(cover: Single, log_cover: Single, time_value: tuple[Single, ...], per_log: Single) -> Single:
    """`jump_shortfall` for vector lanes; `per_log` maps the fit's reach onto a length of 2.

    The shortfall is a put. By put-call symmetry one smooth curve gives its time value on both sides of the money.
    """
    position = multiply_add(abs(log_cover), per_log, -ONE)
    beyond_intrinsic = polynomial(time_value, min(position, ONE)) if position < ONE else ZERO
    covered = min(cover, ONE)
    return multiply_add(covered, beyond_intrinsic, ONE - covered)
