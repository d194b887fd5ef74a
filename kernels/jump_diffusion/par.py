"""The coupon at which the bond is worth par.

The coupon drains the bank, so each trial needs new paths. A small pilot brackets the root and measures the price's
slope there. After that each batch runs at the best estimate so far, and all batches count towards the answer.

A high enough coupon brings conversion forward faster than it pays, so the price is a hump that may stay under par.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point
from cocogrid.kernels.jump_diffusion import guide as guides
from cocogrid.kernels.jump_diffusion.batch import ANNUITY, CONVERTED, PREMIUM
from cocogrid.kernels.jump_diffusion.guide import Guide
from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.jump_diffusion.valuation import MOST_WORK, Estimate, Precision, Simulator, Tally, Valuation
from cocogrid.kernels.numerics import roots
from cocogrid.kernels.status import Status

PILOT_PATHS = 128
# Pilots take paths that no estimate reaches, so that their luck is not counted twice.
FIRST_PILOT_PATH = 2**40
# Coupons are sought this far on either side of the riskless one.
WIDEST_SPREAD = 10.0
SLOPE_PRECISION = 0.04
MOST_FIRST_PILOTS = 64
MOST_TANGENTS = 12
# A hump that one pilot finds this near to par, as a share of face, is looked at again with more points and pilots.
NEAR_PAR, SUMMIT_POINTS, SUMMIT_PILOTS = 0.1, 9, 32


class Par(NamedTuple):
    status: Status
    coupon: Estimate = Estimate(math.nan, math.nan)
    conversion_probability: Estimate = Estimate(math.nan, math.nan)


class _Point(NamedTuple):
    coupon: float
    premium: float


def _reach(simulator: Simulator, coupon: float) -> float:
    """A change of coupon that stands clear of a pilot's noise, yet over which the price is nearly straight."""
    return 0.0025 + 0.1 * abs(coupon - simulator.riskless_coupon)


def _guess(simulator: Simulator) -> float:
    """Par by the guide of a riskless coupon, which leaves out the further drain on the bank."""
    guide = simulator.guide_near(simulator.riskless_coupon)
    premium, annuity = guides.at_issue(simulator.terms, guide, simulator.capital)
    return guide.coupon + min(max(-premium / annuity, -0.1), 1.0)


def _pilot(simulator: Simulator, coupon: float, guide: Guide, number: int) -> np.ndarray:
    return simulator.batch(coupon, guide, FIRST_PILOT_PATH + number * PILOT_PATHS, PILOT_PATHS)


def _pilot_premium(simulator: Simulator, coupon: float, pilots: int = 1) -> float:
    guide = simulator.guide_near(coupon)
    return sum(float(_pilot(simulator, coupon, guide, number)[PREMIUM].mean()) for number in range(pilots)) / pilots


class _Tangent:
    """The price's slope about a coupon, by central differences on common paths."""

    def __init__(self, simulator: Simulator, coupon: float) -> None:
        self.simulator, self.coupon = simulator, coupon
        self.reach, self.guide = _reach(simulator, coupon), simulator.guide_near(coupon)
        self.slope, self.conversion_slope, self.annuity = Tally(), Tally(), Tally()
        self.below, self.above = self.refine()

    def refine(self) -> tuple[float, float]:
        """Add a pilot, and return its premiums on either side."""
        number = self.slope.batches
        below = _pilot(self.simulator, self.coupon - self.reach, self.guide, number)
        above = _pilot(self.simulator, self.coupon + self.reach, self.guide, number)
        slopes = (above - below) / (2.0 * self.reach)
        self.slope.add(slopes[PREMIUM])
        self.conversion_slope.add(slopes[CONVERTED])
        self.annuity.add(0.5 * (below[ANNUITY] + above[ANNUITY]))
        return float(below[PREMIUM].mean()), float(above[PREMIUM].mean())

    def is_within(self, share: float) -> bool:
        """Whether the slope is positive and its standard error at most that share of it."""
        return self.slope.error < share * self.slope.mean

    @property
    def leeway(self) -> float:
        """How far the slope holds. The further the drain has pulled it under the annuity, the faster it changes."""
        drain = self.annuity.mean - self.slope.mean
        return self.reach * (2.0 if 4.0 * drain <= self.slope.mean else 0.5 * self.slope.mean / drain)


@entry_point
def _bracket(low: float, low_value: float, high: float, high_value: float, tolerance: float) -> roots.Search:
    return roots.bracket(low, low_value, high, high_value, tolerance)


@entry_point
def _narrow(search: roots.Search, value: float) -> roots.Search:
    return roots.narrow(search, value)


def _close_in(premium: Callable[[float], float], first: _Point, second: _Point, reach: float) -> float:
    search = _bracket(*first, *second, 0.5 * reach)
    while not search.done:
        search = _narrow(search, premium(search.trial))
    return search.root


