"""What becomes of the bank over a short horizon, from a forward PDE: when it converts, or where its assets end."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    load,
    store,
)
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.falls import Fall, annuity, log_distance
from cocogrid.kernels.numerics.pde import (
    Operator,
    barrier_jump,
    discretise,
    graded_nodes,
    history_at,
    interpolate,
    log_drift,
    march,
    spread,
)

# In deviations of the log assets: how far down a path can go, and how far up its place still matters.
_REACH_DOWN, _REACH_UP = 6.5, 4.8
# The work grows with the square of the drift's travel in deviations, so beyond this the volatility is raised.
_LONGEST_TRAVEL = 150.0
_SLICES_PER_STEP = 4
# Ranks around the 99.5% quantile, where steps and cells are cut this many times finer.
_TAIL_LOW, _TAIL_HIGH, _TAIL_SLICES = 0.003, 0.012, 8
_MOST_SLICES = _TAIL_SLICES * _SLICES_PER_STEP


class Outcomes(NamedTuple):
    """From the bank's worst fortune to its best: conversions by date, then survivors by their assets."""

    weight: np.ndarray
    times: np.ndarray  # of the conversions
    assets: np.ndarray  # of the survivors
    resolved: bool  # false if the volatility had to be raised


@linked
def _active_time(fall: Fall, horizon: float) -> float:
    """The horizon, or the earlier time by which a falling drift has converted every path."""
    speed = fall.outflow / fall.assets - fall.growth
    if not speed > 0.0 or fall.outflow < 0.0:
        return horizon
    lag = 0.5 * _REACH_DOWN * fall.volatility / speed
    root = lag + math.sqrt(lag * lag + log_distance(fall.assets, fall.level) / speed)
    return min(horizon, root * root)


@linked
def _drifted(fall: Fall, time: float, shock: float) -> float:
    """Roughly the assets after `time` if their log returns sum to `shock`, and no lower than the level."""
    growth = fall.growth - 0.5 * fall.volatility * fall.volatility
    return max(fall.assets * math.exp(growth * time + shock) - fall.outflow * annuity(-growth, time), fall.level)


@linked
def _steps(first: float, longest: float, horizon: float) -> np.ndarray:
    """Steps that double from about `first` to about `longest`, and end on the horizon."""
    whole = max(math.ceil(horizon / longest), 4)
    halvings = math.ceil(math.log2(max(horizon / whole / first, 2.0)))
    steps = np.empty(whole + 2 * halvings)
    length = horizon / whole
    for step in range(steps.size - 1, -1, -1):
        if 2 < step < 2 * halvings + 2 and step % 2 == 1:
            length *= 0.5
        steps[step] = length
    return steps


@linked
def _slices(first_rank: float, last_rank: float) -> int:
    return _TAIL_SLICES if first_rank < _TAIL_HIGH and last_rank > _TAIL_LOW else 1


@linked
def _slice_conversions(
    history: np.ndarray, steps: np.ndarray, weight: np.ndarray, times: np.ndarray
) -> tuple[int, float]:
    """Fill in outcomes from the history of conversion; gives their number and their total probability."""
    count, elapsed, rank = 0, 0.0, 0.0
    for step in range(steps.size):
        slices = _SLICES_PER_STEP * _slices(rank, history_at(history, step, 1.0)[0])
        for piece in range(1, slices + 1):
            reached = min(max(history_at(history, step, piece / slices)[0], rank), 1.0)
            weight[count], times[count] = reached - rank, elapsed + steps[step] * (piece - 0.5) / slices
            count, rank = count + 1, reached
        elapsed += steps[step]
    return count, rank


