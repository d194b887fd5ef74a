"""Discounting to the first time that assets fall to a level (Li 2015, eq. 2.12).

Assets follow dv = (drift v - coupons) dt + volatility v dW. The discount is f(assets) / f(level), where
f(v) = v^-decay M(decay, 1 + decay + growth, -z), M is Kummer's function and z = 2 coupons / (volatility^2 v).
M overflows or cancels at low volatility, so it is never formed: a continued fraction gives the elasticity
-v f'(v) / f(v), and the differential equation of f carries that down to the level.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    filled,
    load,
    multiply_add,
    store,
)
from cocogrid.kernels.numerics.kummer_terms import (
    deepen,
    extend,
    fraction_is_within,
    rescaled,
    series_is_within,
    series_result,
    start_fraction,
    start_series,
)

PRECISION = 1e-14

_MAX_TERMS = 200_000
_MAX_STEPS = 5_000
_TERMS_IN_REACH = 256  # a series within `taylor_reach` needs under 100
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


@linked_inline
def diffusion(rate: float, drift: float, volatility: float) -> Diffusion:
    """`rate` discounts; `drift` is that of the assets before coupons, usually rate - payout."""
    coupon_scale = 2.0 / (volatility * volatility)
    half_gap = 0.5 * (drift * coupon_scale - 1.0)
    larger = abs(half_gap) + math.sqrt(half_gap * half_gap + rate * coupon_scale)
    smaller = rate * coupon_scale / larger
    if half_gap > 0.0:
        return Diffusion(rate, larger, smaller, coupon_scale)
    return Diffusion(rate, smaller, larger, coupon_scale)


@linked_inline
def discount_and_annuity(rate: float, excess: float) -> tuple[float, float]:
    """Present values of 1 paid at the end of a passage with this `excess`, and of 1 a year until then."""
    return 1.0 / (1.0 + excess), 1.0 / (rate * (1.0 + 1.0 / excess))


@linked
def hit_discount(assets: float, level: float, coupons: float, motion: Diffusion) -> float:
    """E[exp(-rate tau)] for the time tau at which the assets first fall to `level`; 1 at or below it."""
    return 1.0 / (1.0 + passage(assets, level, coupons, motion, PRECISION).excess)


@linked
def hit_discount_slope(assets: float, level: float, coupons: float, motion: Diffusion) -> float:
    """Derivative of `hit_discount` in the assets; at the level itself, the derivative from above."""
    fall = passage(assets, level, coupons, motion, PRECISION)
    return -fall.start_elasticity / (assets * (1.0 + fall.excess))


@linked
def passage(assets: float, level: float, coupons: float, motion: Diffusion, precision: float) -> Passage:
    """The fall from `assets` to `level`, to about the relative `precision`."""
    argument = motion.coupon_scale * coupons / assets
    start = _elasticity(argument, motion, precision)
    if level <= 0.0:
        return Passage(math.inf, start, start)
    fall = max(assets - level, 0.0) / assets
    if fall <= taylor_reach(argument, motion):
        excess, end = _taylor_step(argument, start, fall, motion, precision)
        return Passage(excess, start, end)

    remaining = math.log(assets / level) if fall > 0.5 else -math.log1p(-fall)
    exponent, elasticity = 0.0, start
    for _ in range(_MAX_STEPS):
        if remaining <= 0.0 or exponent > _UNDERFLOW:
            return Passage(math.expm1(exponent), start, elasticity)
        length = min(remaining, -math.log1p(-taylor_reach(argument, motion)))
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


@linked
def passage_excesses(assets: np.ndarray, level: float, coupons: float, motion: Diffusion) -> np.ndarray:
    """The excess of the fall to `level` from each of the rising `assets`. Quick where they lie close together."""
    excesses, elasticity = np.empty(assets.size), math.nan
    for node in range(assets.size - 1, -1, -1):
        below = assets[node - 1] if node > 0 else level
        argument, fall = motion.coupon_scale * coupons / assets[node], (assets[node] - below) / assets[node]
        if fall <= taylor_reach(argument, motion) and not math.isnan(elasticity):
            excesses[node], elasticity = _taylor_step(argument, elasticity, fall, motion, PRECISION)
        else:
            excesses[node], _, elasticity = passage(assets[node], below, coupons, motion, PRECISION)
            if excesses[node] == math.inf:
                elasticity = math.nan
    for node in range(1, assets.size):
        step, before = excesses[node], excesses[node - 1]
        excesses[node] = step + before + step * before if max(step, before) < math.inf else math.inf
    return excesses


@linked
def dense_excesses(assets: np.ndarray, level: float, coupons: float, motion: Diffusion) -> np.ndarray:
    """`passage_excesses` for many assets within a Taylor step of each other: one series serves them all.

    An excess is precise relative to the largest that its series gives, not to itself.
    """
    excesses, terms, end = np.empty(assets.size), np.empty(_TERMS_IN_REACH), assets.size
    while end > 0:
        top, first = assets[end - 1], end - 1
        argument = motion.coupon_scale * coupons / top
        whole, bottom = passage(top, level, coupons, motion, PRECISION), top * (1.0 - taylor_reach(argument, motion))
        while first > 0 and assets[first - 1] >= bottom:
            first -= 1
        length = max(top - assets[first], 1e-100)
        series = start_series(argument, whole.start_elasticity, length / top, motion.decay, motion.growth)
        terms[0], terms[1], count = series.previous, series.term, 2
        while count < terms.size and not series_is_within(series, PRECISION):
            series = extend(series, count - 1.0)
            terms[count], count = series.term, count + 1
        unfilled = excesses[:end]
        for start in range(first, end, WIDTH):
            share = (top - load(assets, start)) * (1.0 / length)
            square, odd, even = share * share, filled(0.0), filled(terms[count - 1] if count % 2 else 0.0)
            for pair in range(count // 2 - 1, -1, -1):
                odd, even = multiply_add(odd, square, terms[2 * pair + 1]), multiply_add(even, square, terms[2 * pair])
            above = series.fall * share * multiply_add(odd, share, even)
            store(unfilled, start, (whole.excess - above) / (1.0 + above))
        end = first
    return excesses


@linked
def _elasticity(argument: float, motion: Diffusion, precision: float) -> float:
    fraction = start_fraction(argument, motion.decay, motion.growth)
    for _ in range(_MAX_TERMS):
        if fraction_is_within(fraction, precision) or math.isnan(fraction.gap):
            return fraction.upper / fraction.upper_divisor
        fraction = rescaled(deepen(fraction))
    return math.nan


@linked_inline
def stiffness_at(argument: float, motion: Diffusion) -> float:
    """Difference between the elasticities of the equation's two solutions. It is least where the drift changes sign."""
    net_drift = motion.decay - motion.growth - argument
    return math.sqrt(net_drift * net_drift + 4.0 * motion.decay * motion.growth)


@linked_inline
def taylor_reach(argument: float, motion: Diffusion) -> float:
    """The largest fall, as a share of the assets, that one Taylor step covers."""
    return min(_LONGEST_FALL, _STIFFNESS / (stiffness_at(argument, motion) + math.sqrt(_STIFFNESS * abs(argument))))


@linked_inline
def _smooth_reach(argument: float, motion: Diffusion) -> float:
    """The fall in log assets over which Gauss's rule integrates the elasticity; none where the drift turns."""
    stiffness = stiffness_at(argument, motion)
    if stiffness * stiffness < abs(argument) * (200.0 - 6.0 * min(math.log(motion.decay), 0.0)):
        return 0.0
    return min(1.0, math.log1p(0.35 * stiffness / abs(argument)))


@linked
def _taylor_step(
    argument: float, elasticity: float, fall: float, motion: Diffusion, precision: float
) -> tuple[float, float]:
    series = start_series(argument, elasticity, fall, motion.decay, motion.growth)
    for order in range(1, _MAX_TERMS):
        if series_is_within(series, precision):
            break
        series = extend(series, float(order))
    return series_result(series)