def _search(tangent: _Tangent) -> float:
    """Walk outwards until the first pilot's price rises through par, then close in. NaN if it never does."""
    simulator = tangent.simulator
    premium = partial(_pilot_premium, simulator)
    below = _Point(tangent.coupon - tangent.reach, tangent.below)
    above = _Point(tangent.coupon + tangent.reach, tangent.above)
    direction, walked = (1.0, [below, above]) if below.premium < 0.0 else (-1.0, [above, below])
    stride = 2.0 * tangent.reach
    while abs((last := walked[-1]).coupon - simulator.riskless_coupon) < WIDEST_SPREAD:
        coupon = last.coupon + direction * stride
        walked.append(_Point(coupon, premium(coupon)))
        if direction * walked[-1].premium >= 0.0:
            return _close_in(premium, last, walked[-1], _reach(simulator, last.coupon))
        stride = min(2.0 * stride, 5.0 * _reach(simulator, coupon))
    return _search_summit(simulator, walked) if direction > 0.0 else math.nan


def _search_summit(simulator: Simulator, walked: list[_Point]) -> float:
    """A crossing that the walk's long strides or its few paths missed, near the highest of its points."""
    highest = max(range(len(walked)), key=lambda index: walked[index].premium)
    if not walked[highest].premium > -NEAR_PAR:
        return math.nan
    low = walked[highest - 2].coupon if highest >= 2 else min(simulator.riskless_coupon, walked[0].coupon)
    high = walked[min(highest + 1, len(walked) - 1)].coupon
    premium, last = partial(_pilot_premium, simulator, pilots=SUMMIT_PILOTS), None
    for coupon in np.linspace(low, high, SUMMIT_POINTS).tolist():
        if simulator.work >= MOST_WORK:
            break
        point = _Point(coupon, premium(coupon))
        if point.premium >= 0.0:
            return _close_in(premium, last, point, _reach(simulator, last.coupon)) if last else coupon
        last = point
    return math.nan


def _follow(tangent: _Tangent, precision: Precision) -> Par:
    """Take batches near the tangent's coupon. The status is PENDING if the root proves to lie too far from it."""
    simulator, slope = tangent.simulator, tangent.slope
    valuation, summed_coupons = Valuation(simulator, precision), 0.0
    while not tangent.is_within(0.25):
        if slope.batches >= MOST_FIRST_PILOTS or simulator.work >= MOST_WORK:
            return Par(Status.NUMERICAL_FAILURE)
        tangent.refine()
    root, leeway = tangent.coupon - 0.5 * (tangent.below + tangent.above) / slope.mean, tangent.leeway

    while True:
        coupon = min(max(root, tangent.coupon - leeway), tangent.coupon + leeway)
        summed_coupons += coupon * valuation.extend(coupon, tangent.guide).size
        premium = valuation.premium
        if not tangent.is_within(SLOPE_PRECISION) and 4 * slope.count <= premium.count:
            tangent.refine()
        if not slope.mean > 0.0:
            return Par(Status.NUMERICAL_FAILURE)
        shortfall = -premium.mean / slope.mean
        root = summed_coupons / premium.count + shortfall
        error = math.hypot(premium.error, shortfall * slope.error) / slope.mean
        if abs(root - tangent.coupon) > leeway + 3.0 * premium.error / slope.mean:
            return Par(Status.PENDING, Estimate(root, error))
        if valuation.is_done(error):
            probability = valuation.conversion_probability(tangent.conversion_slope.mean / slope.mean)
            return Par(precision.status(error), Estimate(root, error), probability)


@lru_cache(maxsize=256)
def solve_par(terms: Terms, capital: float, seed: int, precision: Precision) -> Par:
    """The lowest par coupon. Cells along a `coupon` axis, and the two stages, share one solve."""
    simulator = Simulator(terms, capital, seed)
    tangent = _Tangent(simulator, _guess(simulator))
    if not tangent.below <= 0.0 <= tangent.above:
        if math.isnan(located := _search(tangent)):
            return Par(Status.NO_PAR_COUPON)
        tangent = _Tangent(simulator, located)
    for _ in range(MOST_TANGENTS):
        par = _follow(tangent, precision)
        if par.status != Status.PENDING:
            return par
        farthest = 10.0 * tangent.reach
        moved = min(max(par.coupon.value, tangent.coupon - farthest), tangent.coupon + farthest)
        if abs(moved - simulator.riskless_coupon) > WIDEST_SPREAD:
            return Par(Status.NO_PAR_COUPON)
        tangent = _Tangent(simulator, moved)
    return Par(Status.NUMERICAL_FAILURE)
