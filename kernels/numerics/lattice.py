"""The distribution of a random walk with normal steps and Poisson jumps, carried forward without simulation.

The line is cut into equal panels, and a distribution is a mass at each panel's Gauss nodes, so that a sum over the
nodes is an expectation. A step is integrated exactly against the panels' polynomials (a discontinuous Galerkin
projection). It therefore keeps all probability, is stable however narrow it is, and leaves a cut at a panel's edge
sharp. Results are smooth in the inputs, which lets small differences serve as Greeks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.normal import normal_pdf

NODES = 6
REACH = 7.5  # standard deviations, beyond which lies 3e-14 of a normal distribution
_MOMENTS = 2 * NODES
_NEGLIGIBLE_CHANCE = 1e-15
_NEGLIGIBLE_MASS = 1e-40  # skipping these avoids empty panels and slow subnormal numbers
_LEAST_DEVIATION = 1e-9  # in panels
_VECTOR = 8


def _gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = legendre.leggauss(count)
    return 0.5 * (points + 1.0), 0.5 * weights


_POINTS, _WEIGHTS = _gauss_rule(NODES)
_FINE_POINTS, _FINE_WEIGHTS = _gauss_rule(_MOMENTS)


def _basis(points: np.ndarray) -> np.ndarray:
    """Each node's Lagrange polynomial at the points, along a new last axis."""
    at_nodes = legendre.legvander(2.0 * _POINTS - 1.0, NODES - 1)
    return legendre.legvander(2.0 * points - 1.0, NODES - 1) @ np.linalg.inv(at_nodes)


def _overlap(start: float, stop: float, shift: float) -> np.ndarray:
    """What a node's unit of mass gives each node, when its part between two points of the panel moves by `shift`."""
    points = start + (stop - start) * _POINTS
    return (_basis(points).T * _WEIGHTS * (stop - start)) @ _basis(points + shift) / _WEIGHTS[:, None]


def _series(values: list[np.ndarray] | np.ndarray) -> np.ndarray:
    """Legendre coefficients of polynomials given at the fine points."""
    to_series = np.linalg.inv(legendre.legvander(2.0 * _FINE_POINTS - 1.0, _MOMENTS - 1))
    return np.ascontiguousarray(np.tensordot(to_series, values, 1))


# Each is a polynomial in a share of a panel. A move by that share leaves mass in its panel and the next.
_MOVED = _series([np.hstack([_overlap(0, 1 - t, t), _overlap(1 - t, 1, t - 1)]) for t in _FINE_POINTS])
_BELOW = _series([_overlap(0, t, 0) for t in _FINE_POINTS])
_PLACED = _series(_basis(_FINE_POINTS))


class Lattice(NamedTuple):
    """Panels `first` to `first + panels - 1`, where panel n starts at n times the width."""

    width: float
    first: int
    panels: int


class Step(NamedTuple):
    drift: float
    deviation: float
    expected_jumps: float
    jump_size: float
    only_falls: bool  # the normal shock is replaced by minus its size


class Transition(NamedTuple):
    offset: int  # in panels, of the lowest one reached
    weights: np.ndarray  # from each node of a panel to the nodes of consecutive panels


@linked
def most_jumps(expected: float) -> float:
    """A count that a Poisson variable exceeds with a chance below 1e-12."""
    return expected + REACH * math.sqrt(expected) + 9.0 * min(expected, 1.0) ** 0.08


@linked
def extent(step: Step) -> tuple[float, float]:
    """The lowest and the highest move that a step makes."""
    jumps = step.jump_size * most_jumps(step.expected_jumps)
    spread = REACH * step.deviation
    return step.drift - spread + min(jumps, 0.0), step.drift + spread + max(jumps, 0.0)


@linked
def covering(low: float, high: float, width: float) -> Lattice:
    first = math.floor(low / width)
    return Lattice(width, first, math.floor(high / width) - first + 1)


