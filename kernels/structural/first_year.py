"""What becomes of the bank over a short horizon, from a forward PDE: when it converts, or where its assets end."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.falls import Fall, annuity, log_distance
from cocogrid.kernels.linking import linked
from cocogrid.kernels.pde import discretise, graded_nodes, history_at, log_drift, spread

# In deviations of the log assets: how far down a path can go, and how far up its place still matters.
_REACH_DOWN, _REACH_UP = 6.5, 4.8
# The work grows with the square of the drift's travel in deviations, so beyond this the volatility is raised.
_LONGEST_TRAVEL = 150.0
_SLICES_PER_STEP = 6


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
def first_year(fall: Fall, horizon: float, fineness: float) -> Outcomes:
    """`fineness` divides the spacing in space and time. At 1, probabilities are good to about 1e-4."""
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
    weights, history = spread(operator, start, steps)

    conversions = steps.size * _SLICES_PER_STEP if floor == fall.level else 0
    weight, times, assets = np.empty(conversions + nodes.size), np.empty(conversions), np.empty(nodes.size)
    elapsed = converted = 0.0
    for piece in range(conversions):
        step, length = piece // _SLICES_PER_STEP, steps[piece // _SLICES_PER_STEP] / _SLICES_PER_STEP
        reached = min(history_at(history, step, (piece % _SLICES_PER_STEP + 1) / _SLICES_PER_STEP)[0], 1.0)
        weight[piece], times[piece] = max(reached - converted, 0.0), elapsed + 0.5 * length
        elapsed, converted = elapsed + length, max(reached, converted)
    # The lowest node holds the conversions, and also its share of the survivors just above it.
    weights[0] -= converted
    for node in range(nodes.size):
        weight[conversions + node], assets[node] = weights[node], floor * math.exp(nodes[node])
    return Outcomes(weight, times, assets, sharpness < _LONGEST_TRAVEL * (1.0 - 1e-9))
