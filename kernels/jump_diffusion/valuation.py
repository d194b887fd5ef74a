"""Value a bond at a known coupon, a batch of paths at a time."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.jump_diffusion import guide as guides
from cocogrid.kernels.jump_diffusion.batch import ANNUITY, CONVERTED, PREMIUM, new_lanes, simulate_batch
from cocogrid.kernels.jump_diffusion.closed_forms import fit_time_value, riskless_yield
from cocogrid.kernels.jump_diffusion.guide import Guide, Mesh
from cocogrid.kernels.jump_diffusion.lanes import LANES
from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.numerics.random import stream_key
from cocogrid.kernels.status import Status

# In path-steps. No estimate takes more whatever its cap on paths, so the longest and finest contracts still return.
MOST_WORK = 10**10
# Paths that all agree say little about one that would not. So an estimate takes enough that a further path, off by
# this share of face, would move it by no more than its target.
UNSEEN_LOSS = 0.35
# Guides are built for coupons this far apart in the inverse hyperbolic sine of (spread / GUIDE_SPREAD).
GUIDE_SPREAD, GUIDE_SPACING = 0.05, 0.25


class Estimate(NamedTuple):
    value: float
    error: float


class Precision(NamedTuple):
    target_error: float  # in a spread
    max_paths: int

    def status(self, spread_error: float) -> Status:
        return Status.OK if spread_error <= self.target_error else Status.IMPRECISE


@dataclass
class Tally:
    """The mean of samples that come in batches. Scatter is measured within batches, whose means may differ."""

    count: int = 0
    batches: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, samples: np.ndarray) -> None:
        total = float(samples.sum())
        self.count += samples.size
        self.batches += 1
        self.total += total
        self.squares += float(np.square(samples - total / samples.size).sum())

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def error(self) -> float:
        return math.sqrt(self.squares / (self.count - self.batches) / self.count)


@lru_cache(maxsize=16)
def shared_guide(terms: Terms, mesh: Mesh, coupon: float, rate: float) -> Guide:
    return Guide(mesh, coupon, rate, guides.tabulate(terms, mesh, coupon, rate))


_key_of = lru_cache(maxsize=64)(stream_key)


class Simulator:
    """The paths of one bank under one seed."""

    def __init__(self, terms: Terms, capital: float, seed: int) -> None:
        self.terms, self.capital, self.seed = terms, capital, seed
        self.riskless_yield = riskless_yield(terms)
        self.riskless_coupon = 0.0 if terms.floating else self.riskless_yield
        self.work = 0
        self._mesh = guides.lay_mesh(terms, capital)
        self._space = new_lanes()

    def guide_near(self, coupon: float) -> Guide:
        """Rounding the coupon lets cells share guides, and a guide depends on nothing but its key."""
        rung = round(math.asinh((coupon - self.riskless_coupon) / GUIDE_SPREAD) / GUIDE_SPACING)
        rounded = self.riskless_coupon + GUIDE_SPREAD * math.sinh(rung * GUIDE_SPACING)
        return shared_guide(self.terms, self._mesh, rounded, self.riskless_yield)

    def batch(self, coupon: float, guide: Guide, first_path: int, count: int) -> np.ndarray:
        results = np.zeros((3, count))
        time_value, key = fit_time_value(self.terms.jump_volatility), _key_of(self.seed)
        self.work += simulate_batch(
            self.terms, self.capital, coupon, guide, time_value, key, first_path, self._space, results
        )
        return results


@dataclass
class Valuation:
    """The running results of a simulator's first paths."""

    simulator: Simulator
    precision: Precision
    premium: Tally = field(default_factory=Tally)
    converted: Tally = field(default_factory=Tally)
    both: Tally = field(default_factory=Tally)  # their sum, which gives their covariance
    summed_annuity: float = 0.0

    def extend(self, coupon: float, guide: Guide) -> np.ndarray:
        """Take the next batch, and return its paths' premiums."""
        taken = self.premium.count
        results = self.simulator.batch(coupon, guide, taken, min(LANES, self.precision.max_paths - taken))
        self.premium.add(results[PREMIUM])
        self.converted.add(results[CONVERTED])
        self.both.add(results[PREMIUM] + results[CONVERTED])
        self.summed_annuity += float(results[ANNUITY].sum())
        return results[PREMIUM]

    @property
    def annuity(self) -> float:
        return self.summed_annuity / self.premium.count

    def conversion_probability(self, per_premium: float = 0.0) -> Estimate:
        """Given how it moves with the premium as the coupon changes, the chance at par, with that coupon's error."""
        converted, premium = self.converted.error**2, self.premium.error**2
        twice_covariance = self.both.error**2 - converted - premium
        variance = converted - per_premium * twice_covariance + per_premium**2 * premium
        chance = self.converted.mean - per_premium * self.premium.mean
        return Estimate(min(max(chance, 0.0), 1.0), math.sqrt(max(variance, 0.0)))

    def is_done(self, spread_error: float) -> bool:
        """Whether to stop, given the standard error so far in terms of a spread. A NaN stops it too."""
        target, paths = self.precision.target_error, self.premium.count
        if paths >= self.precision.max_paths or self.simulator.work >= MOST_WORK:
            return True
        return not (spread_error > target or paths < 2 * LANES or self.summed_annuity * target < UNSEEN_LOSS)


def value_at(simulator: Simulator, coupon: float, precision: Precision) -> Valuation:
    """Takes paths until the price's error, spread over the annuity, meets the target."""
    valuation, guide = Valuation(simulator, precision), simulator.guide_near(coupon)
    while True:
        valuation.extend(coupon, guide)
        if valuation.is_done(valuation.premium.error / valuation.annuity):
            return valuation
