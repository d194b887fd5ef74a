"""Bonds discounted at a hazard rate that rises as the share price falls (Duffie and Singleton, in Shang 2013)."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.market.legs import Legs
from cocogrid.kernels.market.schedule import SAME_DAY, Schedule, period_end, period_holding, period_length
from cocogrid.kernels.numerics.lattice import (
    Lattice,
    Step,
    advance,
    after_first_step,
    covering,
    extent,
    position,
    transition,
)
from cocogrid.kernels.numerics.monitoring import Walk, follow, panel_width

# A value changes over about one unit of the log share price whatever the volatility, so one width serves all.
_WIDTH = 0.4
_MOST_WORK = 2e8  # panels times those that each reaches, over all steps: a few seconds


class Share(NamedTuple):
    """The log share price, as a walk from zero."""

    steps: Schedule
    drift: float
    volatility: float
    jump_rate: float
    jump_size: float


class Discounting(NamedTuple):
    """The rate over a step is `flat + moving * spot / price`, at the price on which the step ends."""

    flat: float
    moving: float


@linked
def _step(share: Share, length: float) -> Step:
    deviation = abs(share.volatility) * math.sqrt(length)
    return Step(share.drift * length, deviation, share.jump_rate * length, share.jump_size, False)


@linked
def _lattice(share: Share) -> Lattice:
    """Every level that a path can take at any time."""
    life = _step(share, share.steps.maturity)
    # A distribution narrower than a panel sends ripples of mass a few panels around it, and those count too.
    deviation = max(life.deviation, 2.0 * _WIDTH)
    low, high = extent(Step(0.0, deviation, life.expected_jumps, life.jump_size, life.only_falls))
    return covering(low + min(life.drift, 0.0), high + max(life.drift, 0.0), _WIDTH)


@linked
def is_affordable(share: Share, coupons: Schedule) -> bool:
    low, high = extent(_step(share, share.steps.period))
    work = share.steps.periods * (2.0 + (high - low) / _WIDTH) + 6.0 * coupons.periods
    return _lattice(share).panels * work < _MOST_WORK


@linked
def _fill_discounts(rates: np.ndarray, length: float, discounts: np.ndarray) -> None:
    for node in range(discounts.size):
        discounts[node] = math.exp(-rates[node] * length)


@linked
def _expectation(masses: np.ndarray, values: np.ndarray) -> float:
    total = 0.0
    for node in range(masses.size):
        total += masses[node] * values[node]
    return total


@linked
def discounted_legs(share: Share, coupons: Schedule, rate: Discounting) -> Legs:
    steps, lattice = share.steps, _lattice(share)
    masses = after_first_step(lattice, 0.0, _step(share, period_length(steps, 0)))
    move = transition(lattice, _step(share, steps.period))
    moved, discounts, partial = np.zeros(masses.size), np.empty(masses.size), np.empty(masses.size)
    rates = np.empty(masses.size)
    for node in range(masses.size):
        rates[node] = rate.moving * math.exp(min(-position(lattice, node), 600.0))
    annuity = face = 0.0
    paid = 0
    for step in range(steps.periods):
        end, length = period_end(steps, step), period_length(steps, step)
        if step > 0:
            advance(move, masses, moved)
            masses, moved = moved, masses
        if step < 2:
            _fill_discounts(rates, length, discounts)
        while paid < coupons.periods and period_holding(steps, period_end(coupons, paid)) == step:
            time = period_end(coupons, paid)
            inside = end - time > SAME_DAY
            if inside:
                _fill_discounts(rates, max(length - (end - time), 0.0), partial)
            # The last date is the maturity, so this ends as the face's value.
            face = math.exp(-rate.flat * time) * max(_expectation(masses, partial if inside else discounts), 0.0)
            annuity += period_length(coupons, paid) * face
            paid += 1
        for node in range(masses.size):
            masses[node] *= discounts[node]
    return Legs(annuity, face)


@linked
def chance_of_falling(share: Share, distance: float) -> tuple[float, bool]:
    """That some step ends `distance` or more below the start, and whether the lattice resolves it."""
    count = share.steps.periods
    lengths, variances, drifts = np.empty(count), np.empty(count), np.empty(count)
    for step in range(count):
        lengths[step] = period_length(share.steps, step)
        variances[step], drifts[step] = share.volatility**2 * lengths[step], share.drift * lengths[step]
    walk = Walk(distance, lengths, variances, drifts, share.jump_rate, share.jump_size, 0.0, False, 0.0, 0)
    width, precise = panel_width(walk)
    return max(follow(walk, width).chance.sum(), 0.0), precise