@linked
def _slice_survivors(
    nodes: np.ndarray, masses: np.ndarray, rank: float, weight: np.ndarray, heights: np.ndarray
) -> int:
    """Fill in outcomes above `rank` from the nodes' masses, the first of which includes it; gives their number."""
    edges, ranks = np.empty(nodes.size + 1), np.empty(nodes.size + 1)
    edges[0], edges[-1], ranks[0], ranks[-1] = 0.0, nodes[-1], rank, 1.0
    total = 0.0
    for node in range(nodes.size - 1):
        total += masses[node]
        # The masses are those of the trapezoid rule, so Euler and Maclaurin's term completes the sum to a cell's edge.
        correction = (masses[node + 1] - (masses[node] if node > 0 else 0.0)) / 24.0
        edges[node + 1], ranks[node + 1] = 0.5 * (nodes[node] + nodes[node + 1]), min(total + correction, 1.0)
    count = 0
    for cell in range(nodes.size):
        slices = _slices(rank, ranks[cell + 1])
        width = (edges[cell + 1] - edges[cell]) / slices
        for piece in range(1, slices + 1):
            edge = edges[cell] + piece * width
            reached = ranks[cell + 1] if piece == slices else min(interpolate(edges, ranks, edge), ranks[cell + 1])
            weight[count], heights[count] = max(reached - rank, 0.0), edge - 0.5 * width
            count, rank = count + 1, max(reached, rank)
    return count


class _Plan(NamedTuple):
    floor: float  # the assets at the lowest node
    nodes: np.ndarray  # log assets over the floor
    start: int
    operator: Operator
    steps: np.ndarray
    resolved: bool


@linked
def _plan(fall: Fall, horizon: float, fineness: float) -> _Plan:
    time = _active_time(fall, horizon)
    centre = _drifted(fall, time, 0.0)
    travel = abs(math.log(centre / fall.assets))
    deviation = max(fall.volatility * math.sqrt(time), travel / _LONGEST_TRAVEL)
    volatility, sharpness = deviation / math.sqrt(time), travel / deviation

    # Where no path can reach the level, the grid need not either.
    shock = -_REACH_DOWN * deviation
    floor = max(min(_drifted(fall, time, shock), fall.assets * math.exp(shock)), fall.level)
    distance = log_distance(fall.assets, floor)
    highest = log_distance(max(centre, fall.assets), floor) + _REACH_UP * deviation
    spacing = deviation / (fineness * (5.0 + math.sqrt(sharpness)))
    nodes, start = graded_nodes(
        distance, highest, min(0.5 * spacing, 0.1 * distance / fineness), spacing, 0.2 / fineness
    )
    drift = log_drift(nodes, fall.growth, fall.outflow / floor, volatility)
    operator = discretise(nodes, volatility * volatility, drift, np.zeros(nodes.size))
    onset = distance * distance / (30.0 * volatility * volatility)
    steps = _steps(onset / fineness, time / (fineness * (6.0 + 1.5 * sharpness)), time)
    return _Plan(floor, nodes, start, operator, steps, sharpness < _LONGEST_TRAVEL * (1.0 - 1e-9))


@linked
def conversion_dates(fall: Fall, horizon: float, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """The weights and times of `first_year`'s conversions alone."""
    floor, _, start, operator, steps, _ = _plan(fall, horizon, fineness)
    weight, times = np.empty(_MOST_SLICES * steps.size), np.empty(_MOST_SLICES * steps.size)
    count = 0
    if floor == fall.level:
        count = _slice_conversions(march(operator, barrier_jump(operator), steps, start), steps, weight, times)[0]
    return weight[:count], times[:count]


@linked
def first_year(fall: Fall, horizon: float, fineness: float) -> Outcomes:
    """`fineness` divides the spacing in space and time. At 1, probabilities are good to about 1e-4."""
    floor, nodes, start, operator, steps, resolved = _plan(fall, horizon, fineness)
    masses, history = spread(operator, start, steps)

    most = _MOST_SLICES * steps.size + _TAIL_SLICES * nodes.size
    weight, points = np.empty(most), np.empty(most)
    conversions, converted = _slice_conversions(history, steps, weight, points) if floor == fall.level else (0, 0.0)
    count = conversions + _slice_survivors(nodes, masses, converted, weight[conversions:], points[conversions:])
    assets = points[conversions:count]
    for survivor in range(0, assets.size, WIDTH):
        store(assets, survivor, floor * lanewise.exp(load(assets, survivor)))
    return Outcomes(weight[:count], points[:conversions], assets, resolved)
