"""Equation 2.12 of Li (2015) in arbitrary precision."""

import mpmath


def exact_log_solution(rate, drift, volatility, coupons, assets):
    """log f and its elasticity, from series whose terms are all positive."""
    rate, drift, volatility, coupons, assets = map(mpmath.mpf, (rate, drift, volatility, coupons, assets))
    half_gap = drift / volatility**2 - 0.5
    root = mpmath.sqrt(half_gap**2 + 2 * rate / volatility**2)
    decay, growth, argument = root + half_gap, root - half_gap, 2 * coupons / (volatility**2 * assets)
    second = 1 + decay + growth
    if argument >= 0:
        value = mpmath.exp(-argument) * mpmath.hyp1f1(growth + 1, second, argument, maxterms=10**7)
        shifted = mpmath.exp(-argument) * mpmath.hyp1f1(growth, second, argument, maxterms=10**7)
    else:
        value, shifted = (mpmath.hyp1f1(first, second, -argument, maxterms=10**7) for first in (decay, decay + 1))
    return mpmath.log(value) - decay * mpmath.log(assets), decay * shifted / value


def exact_discount(rate, drift, volatility, coupons, assets, level):
    if level == 0:
        return 0.0
    with mpmath.workdps(30):
        start, end = (exact_log_solution(rate, drift, volatility, coupons, point)[0] for point in (assets, level))
        return float(mpmath.exp(start - end))