@linked
def position(lattice: Lattice, node: int) -> float:
    return (lattice.first + node // NODES + _POINTS[node % NODES]) * lattice.width


@linked
def _add_legendre(totals: np.ndarray, share: float, weight: float) -> None:
    previous, current, argument = 0.0, weight, 2.0 * share - 1.0
    for degree in range(_MOMENTS):
        totals[degree] += current
        previous, current = current, ((2 * degree + 1) * argument * current - degree * previous) * (1.0 / (degree + 1))


@linked
def _moments(step: Step, start: float, width: float) -> tuple[int, np.ndarray]:
    """The first panel that a step from `start` reaches, and the Legendre moments of its density in each from there."""
    low, high = extent(step)
    reached = covering(start + low, start + high, width)
    moments = np.zeros((reached.panels, _MOMENTS))
    deviation = max(step.deviation / width, _LEAST_DEVIATION)
    top, fold = (0.0, 2.0) if step.only_falls else (REACH, 1.0)
    chance = math.exp(-step.expected_jumps)
    for jumps in range(int(most_jumps(step.expected_jumps)) + 1):
        centre = (start + step.drift + jumps * step.jump_size) / width - reached.first
        score, panel = -REACH, max(math.floor(centre - REACH * deviation), 0)
        while score < top and panel < reached.panels and chance > _NEGLIGIBLE_CHANCE:
            edge = (panel + 1 - centre) / deviation if panel < reached.panels - 1 else math.inf
            span = min(edge, top, score + 2.5) - score
            for point in range(_MOMENTS):
                at = score + span * _FINE_POINTS[point]
                weight = fold * chance * span * _FINE_WEIGHTS[point] * normal_pdf(at)
                _add_legendre(moments[panel], centre - panel + deviation * at, weight)
            score = min(edge, top, score + 2.5)
            panel += score == edge
        chance *= step.expected_jumps / (jumps + 1)
    return reached.first, moments


@linked
def after_first_step(lattice: Lattice, start: float, step: Step) -> np.ndarray:
    """The masses after one step from a point. Here and in `advance`, mass that leaves the lattice is dropped."""
    first, moments = _moments(step, start, lattice.width)
    masses = np.zeros(lattice.panels * NODES)
    for row in range(moments.shape[0]):
        panel = first + row - lattice.first
        if 0 <= panel < lattice.panels:
            for degree in range(_MOMENTS):
                for node in range(NODES):
                    masses[panel * NODES + node] += moments[row, degree] * _PLACED[degree, node]
    return masses


@linked
def transition(lattice: Lattice, step: Step) -> Transition:
    offset, moments = _moments(step, 0.0, lattice.width)
    # Padded with zeros to whole vectors, which spares `advance` a scalar remainder for every panel.
    weights = np.zeros((NODES, math.ceil((moments.shape[0] + 1) * NODES / _VECTOR) * _VECTOR))
    for row in range(moments.shape[0]):
        for source in range(NODES):
            for target in range(2 * NODES):
                total = 0.0
                for degree in range(_MOMENTS):
                    total += moments[row, degree] * _MOVED[degree, source, target]
                weights[source, row * NODES + target] += total
    return Transition(offset, weights)


@linked
def advance(move: Transition, masses: np.ndarray, into: np.ndarray) -> None:
    """Add to `into` what a step makes of `masses`, and leave those empty."""
    weights = move.weights
    for panel in range(masses.size // NODES):
        # Scalars and unsigned indices let the loop vectorise.
        start = panel * NODES
        a, b, c = masses[start], masses[start + 1], masses[start + 2]
        d, e, f = masses[start + 3], masses[start + 4], masses[start + 5]
        if abs(a) + abs(b) + abs(c) + abs(d) + abs(e) + abs(f) > _NEGLIGIBLE_MASS:
            shift = start + move.offset * NODES
            skipped = max(-shift, 0)
            for index in range(min(weights.shape[1], into.size - shift) - skipped):
                at = np.uint64(skipped + index)
                lower = a * weights[0, at] + b * weights[1, at] + c * weights[2, at]
                upper = d * weights[3, at] + e * weights[4, at] + f * weights[5, at]
                into[np.uint64(shift + skipped + index)] += lower + upper
    for node in range(masses.size):
        masses[node] = 0.0


@linked
def move_below(lattice: Lattice, level: float, masses: np.ndarray, into: np.ndarray) -> None:
    """Move the mass that lies below `level` to `into`."""
    place = min(max(level / lattice.width - lattice.first, 0.0), lattice.panels)
    start = int(place) * NODES
    for node in range(start):
        into[node] += masses[node]
        masses[node] = 0.0
    if place == int(place):
        return
    series, part = np.zeros(_MOMENTS), np.zeros(NODES)
    _add_legendre(series, place - int(place), 1.0)
    for degree in range(_MOMENTS):
        for source in range(NODES):
            for target in range(NODES):
                part[target] += series[degree] * masses[start + source] * _BELOW[degree, source, target]
    for node in range(NODES):
        into[start + node] += part[node]
        masses[start + node] -= part[node]
