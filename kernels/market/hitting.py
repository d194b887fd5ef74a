"""The chance that a Brownian motion with drift has touched a barrier below it (Rubinstein and Reiner 1991).

Distance and drift are measured in standard deviations over the whole horizon. The textbook formula multiplies a huge
power by a tiny probability at low volatility and cancels next to the barrier; Mills' ratio avoids both.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.market.legs import Greeks
from cocogrid.kernels.numerics.normal import normal_cdf, normal_pdf

FAR_TAIL = 12.0
NEAR_BARRIER = 1e-5


class Passage(NamedTuple):
    """`survival`, `density` and `reflected` are divided by exp(log_scale), so that none of them underflows."""

    distance: float
    drift: float
    hit: float
    log_scale: float
    survival: float
    density: float  # of ending at the barrier
    reflected: float  # chance of touching the barrier and ending above it


@kernel
def _mills_shortfall(score: float) -> float:
    """1 - score * mills_ratio(score), by its asymptotic series in the far tail."""
    if score < FAR_TAIL:
        return 1.0 - score * normal_cdf(-score) / normal_pdf(score)
    total = 0.0
    for odd in range(31, 0, -2):
        total = odd / (score * score) * (1.0 - total)
    return total


@kernel
def mills_ratio(score: float) -> float:
    if score < FAR_TAIL:
        return normal_cdf(-score) / normal_pdf(score)
    return (1.0 - _mills_shortfall(score)) / score


@kernel
def passage(distance: float, drift: float) -> Passage:
    ending, mirrored = distance + drift, distance - drift
    if ending < -FAR_TAIL:
        reflected = mills_ratio(mirrored)
        survival = mills_ratio(-ending) - reflected
        if distance < -drift * NEAR_BARRIER:
            survival = 2.0 * distance * _mills_shortfall(-drift)
        return Passage(distance, drift, 1.0, -0.5 * (ending**2 + math.log(2.0 * math.pi)), survival, 1.0, reflected)

    density = normal_pdf(ending)
    if mirrored > FAR_TAIL:
        reflected = density * mills_ratio(mirrored)
    else:
        reflected = math.exp(-2.0 * distance * drift) * normal_cdf(-mirrored)
    tail = normal_cdf(-abs(ending))
    below, above = (tail, 1.0 - tail) if ending > 0.0 else (1.0 - tail, tail)
    survival = above - reflected
    if distance * (1.0 + abs(drift)) < NEAR_BARRIER:
        slope = 2.0 * (normal_pdf(drift) + drift * normal_cdf(drift))
        survival = slope * distance * (1.0 - distance * drift)
    return Passage(distance, drift, min(below + reflected, 1.0), 0.0, survival, density, reflected)


@kernel
def scale_of(path: Passage) -> float:
    return 1.0 if path.log_scale == 0.0 else math.exp(path.log_scale)


@kernel
def log_survival(path: Passage) -> float:
    return math.log1p(-path.hit) if path.hit < 0.5 else path.log_scale + math.log(path.survival)


class Stock(NamedTuple):
    """A lognormal share above a trigger price."""

    spot: float
    log_distance: float
    volatility: float
    growth: float  # rate less dividend
    convexity: float  # log drift per unit of variance: -1/2 with cash as numeraire, +1/2 with the share


@kernel
def stock_above(spot: float, trigger_price: float, volatility: float, growth: float, convexity: float) -> Stock:
    return Stock(spot, math.log1p((spot - trigger_price) / trigger_price), volatility, growth, convexity)


@kernel
def stock_passage(stock: Stock, time: float) -> Passage:
    per_deviation = 1.0 / (stock.volatility * math.sqrt(time))
    log_drift = (stock.growth + stock.convexity * stock.volatility**2) * time
    return passage(stock.log_distance * per_deviation, log_drift * per_deviation)


@kernel
def survival_greeks(stock: Stock, time: float, path: Passage) -> Greeks:
    """Derivatives of `path.survival`, on its scale, in the spot, the volatility and the growth rate."""
    by_distance = 2.0 * (path.density + path.drift * path.reflected)
    by_distance_twice = -2.0 * (path.distance * path.density + path.drift * by_distance)
    by_drift = 2.0 * path.distance * path.reflected
    deviation = stock.volatility * math.sqrt(time)
    per_spot = 1.0 / (deviation * stock.spot)
    rescaling = by_distance * path.distance + by_drift * path.drift
    return Greeks(
        by_distance * per_spot,
        (by_distance_twice - by_distance * deviation) * per_spot**2,
        (2.0 * stock.convexity * deviation * by_drift - rescaling) / stock.volatility,
        by_drift * time / deviation,
    )
