"""Moments of a payoff at conversion, for paths that end at the trigger or at a moving ceiling.

The backward equation is solved in the height over the ceiling's, so the grid stays put while the ceiling moves.
Coefficients are frozen over each time step, which leaves an error of order two for the caller to extrapolate away.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.pde import Operator, discretise, march, steady
from cocogrid.kernels.short_selling.campaign import DURATION, Campaign, drift

_FIRST_CELLS, _FIRST_STEPS = 12, 16
_TAIL = 4.0  # time steps grow as the depression's fourth root shrinks


class Schedule(NamedTuple):
    """By the last time, the ceiling must have settled and the payoff must be 1."""

    times: np.ndarray
    ceilings: np.ndarray
    payoffs: np.ndarray  # for conversion at each time; above zero


@linked
def time_grid(speed: float, kinks: tuple[float, float, float, float], refinement: int) -> np.ndarray:
    """Times that crowd towards the opening and include the payoff's kinks, which rise; one at zero adds nothing."""
    scale = -math.expm1(-DURATION / _TAIL)
    times = np.zeros((_FIRST_STEPS + 5) * refinement + 1)
    count, low = 0, 0.0
    for end in (*kinks, DURATION / speed):
        high = max(min(math.sqrt(-math.expm1(-speed * end / _TAIL) / scale), 1.0), low)
        steps = math.ceil((high - low) * _FIRST_STEPS - 1e-6) * refinement
        for step in range(1, steps + 1):
            share = low + (high - low) * step / steps
            times[count + step] = -_TAIL * math.log1p(-scale * share * share) / speed
        count, low = count + steps, high
    return times[: count + 1]


@linked
def conversion_moments(
    campaign: Campaign, schedule: Schedule, highest_ceiling: float, refinement: int
) -> tuple[float, float, float]:
    """E[payoff^k; conversion comes first] for k = 0, 1 and 2."""
    times, ceilings, payoffs = schedule
    nodes, start = _nodes(campaign, ceilings[0], highest_ceiling, refinement)
    operator = _operator(campaign, nodes, ceilings[-1], 0.0)
    settled = steady(operator, np.zeros(nodes.size), 1.0, 0.0)
    moments, length = (settled, settled.copy(), settled.copy()), np.empty(1)
    for step in range(times.size - 2, -1, -1):
        length[0] = times[step + 1] - times[step]
        if highest_ceiling > ceilings[0]:
            rise = (ceilings[step + 1] - ceilings[step]) / length[0]
            operator = _operator(campaign, nodes, 0.5 * (ceilings[step] + ceilings[step + 1]), rise)
        payoff_growth = math.log(payoffs[step] / payoffs[step + 1]) / length[0]
        for power in range(3):
            # The lowest node's row carries it from one payoff to the next.
            moments[power][0] = payoffs[step + 1] ** power
            operator.flow[1, 0] = power * payoff_growth
            march(operator, moments[power], length, start)
    return moments[0][start], moments[1][start], moments[2][start]


@linked
def _operator(campaign: Campaign, nodes: np.ndarray, ceiling: float, rise: float) -> Operator:
    drifts = np.empty(nodes.size)
    for node in range(nodes.size):
        drifts[node] = (drift(campaign, nodes[node] * ceiling) - nodes[node] * rise) / ceiling
    return discretise(nodes, (campaign.volatility / ceiling) ** 2, drifts, np.zeros(nodes.size))


@linked
def _nodes(campaign: Campaign, ceiling: float, highest_ceiling: float, refinement: int) -> tuple[np.ndarray, int]:
    """Nodes from 0 to 1 that crowd towards both ends, and the index of the one where the short opens."""
    layer = campaign.volatility / math.sqrt(campaign.speed)
    below = min(campaign.start, layer) / highest_ceiling
    above = min(ceiling - campaign.start, layer) / ceiling if highest_ceiling > ceiling else 1.0
    first, last = math.log(below / (1.0 + above)), math.log((1.0 + below) / above)
    opening = campaign.start / ceiling
    position = (math.log((opening + below) / (1.0 - opening + above)) - first) / (last - first)
    # A smooth warp moves the nearest node of the coarsest grid onto the opening.
    nearest = min(max(round(position * _FIRST_CELLS), 1), _FIRST_CELLS - 1)
    warp = nearest / (_FIRST_CELLS - nearest) * (1.0 - position) / position

    cells = _FIRST_CELLS * refinement
    nodes = np.empty(cells + 1)
    for node in range(cells + 1):
        odds = math.exp(first + (last - first) * node / (node + warp * (cells - node)))
        nodes[node] = (odds * (1.0 + above) - below) / (1.0 + odds)
    nodes[0], nodes[-1] = 0.0, 1.0
    return nodes, nearest * refinement
