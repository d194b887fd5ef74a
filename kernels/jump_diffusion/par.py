"""The coupon at which the bond is worth par.

The coupon drains the bank, so each trial needs new paths. A small pilot brackets the root and measures the price's
slope there. After that each batch runs at the best estimate so far, and all batches count towards the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels import roots
from cocogrid.kernels.jit import entry_point
from cocogrid.kernels.jump_diffusion import guide as guides
from cocogrid.kernels.jump_diffusion.batch import PREMIUM
from cocogrid.kernels.jump_diffusion.guide import Guide
from cocogrid.kernels.jump_diffusion.valuation import MOST_WORK, Estimate, Precision, Simulator, Tally, Valuation
from cocogrid.kernels.status import Status

PILOT_PATHS = 128
# Pilots take paths that no estimate reaches, so that their luck is not counted twice.
FIRST_PILOT_PATH = 2**40
# Coupons are sought this far on either side of the riskless one.
WIDEST_SPREAD = 10.0
SLOPE_PRECISION = 0.04
MOST_FIRST_PILOTS = 64
MOST_TANGENTS = 12


class Par(NamedTuple):
    status: Status
    coupon: Estimate = Estimate(math.nan, math.nan)
    conversion_probability: Estimate = Estimate(math.nan, math.nan)


def _reach(simulator: Simulator, coupon: float) -> float:
    """A change of coupon that stands clear of a pilot's noise, yet over which the price is nearly straight."""
    return 0.0025 + 0.1 * abs(coupon - simulator.riskless_coupon)


def _guess(simulator: Simulator) -> float:
    """Par by the guide of a riskless coupon, which leaves out the further drain on the bank."""
    guide = simulator.guide_near(simulator.riskless_coupon)
    premium, annuity = guides.at_issue(simulator.terms, guide, simulator.capital)
    return guide.coupon + min(max(-premium / annuity, -0.1), 1.0)


def _pilot(simulator: Simulator, coupon: float, guide: Guide, number: int) -> np.ndarray:
    return simulator.batch(coupon, guide, FIRST_PILOT_PATH + number * PILOT_PATHS, PILOT_PATHS)[PREMIUM]


class _Tangent:
    """The price's slope about a coupon, by central differences on common paths."""

    def __init__(self, simulator: Simulator, coupon: float) -> None:
        self.simulator, self.coupon = simulator, coupon
        self.reach, self.guide = _reach(simulator, coupon), simulator.guide_near(coupon)
        self.slope = Tally()
        self.below, self.above = self.refine()

    def refine(self) -> tuple[float, float]:
        """Add a pilot, and return its premiums on either side."""
        number = self.slope.batches
        below = _pilot(self.simulator, self.coupon - self.reach, self.guide, number)
        above = _pilot(self.simulator, self.coupon + self.reach, self.guide, number)
        self.slope.add((above - below) / (2.0 * self.reach))
        return float(below.mean()), float(above.mean())

    def is_within(self, share: float) -> bool:
        """Whether the slope is positive and its standard error at most that share of it."""
        return self.slope.error < share * self.slope.mean


@entry_point
def _bracket(low: float, low_value: float, high: float, high_value: float, tolerance: float) -> roots.Search:
    return roots.bracket(low, low_value, high, high_value, tolerance)


@entry_point
def _narrow(search: roots.Search, value: float) -> roots.Search:
    return roots.narrow(search, value)


def _search(tangent: _Tangent) -> float:
    """Walk outwards until the first pilot's price crosses par, then close in. NaN if it never does."""
    simulator = tangent.simulator

    def premium(coupon: float) -> float:
        return float(_pilot(simulator, coupon, simulator.guide_near(coupon), 0).mean())

    direction, last_value = (1.0, tangent.above) if tangent.above < 0.0 else (-1.0, tangent.below)
    last, stride = tangent.coupon + direction * tangent.reach, 2.0 * tangent.reach
    while abs(last - simulator.riskless_coupon) < WIDEST_SPREAD:
        trial = last + direction * stride
        value = premium(trial)
        if direction * value >= 0.0:
            search = _bracket(last, last_value, trial, value, 0.5 * _reach(simulator, last))
            while not search.done:
                search = _narrow(search, premium(search.trial))
            return search.root
        last, last_value, stride = trial, value, min(2.0 * stride, 5.0 * _reach(simulator, trial))
    return math.nan


def _follow(tangent: _Tangent, precision: Precision) -> Par:
    """Take batches near the tangent's coupon. The status is PENDING if the root proves to lie too far from it."""
    simulator, slope = tangent.simulator, tangent.slope
    valuation, summed_coupons = Valuation(simulator, precision), 0.0
    leeway = 2.0 * tangent.reach
    while not tangent.is_within(0.25):
        if slope.batches >= MOST_FIRST_PILOTS or simulator.work >= MOST_WORK:
            return Par(Status.NUMERICAL_FAILURE)
        tangent.refine()
    root = tangent.coupon - 0.5 * (tangent.below + tangent.above) / slope.mean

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
            return Par(precision.status(error), Estimate(root, error), valuation.conversion_probability)


def solve_par(simulator: Simulator, precision: Precision) -> Par:
    """The lowest par coupon, where a price that rises with the coupon passes par."""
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
