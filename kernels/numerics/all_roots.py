"""All roots of many functions of one variable at once, where each may be undefined over part of its range."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import elementwise

# (trial values, the function that each belongs to) -> residuals, NaN where undefined
Residual = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Effort(NamedTuple):
    """How far a search goes. Tolerances are relative, in the argument."""

    edge_steps: int
    dip_tolerance: float
    root_tolerance: float
    slack: float  # the share of its range over a bracket to which the residual must fall: a jump across zero is no root


EXACT = Effort(edge_steps=40, dip_tolerance=1e-6, root_tolerance=1e-13, slack=1e-4)
# A simulated output is costly, and moves in small steps as single paths change sides.
SAMPLED = Effort(edge_steps=14, dip_tolerance=1e-2, root_tolerance=1e-7, slack=0.2)


class Samples(NamedTuple):
    """Evaluations of all the functions, ordered by function and then by argument."""

    owner: np.ndarray
    argument: np.ndarray
    value: np.ndarray

    def neighbours(self, condition: np.ndarray) -> np.ndarray:
        """Where `condition` holds between a sample and the next one of the same function."""
        return np.flatnonzero(condition & (self.owner[:-1] == self.owner[1:]))


class Roots(NamedTuple):
    owner: np.ndarray
    argument: np.ndarray
    defined: np.ndarray  # per function, whether it had a value anywhere


def find_roots(residual: Residual, count: int, low: float, high: float, points: int, effort: Effort) -> Roots:
    """Scan, follow each function to the edges of its domain and into its dips, then narrow every sign change."""
    everyone = np.arange(count)
    samples = _add(Samples(everyone[:0], np.empty(0), np.empty(0)), residual, *_scan(everyone, low, high, points))
    samples = _follow_edges(samples, residual, points, effort.edge_steps)
    samples = _follow_dips(samples, residual, effort.dip_tolerance)

    owner, argument, value = samples
    left = samples.neighbours(np.sign(value[:-1]) * np.sign(value[1:]) < 0)
    owners, roots = [owner[value == 0]], [argument[value == 0]]
    if left.size:
        tolerances = {"xrtol": effort.root_tolerance, "xatol": 1e-300, "fatol": 0.0}
        ends = (argument[left], argument[left + 1])
        found = elementwise.find_root(residual, ends, args=(owner[left],), tolerances=tolerances, maxiter=120)
        real = np.abs(found.f_x) <= np.maximum(effort.slack * np.abs(value[left] - value[left + 1]), 1e-12)
        owners.append(owner[left][real])
        roots.append(found.x[real])
    return Roots(np.concatenate(owners), np.concatenate(roots), np.isin(everyone, owner[~np.isnan(value)]))


def _scan(owners: np.ndarray, low: float | np.ndarray, high: float | np.ndarray, points: int) -> tuple[np.ndarray, ...]:
    """Half the points evenly spaced, and half crowding towards zero, since a range can span many magnitudes."""
    low, high = (np.broadcast_to(end, owners.shape)[:, None] for end in (low, high))
    even = low + (high - low) * np.linspace(0.0, 1.0, points // 2)
    scale = np.where(low > 0, low, 1e-4 * np.minimum(high - low, 100.0))
    start, stop = np.arcsinh(low / scale), np.arcsinh(high / scale)
    crowded = scale * np.sinh(start + (stop - start) * np.linspace(0.0, 1.0, points // 2 + 2)[1:-1])
    arguments = np.clip(np.hstack([even, crowded]), low, high)
    return np.repeat(owners, arguments.shape[1]), arguments.ravel()


def _add(samples: Samples, residual: Residual, owner: np.ndarray, argument: np.ndarray) -> Samples:
    if not owner.size:
        return samples
    columns = [np.concatenate(pair) for pair in zip(samples, (owner, argument, residual(argument, owner)), strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    owner, argument, value = (column[order] for column in columns)
    fresh = np.append(True, (np.diff(owner) != 0) | (np.diff(argument) != 0))
    return Samples(owner[fresh], argument[fresh], value[fresh])


def _follow_edges(samples: Samples, residual: Residual, points: int, steps: int) -> Samples:
    """Bisect to where each function stops being defined, and scan again within those bounds."""
    owner, argument, value = samples
    left = samples.neighbours(np.isnan(value[:-1]) != np.isnan(value[1:]))
    if not left.size:
        return samples
    rises = np.isnan(value[left])
    inside, outside = argument[left + rises], argument[left + ~rises]
    approach = []
    for step in range(steps):
        middle = 0.5 * (inside + outside)
        defined = ~np.isnan(residual(middle, owner[left]))
        inside, outside = np.where(defined, middle, inside), np.where(defined, outside, middle)
        if (steps - step) % 8 == 1:
            approach.append(inside)
    samples = _add(samples, residual, np.tile(owner[left], len(approach)), np.concatenate(approach))

    owner, argument = (column[~np.isnan(samples.value) & np.isin(samples.owner, owner[left])] for column in samples[:2])
    owners, first, counts = np.unique(owner, return_index=True, return_counts=True)
    wide = counts > 1
    return _add(
        samples, residual, *_scan(owners[wide], argument[first][wide], argument[first + counts - 1][wide], points)
    )


def _follow_dips(samples: Samples, residual: Residual, tolerance: float) -> Samples:
    """Find the bottom of each dip towards zero, where two roots could hide between neighbouring samples."""
    owner, argument, value = samples
    side = np.sign(value[1:-1])
    before, here, after = side * value[:-2], side * value[1:-1], side * value[2:]
    noise = 1e-9 * here
    dips = 1 + np.flatnonzero(
        (owner[:-2] == owner[2:]) & (here < before) & (here <= after) & (before + after - 2 * here > noise)
    )
    if not dips.size:
        return samples
    bottom = elementwise.find_minimum(
        lambda trial, owners, sides: sides * residual(trial, owners),
        (argument[dips - 1], argument[dips], argument[dips + 1]),
        args=(owner[dips], side[dips - 1]),
        tolerances={"xrtol": tolerance},
        maxiter=30,
    )
    crossed = bottom.f_x <= 0
    return _add(samples, residual, owner[dips][crossed], bottom.x[crossed])
