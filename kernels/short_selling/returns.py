"""The returns that depend on the assets and the time alone: from the short, and from conversion at one day's price."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.short_selling.campaign import DURATION, Campaign, height_of_no_return, price_ratio
from cocogrid.kernels.short_selling.corridor import Schedule, conversion_moments, time_grid
from cocogrid.kernels.short_selling.issuer import Issuer, assets_for_equity, equity

TOLERANCE = 2e-5  # on the change from one halving of the grid to the next
_FINEST = 64


class Return(NamedTuple):
    mean: float
    deviation: float
    ceiling_probability: float
    precise: bool


class Collar(NamedTuple):
    """Bounds on the conversion price, over the fundamental price at conversion."""

    floor: float
    cap: float


class Payout(NamedTuple):
    """The return is `base + scale * payoff` at conversion, and `otherwise` at the ceiling."""

    base: float
    scale: float
    otherwise: float


class Refining(NamedTuple):
    """Richardson's extrapolation over ever finer grids."""

    refinement: int  # of the grid that is wanted next; zero when done
    moments: tuple[float, float, float]
    result: Return


@linked_inline
def conversion_gain(fundamental: float, market: float, collar: Collar) -> float:
    """Li 2015, eq. 3.19, with both prices held within the collar."""
    return min(max(fundamental, collar.floor), collar.cap) / min(max(market, collar.floor), collar.cap) - 1.0


@linked
def conversion_return(campaign: Campaign, collar: Collar) -> Return:
    """The stop-loss plays no part (Li 2015, eq. 3.21)."""
    if conversion_gain(1.0, 1.0 - campaign.depth, collar) == 0.0:
        return Return(0.0, 0.0, math.nan, True)
    peak, end = 1.0 / campaign.speed, DURATION / campaign.speed
    kinks = (
        _time_at_ratio(campaign, collar.cap, 0.0, peak),
        _time_at_ratio(campaign, collar.floor, 0.0, peak),
        _time_at_ratio(campaign, collar.floor, end, peak),
        _time_at_ratio(campaign, collar.cap, end, peak),
    )
    ceiling = height_of_no_return(campaign, end)
    refining = _start_refining()
    while refining.refinement:
        times = time_grid(campaign.speed, kinks, refining.refinement)
        schedule = Schedule(times, np.empty(times.size), np.empty(times.size))
        for step in range(times.size):
            schedule.ceilings[step] = ceiling
            schedule.payoffs[step] = 1.0 + conversion_gain(1.0, price_ratio(campaign, times[step]), collar)
        moments = conversion_moments(campaign, schedule, ceiling, refining.refinement)
        refining = _refine(refining, moments, Payout(-1.0, 1.0, 0.0))
    return Return(max(refining.result.mean, 0.0), refining.result.deviation, math.nan, refining.result.precise)


@linked
def short_return(campaign: Campaign, issuer: Issuer, stop_loss: float) -> Return:
    """The short closes at conversion, or when the market price has risen to `stop_loss` (Li 2015, eq. 3.16, 3.38)."""
    assets = issuer.level * math.exp(campaign.start)
    opening_price = equity(issuer, assets)
    stop_price = stop_loss * opening_price
    payout = Payout(1.0, -equity(issuer, issuer.level) / opening_price, 1.0 - stop_loss)
    highest = math.log(assets_for_equity(issuer, stop_price / (1.0 - campaign.depth), assets) / issuer.level)
    refining = _start_refining()
    while refining.refinement:
        times = time_grid(campaign.speed, (0.0, 0.0, 0.0, 0.0), refining.refinement)
        schedule = Schedule(times, np.empty(times.size), np.empty(times.size))
        for step in range(times.size):
            schedule.payoffs[step] = ratio = price_ratio(campaign, times[step])
            schedule.ceilings[step] = math.log(assets_for_equity(issuer, stop_price / ratio, assets) / issuer.level)
        refining = _refine(refining, conversion_moments(campaign, schedule, highest, refining.refinement), payout)
    return refining.result


@linked
def _time_at_ratio(campaign: Campaign, ratio: float, end: float, peak: float) -> float:
    """When, between `end` and `peak`, the price passes `ratio`; zero if it never does."""
    if not price_ratio(campaign, peak) < ratio < 1.0:
        return 0.0
    search = bracket(end, price_ratio(campaign, end) - ratio, peak, price_ratio(campaign, peak) - ratio, 1e-12)
    while not search.done:
        search = narrow(search, price_ratio(campaign, search.trial) - ratio)
    return end if math.isnan(search.root) else search.root


@linked_inline
def _start_refining() -> Refining:
    return Refining(1, (math.nan, math.nan, math.nan), Return(math.nan, math.nan, math.nan, False))


@linked
def _refine(refining: Refining, moments: tuple[float, float, float], payout: Payout) -> Refining:
    coarse, last = refining.moments, refining.result
    converted = moments[0] + (moments[0] - coarse[0]) / 3.0
    first = moments[1] + (moments[1] - coarse[1]) / 3.0
    second = moments[2] + (moments[2] - coarse[2]) / 3.0

    # Measured from the return at the ceiling, only paths that convert contribute.
    base = payout.base - payout.otherwise
    excess = base * converted + payout.scale * first
    square = base * base * converted + payout.scale * (2.0 * base * first + payout.scale * second)
    variance = square - excess * excess
    mean, deviation = payout.otherwise + excess, 0.0 if variance < 0.0 else math.sqrt(variance)
    probability = min(max(1.0 - converted, 0.0), 1.0)

    allowed = TOLERANCE * max(1.0, abs(mean), deviation)
    precise = abs(mean - last.mean) < allowed and abs(deviation - last.deviation) < allowed
    precise = precise and abs(probability - last.ceiling_probability) < TOLERANCE
    done = precise or refining.refinement >= _FINEST
    return Refining(0 if done else 2 * refining.refinement, moments, Return(mean, deviation, probability, precise))
