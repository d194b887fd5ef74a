"""Discounting to the first time that assets fall to a level (Li 2015, eq. 2.12).

Assets follow dv = (drift v - coupons) dt + volatility v dW. The discount is f(assets) / f(level), where
f(v) = v^-decay M(decay, 1 + decay + growth, -z), M is Kummer's function and z = 2 coupons / (volatility^2 v).
M overflows or cancels at low volatility, so it is never formed: a continued fraction gives the elasticity
-v f'(v) / f(v), and the differential equation of f carries that down to the level.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.jit import inlined, kernel

PRECISION = 1e-14

_CURVE_PRECISION = 1e-12
_MAX_TERMS = 200_000
_MAX_STEPS = 5_000
# The equation's unwanted solution changes by at most exp(_STIFFNESS) over a Taylor step, which keeps rounding small.
_STIFFNESS = 24.0
_LONGEST_FALL = 0.3
_UNDERFLOW = 750.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Diffusion(NamedTuple):
    """Without coupons, v^-decay and v^growth solve the pricing equation."""

    rate: float
    decay: float
    growth: float
    coupon_scale: float  # 2 / volatility^2


class Passage(NamedTuple):
    """A fall from the assets to a level."""

    excess: float  # 1 / discount - 1, which keeps its precision where the discount is nearly 1
    start_elasticity: float
    end_elasticity: float


class OddsCurve(NamedTuple):
    """The odds u / (1 - u) of a discount u, as a cubic in the change of coupons."""

    value: float
    linear: float
    quadratic: float
    cubic: float


@inlined
def diffusion(rate: float, drift: float, volatility: float) -> Diffusion:
    """`rate` discounts; `drift` is that of the assets before coupons, usually rate - payout."""
    coupon_scale = 2.0 / (volatility * volatility)
    half_gap = 0.5 * (drift * coupon_scale - 1.0)
    larger = abs(half_gap) + math.sqrt(half_gap * half_gap + rate * coupon_scale)
    smaller = rate * coupon_scale / larger
    if half_gap > 0.0:
        return Diffusion(rate, larger, smaller, coupon_scale)
    return Diffusion(rate, smaller, larger, coupon_scale)


@kernel
def hit_discount(assets: float, level: float, coupons: float, motion: Diffusion) -> float:
    """E[exp(-rate tau)] for the time tau at which the assets first fall to `level`; 1 at or below it."""
    return 1.0 / (1.0 + passage(assets, level, coupons, motion, PRECISION).excess)


@kernel
def hit_discount_slope(assets: float, level: float, coupons: float, motion: Diffusion) -> float:
    """Derivative of `hit_discount` in the assets; at the level itself, the derivative from above."""
    fall = passage(assets, level, coupons, motion, PRECISION)
    return -fall.start_elasticity / (assets * (1.0 + fall.excess))


@kernel
def passage(assets: float, level: float, coupons: float, motion: Diffusion, precision: float) -> Passage:
    """The fall from `assets` to `level`, to about the relative `precision`."""
    argument = motion.coupon_scale * coupons / assets
    start = _elasticity(argument, motion, precision)
    if level <= 0.0:
        return Passage(math.inf, start, start)
    fall = max(assets - level, 0.0) / assets
    if fall <= _taylor_reach(argument, motion):
        excess, end = _taylor_step(argument, start, fall, motion, precision)
        return Passage(excess, start, end)

    remaining = math.log(assets / level) if fall > 0.5 else -math.log1p(-fall)
    exponent, elasticity = 0.0, start
    for _ in range(_MAX_STEPS):
        if remaining <= 0.0 or exponent > _UNDERFLOW:
            return Passage(math.expm1(exponent), start, elasticity)
        length = min(remaining, -math.log1p(-_taylor_reach(argument, motion)))
        smooth_length = min(remaining, _smooth_reach(argument, motion))
        if smooth_length > 2.0 * length:
            length = smooth_length
            for node in range(_NODES.size):
                inside = argument * math.exp(0.5 * length * (1.0 + _NODES[node]))
                exponent += 0.5 * length * _WEIGHTS[node] * _elasticity(inside, motion, precision)
            elasticity = _elasticity(argument * math.exp(length), motion, precision)
        else:
            excess, elasticity = _taylor_step(argument, elasticity, -math.expm1(-length), motion, precision)
            exponent += math.log1p(excess)
        argument *= math.exp(length)
        remaining -= length
    return Passage(math.nan, start, math.nan)


@kernel
def odds_curve(assets: float, level: float, coupons: float, motion: Diffusion) -> OddsCurve:
    """The Taylor expansion about `coupons`, which the equation of the elasticity supplies at almost no cost."""
    fall = passage(assets, level, coupons, motion, _CURVE_PRECISION)
    odds, unit = 1.0 / fall.excess, 1.0 / coupons
    if odds == 0.0:
        return OddsCurve(0.0, 0.0, 0.0, 0.0)
    # Derivatives in log coupons, first of -log u and then of the odds.
    start = _elasticity_slopes(motion.coupon_scale * coupons / assets, fall.start_elasticity, motion)
    end = _elasticity_slopes(motion.coupon_scale * coupons / level, fall.end_elasticity, motion)
    first, second, third = fall.end_elasticity - fall.start_elasticity, end[0] - start[0], end[1] - start[1]
    spread, skew = odds * (1.0 + odds), 1.0 + 2.0 * odds
    linear = -spread * first
    quadratic = spread * (skew * first * first - second)
    cubic = spread * (3.0 * skew * first * second - (1.0 + 6.0 * spread) * first * first * first - third)
    return OddsCurve(
        odds,
        linear * unit,
        (quadratic - linear) * (0.5 * unit * unit),
        (cubic - 3.0 * quadratic + 2.0 * linear) * (unit * unit * unit * (1.0 / 6.0)),
    )


@inlined
def rough_odds(assets: float, level: float, coupons: float, motion: Diffusion) -> OddsCurve:
    """A straight line that is usually within a few percent of the odds: good for a first guess, and no more."""
    middle = 2.0 / (assets + level)
    argument = motion.coupon_scale * coupons * middle
    stiffness = _stiffness(argument, motion)
    bend = argument / stiffness
    elasticity = 0.5 * (motion.decay - motion.growth - argument + stiffness) * (1.0 + bend / stiffness)
    exponent = (assets - level) * middle * elasticity
    odds = 1.0 / (exponent * (1.0 + exponent * (0.5 + exponent * (1.0 / 6.0))))
    return OddsCurve(odds, odds * (1.0 + 0.5 * exponent) * bend / coupons, 0.0, 0.0)


@inlined
def _elasticity_slopes(argument: float, elasticity: float, motion: Diffusion) -> tuple[float, float]:
    """First and second derivatives in the logarithm of the argument."""
    pull = motion.decay - motion.growth - argument - elasticity
    first = motion.decay * motion.growth + pull * elasticity
    return first, (pull - elasticity) * first - argument * elasticity


@kernel
def _elasticity(argument: float, motion: Diffusion, precision: float) -> float:
    """-v f'(v) / f(v), from the contiguous relations of M.

    The elasticity is (a e + b) / (e + d), where e is the elasticity with decay one higher (or growth, if coupons are
    negative). Every coefficient is positive, so nothing cancels, and e = 0 and e = inf bound the value from both sides.
    """
    size = abs(argument)
    if argument >= 0.0:
        rising, fixed = motion.decay, motion.growth
        a, a_step, d, d_step = rising, 1.0, fixed + size, 0.0
    else:
        rising, fixed = motion.growth + 1.0, motion.decay
        a, a_step, d, d_step = fixed + size, 0.0, rising, 1.0
    upper, upper_divisor, lower, lower_divisor, gap = a, 1.0, rising * fixed, d, rising * size
    for _ in range(_MAX_TERMS):
        if not gap > precision * lower * upper_divisor:
            return upper / upper_divisor
        rising, a, d = rising + 1.0, a + a_step, d + d_step
        b = rising * fixed
        upper, lower = upper * a + lower, upper * b + lower * d
        upper_divisor, lower_divisor = upper_divisor * a + lower_divisor, upper_divisor * b + lower_divisor * d
        gap *= rising * size
        if lower_divisor > 1e100:
            upper, upper_divisor = upper * 1e-80, upper_divisor * 1e-80
            lower, lower_divisor, gap = lower * 1e-80, lower_divisor * 1e-80, gap * 1e-160
    return math.nan


@inlined
def _stiffness(argument: float, motion: Diffusion) -> float:
    """Difference between the elasticities of the equation's two solutions. It is least where the drift changes sign."""
    net_drift = motion.decay - motion.growth - argument
    return math.sqrt(net_drift * net_drift + 4.0 * motion.decay * motion.growth)


