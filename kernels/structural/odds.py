"""How the odds u / (1 - u) of a discount u move with the coupons, for many banks side by side."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.columns import Columns, columns
from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.kummer import Diffusion, Passage, passage, stiffness_at, taylor_reach
from cocogrid.kernels.numerics.kummer_terms import (
    Fraction,
    Series,
    deepen,
    extend,
    fraction_is_within,
    rescaled,
    series_is_within,
    series_result,
    start_fraction,
    start_series,
)

_PRECISION = 1e-13
# In rounds of four terms. The rare fall that needs more is left to `passage`, so that it holds up no other.
_FRACTION_ROUNDS, _SERIES_ROUNDS = 100, 30
# An expansion is trusted while its terms are below these shares of the odds; what it omits is far smaller again.
_FIRST_TERM, _LAST_TERM = 0.02, 2e-8


class Fall(NamedTuple):
    assets: float
    level: float
    coupons: float
    motion: Diffusion


class OddsCurve(NamedTuple):
    """The odds as a cubic in the change from `coupons`."""

    coupons: float
    value: float
    linear: float
    quadratic: float
    cubic: float
    rough: bool


@linked_inline
def rough_curve(fall: Fall) -> OddsCurve:
    """A straight line that is usually within a few percent of the odds: good for a first guess, and no more."""
    assets, level, coupons, motion = fall
    middle = 2.0 / (assets + level)
    argument = motion.coupon_scale * coupons * middle
    stiffness = stiffness_at(argument, motion)
    bend = argument / stiffness
    elasticity = 0.5 * (motion.decay - motion.growth - argument + stiffness) * (1.0 + bend / stiffness)
    exponent = (assets - level) * middle * elasticity
    odds = 1.0 / (exponent * (1.0 + exponent * (0.5 + exponent * (1.0 / 6.0))))
    return OddsCurve(coupons, odds, odds * (1.0 + 0.5 * exponent) * bend / coupons, 0.0, 0.0, True)


@linked_inline
def curve_holds(curve: OddsCurve, coupons: float) -> bool:
    shift = coupons - curve.coupons
    first, last = abs(curve.linear * shift), abs(curve.cubic * shift * shift * shift)
    vanished = (curve.value == 0.0) & (shift != 0.0)
    return (first <= _FIRST_TERM * curve.value) & (last <= _LAST_TERM * curve.value) & (not (curve.rough | vanished))


@linked_inline
def odds_and_slope(curve: OddsCurve, coupons: float) -> tuple[float, float]:
    shift = coupons - curve.coupons
    value = curve.value + shift * curve.linear + shift * shift * (curve.quadratic + shift * curve.cubic)
    return value, curve.linear + shift * (2.0 * curve.quadratic + 3.0 * shift * curve.cubic)


@linked
def expand(falls: Columns[Fall], curves: Columns[OddsCurve], count: int) -> None:
    """Fill `curves` for the first `count` falls. A lane stops once it has converged, so it owes nothing to others."""
    fractions, series, passages = columns(Fraction), columns(Series), columns(Passage)
    for lane in range(count):
        fall = falls[lane]
        fractions[lane] = start_fraction(_argument(fall, fall.assets), fall.motion.decay, fall.motion.growth)
    for _ in range(_FRACTION_ROUNDS):
        unfinished = 0
        for lane in range(count):
            fraction = fractions[lane]
            deeper = rescaled(deepen(deepen(deepen(deepen(fraction)))))
            fractions[lane] = fraction = fraction if fraction_is_within(fraction, _PRECISION) else deeper
            unfinished += not fraction_is_within(fraction, _PRECISION)
        if unfinished == 0:
            break

    for lane in range(count):
        fall, fraction = falls[lane], fractions[lane]
        length, start = (fall.assets - fall.level) / fall.assets, fraction.upper / fraction.upper_divisor
        in_reach = fraction_is_within(fraction, _PRECISION) & (length <= taylor_reach(fraction.argument, fall.motion))
        start = start if in_reach else math.nan
        series[lane] = start_series(fraction.argument, start, length, fall.motion.decay, fall.motion.growth)
    order = 1.0
    for _ in range(_SERIES_ROUNDS):
        unfinished = 0
        for lane in range(count):
            short = series[lane]
            longer = extend(extend(extend(extend(short, order), order + 1.0), order + 2.0), order + 3.0)
            finished = series_is_within(short, _PRECISION)
            series[lane] = short if finished else longer
            unfinished += not (finished | series_is_within(longer, _PRECISION))
        order += 4.0
        if unfinished == 0:
            break

    for lane in range(count):
        excess, end = series_result(series[lane])
        excess = excess if series_is_within(series[lane], _PRECISION) else math.nan
        passages[lane] = Passage(excess, fractions[lane].upper / fractions[lane].upper_divisor, end)
    for lane in range(count):
        if math.isnan(passages[lane].excess):
            fall = falls[lane]
            passages[lane] = passage(fall.assets, fall.level, fall.coupons, fall.motion, _PRECISION)
    for lane in range(count):
        curves[lane] = _curve(falls[lane], passages[lane])


@linked_inline
def _argument(fall: Fall, assets: float) -> float:
    return fall.motion.coupon_scale * fall.coupons / assets


@linked_inline
def _curve(fall: Fall, found: Passage) -> OddsCurve:
    """The Taylor expansion, which the equation of the elasticity supplies at almost no cost."""
    odds, unit = 1.0 / found.excess, 1.0 / fall.coupons
    # Derivatives in log coupons, first of -log u and then of the odds.
    start = _elasticity_slopes(_argument(fall, fall.assets), found.start_elasticity, fall.motion)
    end = _elasticity_slopes(_argument(fall, fall.level), found.end_elasticity, fall.motion)
    first, second, third = found.end_elasticity - found.start_elasticity, end[0] - start[0], end[1] - start[1]
    spread, skew = odds * (1.0 + odds), 1.0 + 2.0 * odds
    linear = -spread * first
    quadratic = spread * (skew * first * first - second)
    cubic = spread * (3.0 * skew * first * second - (1.0 + 6.0 * spread) * first * first * first - third)
    quadratic, cubic = (quadratic - linear) / 2.0, (cubic - 3.0 * quadratic + 2.0 * linear) * (1.0 / 6.0)
    return OddsCurve(fall.coupons, odds, linear * unit, quadratic * unit * unit, cubic * unit * unit * unit, False)


@linked_inline
def _elasticity_slopes(argument: float, elasticity: float, motion: Diffusion) -> tuple[float, float]:
    """First and second derivatives in the logarithm of the argument."""
    pull = motion.decay - motion.growth - argument - elasticity
    first = motion.decay * motion.growth + pull * elasticity
    return first, (pull - elasticity) * first - argument * elasticity
