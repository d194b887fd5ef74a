"""The two expansions behind `numerics.kummer`, a term at a time, so that many can advance side by side."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked_inline


class Fraction(NamedTuple):
    """The elasticity -v f'(v) / f(v) as a continued fraction, from the contiguous relations of M.

    The elasticity is (a e + b) / (e + d), where e is the elasticity with decay one higher (or growth, if coupons are
    negative). Every coefficient is positive, so nothing cancels, and e = 0 and e = inf bound the value from both sides.
    """

    upper: float
    upper_divisor: float
    lower: float
    lower_divisor: float
    gap: float  # between the bounds, times both divisors
    rising: float
    fixed: float
    argument: float


class Series(NamedTuple):
    """f(v (1 - fall)) / f(v) - 1 as a power series in `fall`, which is stable downwards.

    Terms are divided by `fall`, so that a fall of zero needs no case of its own.
    """

    previous: float
    term: float
    total: float
    slope: float
    fall: float
    drift: float
    net_drift: float
    discounting: float


@linked_inline
def start_fraction(argument: float, decay: float, growth: float) -> Fraction:
    rising, fixed = (decay, growth) if argument >= 0.0 else (growth + 1.0, decay)
    a, d = _diagonal(rising, fixed, argument)
    return Fraction(a, 1.0, rising * fixed, d, rising * abs(argument), rising, fixed, argument)


@linked_inline
def _diagonal(rising: float, fixed: float, argument: float) -> tuple[float, float]:
    return (rising, fixed + argument) if argument >= 0.0 else (fixed - argument, rising)


@linked_inline
def deepen(fraction: Fraction) -> Fraction:
    upper, upper_divisor, lower, lower_divisor, gap, rising, fixed, argument = fraction
    rising += 1.0
    (a, d), b = _diagonal(rising, fixed, argument), rising * fixed
    upper, lower = upper * a + lower, upper * b + lower * d
    upper_divisor, lower_divisor = upper_divisor * a + lower_divisor, upper_divisor * b + lower_divisor * d
    return Fraction(upper, upper_divisor, lower, lower_divisor, gap * (rising * abs(argument)), rising, fixed, argument)


@linked_inline
def rescaled(fraction: Fraction) -> Fraction:
    """The same bounds, kept clear of overflow."""
    upper, upper_divisor, lower, lower_divisor, gap, rising, fixed, argument = fraction
    if lower_divisor > 1e80:
        upper, upper_divisor = upper * 1e-80, upper_divisor * 1e-80
        lower, lower_divisor, gap = lower * 1e-80, lower_divisor * 1e-80, gap * 1e-160
    return Fraction(upper, upper_divisor, lower, lower_divisor, gap, rising, fixed, argument)


@linked_inline
def fraction_is_within(fraction: Fraction, precision: float) -> bool:
    allowed = precision * fraction.lower * fraction.upper_divisor
    return (fraction.gap <= allowed) & (allowed < math.inf)


@linked_inline
def start_series(argument: float, elasticity: float, fall: float, decay: float, growth: float) -> Series:
    drift, discounting = decay - growth + 1.0, decay * growth
    term = 0.5 * fall * ((drift - argument) * elasticity + discounting)
    return Series(
        elasticity, term, elasticity + term, elasticity + 2.0 * term, fall, drift, drift - argument, discounting
    )


@linked_inline
def extend(series: Series, order: float) -> Series:
    """Add the next term. `order` counts from 1."""
    previous, term, total, slope, fall, drift, net_drift, discounting = series
    scale = fall * (1.0 / ((order + 1.0) * (order + 2.0)))
    near = (order + 1.0) * (2.0 * order + net_drift) * scale
    far = (discounting - order * (order - 1.0 + drift)) * fall * scale
    new = near * term + far * previous
    return Series(term, new, total + new, slope + (order + 2.0) * new, fall, drift, net_drift, discounting)


@linked_inline
def series_is_within(series: Series, precision: float) -> bool:
    """With a margin, since the slope weighs each term by its order."""
    return not 32.0 * (abs(series.previous) + abs(series.term)) > precision * series.total


@linked_inline
def series_result(series: Series) -> tuple[float, float]:
    """The series' sum, and the elasticity at the end of the fall."""
    excess = series.fall * series.total
    return excess, series.slope * (1.0 - series.fall) / (1.0 + excess)