@inlined
def _taylor_reach(argument: float, motion: Diffusion) -> float:
    """The largest fall, as a share of the assets, that one Taylor step covers."""
    return min(_LONGEST_FALL, _STIFFNESS / (_stiffness(argument, motion) + math.sqrt(_STIFFNESS * abs(argument))))


@inlined
def _smooth_reach(argument: float, motion: Diffusion) -> float:
    """The fall in log assets over which Gauss's rule integrates the elasticity; none where the drift turns."""
    stiffness = _stiffness(argument, motion)
    if stiffness * stiffness < abs(argument) * (200.0 - 6.0 * min(math.log(motion.decay), 0.0)):
        return 0.0
    return min(1.0, math.log1p(0.35 * stiffness / abs(argument)))


@kernel
def _taylor_step(
    argument: float, elasticity: float, fall: float, motion: Diffusion, precision: float
) -> tuple[float, float]:
    """f(v (1 - fall)) / f(v) - 1 and the elasticity there, as a power series in `fall`. Downwards it is stable."""
    drift = motion.decay - motion.growth + 1.0
    discounting = motion.decay * motion.growth
    # Terms are divided by `fall`, so that a fall of zero needs no case of its own.
    previous, term = elasticity, 0.5 * fall * ((drift - argument) * elasticity + discounting)
    total, slope = previous + term, previous + 2.0 * term
    order = 1.0
    for _ in range(_MAX_TERMS):
        if not order * (abs(previous) + abs(term)) > precision * total:
            break
        scale = fall / ((order + 1.0) * (order + 2.0))
        near = (order + 1.0) * (2.0 * order + drift - argument) * scale
        far = (discounting - order * (order - 1.0 + drift)) * fall * scale
        previous, term = term, near * term + far * previous
        total += term
        slope += (order + 2.0) * term
        order += 1.0
    excess = fall * total
    return excess, slope * (1.0 - fall) / (1.0 + excess)
