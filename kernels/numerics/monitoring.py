"""When a random walk is first seen at or below a trigger, if it is looked at only after each step."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.absorption import advance_above
from cocogrid.kernels.numerics.lattice import (
    NODES,
    REACH,
    Step,
    advance,
    after_first_step,
    covering,
    extent,
    most_jumps,
    move_below,
    position,
    transition,
)

# Panel widths in deviations of a step. A spiral's steps have kinks, which need finer panels.
_RESOLVED, _RESOLVED_IN_SPIRAL = 2.0, 0.4
# Panels times those that each reaches, over all steps: milliseconds, unless the steps are very many.
_CHEAP_WORK, _CHEAP_WORK_A_STEP = 5e5, 1.5e3
# An irrational ratio, so that two lattices share no edge but the trigger.
_REFINEMENT, _MOST_REFINEMENTS = 0.5 + math.sqrt(1.25), 5
TOLERANCE = 1e-5  # as a share of the chance of being triggered


class Walk(NamedTuple):
    """A log level, measured from the trigger. The arrays have an entry per step."""

    start: float
    lengths: np.ndarray
    variances: np.ndarray
    drifts: np.ndarray
    jump_rate: float
    jump_size: float
    spiral_level: float  # below it a step has twice the volatility and only falls; zero or less for none
    starts_in_spiral: bool
    worthless_level: float  # the trigger pays the level's excess over this one, as a ratio less one
    slices: int  # if any, touching the worthless level ends a path too, which is recorded this often a step


class Outcomes(NamedTuple):
    """Per step, over the paths that it triggers."""

    chance: np.ndarray
    payout: np.ndarray
    absorbed: np.ndarray  # the part of the chance that has met the worthless level by the end of each slice


@linked
def _step(walk: Walk, index: int, in_spiral: bool) -> Step:
    variance, drift, jumps = walk.variances[index], walk.drifts[index], walk.jump_rate * walk.lengths[index]
    if in_spiral:  # four times the variance, and so four times its drag on the log
        return Step(drift - 1.5 * variance, 2.0 * math.sqrt(variance), jumps, walk.jump_size, in_spiral)
    return Step(drift, math.sqrt(variance), jumps, walk.jump_size, in_spiral)


@linked
def _bounds(walk: Walk) -> tuple[float, float, float]:
    """The lowest level that a step can reach, the highest from which a path may return, and the widest step."""
    low = widest = variance = travel = years = 0.0
    for index in range(walk.lengths.size):
        fall, rise = extent(_step(walk, index, walk.spiral_level > 0.0))
        low, widest = min(low, fall), max(widest, rise - fall)
        variance += walk.variances[index]
        travel += abs(walk.drifts[index])
        years += walk.lengths[index]
    travel += REACH * math.sqrt(variance) + abs(walk.jump_size) * most_jumps(walk.jump_rate * years)
    # Going up and returning share the distance that a path can travel.
    return low + min(walk.start, 0.0), max(walk.start, walk.spiral_level) + 0.5 * travel, widest


@linked
def follow(walk: Walk, width: float) -> Outcomes:
    low, high, _ = _bounds(walk)
    lattice = covering(low, high, width)
    count, floor = walk.lengths.size, min(walk.worthless_level, 0.0)
    outcomes = Outcomes(np.zeros(count), np.zeros(count), np.zeros((count, max(walk.slices, 1))))
    step = _step(walk, 0, walk.starts_in_spiral)
    masses = after_first_step(lattice, walk.start, step)
    if walk.slices and not walk.starts_in_spiral:  # a spiral only falls, so its end tells whether it touched
        advance_above(lattice, floor, step, walk.start, masses, outcomes.absorbed[0])
    moved, lower = np.zeros(masses.size), np.zeros(masses.size)
    payouts = np.empty(-lattice.first * NODES)
    for node in range(payouts.size):
        payouts[node] = math.expm1(position(lattice, node) - walk.worthless_level)

    has_spiral = walk.spiral_level > 0.0
    ordinary = spiral = transition(lattice, step)
    for index in range(walk.lengths.size):
        if index > 0:
            previous, step = step, _step(walk, index, False)
            if index == 1 or step != previous:
                ordinary = transition(lattice, step)
                spiral = transition(lattice, _step(walk, index, has_spiral)) if has_spiral else ordinary
            if has_spiral:
                move_below(lattice, walk.spiral_level, masses, lower)
                advance(spiral, lower, moved)
            if walk.slices:
                advance_above(lattice, floor, step, math.nan, masses, outcomes.absorbed[index])
                move_below(lattice, math.inf, masses, moved)
            else:
                advance(ordinary, masses, moved)
            masses, moved = moved, masses

        move_below(lattice, floor, masses, lower)
        outcomes.chance[index] = outcomes.absorbed[index, -1]
        for node in range(payouts.size):
            if walk.slices:
                outcomes.absorbed[index, -1] += lower[node]
            outcomes.chance[index] += masses[node] + lower[node]
            outcomes.payout[index] += masses[node] * payouts[node]
            masses[node] = lower[node] = 0.0
    return outcomes


@linked
def _agree(fine: Outcomes, coarse: Outcomes) -> bool:
    total = chance_gap = payout_gap = worst = 0.0
    for index in range(fine.chance.size):
        total += fine.chance[index]
        chance_gap += fine.chance[index] - coarse.chance[index]
        payout_gap += fine.payout[index] - coarse.payout[index]
        worst = max(worst, abs(chance_gap) + abs(payout_gap))
    return worst < TOLERANCE * max(total, 1e-4)


@linked
def panel_width(walk: Walk) -> tuple[float, bool]:
    """A width for `follow`, and whether it is known to be fine enough.

    That which resolves the narrowest step is. If it costs too much, wider ones are narrowed until two agree.
    """
    least_variance = math.inf
    for variance in walk.variances:
        least_variance = min(least_variance, variance / max(walk.slices, 1))
    resolved = math.sqrt(least_variance) * (_RESOLVED_IN_SPIRAL if walk.spiral_level > 0.0 else _RESOLVED)
    low, high, widest = _bounds(walk)
    work = max(_CHEAP_WORK / walk.lengths.size, _CHEAP_WORK_A_STEP)
    width = max(math.sqrt(widest * (high - low) / work), 10.0 * (high - low) / work, 1e-9)
    if width <= _REFINEMENT * resolved:
        return resolved, True
    fine = follow(walk, width)
    for _ in range(_MOST_REFINEMENTS):
        if width <= _REFINEMENT * resolved:
            return resolved, True
        coarse, width = fine, width / _REFINEMENT
        fine = follow(walk, width)
        if _agree(fine, coarse):
            return width, True
    return width, False
