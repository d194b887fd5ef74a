"""The PDE solver a node at a time."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.pde import _EXPANSION, ORDER, POLE, Operator, _multiply
from cocogrid.kernels.numerics.tridiagonal import factor, solve

_WHOLE_STEP = _EXPANSION.sum(axis=1)


@linked
def graded_nodes(anchor: float, high: float, near: float, far: float, growth: float) -> tuple[np.ndarray, int]:
    scale, ratio = far / growth, min(near / far, 1.0)
    to_anchor = anchor / scale + math.log1p(-math.expm1(-anchor / scale) * (1.0 / ratio - 1.0))
    to_high = high / scale + math.log1p(-math.expm1(-high / scale) * (1.0 / ratio - 1.0))
    index = math.ceil(to_anchor / growth)
    stride = to_anchor / index
    nodes = np.empty(max(math.ceil(to_high / stride), index + 1) + 1)
    for node in range(nodes.size):
        reach = node * stride
        nodes[node] = scale * (math.log1p(ratio * math.expm1(reach)) if reach < 600.0 else reach + math.log(ratio))
    nodes[index] = anchor
    return nodes, index


@linked
def log_drift(nodes: np.ndarray, growth: float, outflow: float, volatility: float) -> np.ndarray:
    drift = np.empty(nodes.size)
    for node in range(nodes.size):
        drift[node] = growth - 0.5 * volatility * volatility - outflow * math.exp(-nodes[node])
    return drift


@linked
def _side(peclet: float) -> tuple[float, float, float, float]:
    if abs(peclet) < 0.1:
        tail = 1 / 5040 + peclet * (1 / 40320 + peclet * (1 / 362880 + peclet / 3628800))
        second = 1 / 24 + peclet * (1 / 120 + peclet * (1 / 720 + peclet * tail))
        first = 1 / 6 + peclet * second
        area = 0.5 + peclet * first
        slope = 1.0 / (1.0 + peclet * area)
        return slope, slope * area, slope * first, slope * second
    slope = peclet / math.expm1(peclet)
    area = (1.0 - slope) / peclet
    first = (area - slope / 2.0) / peclet
    return slope, area, first, (first - slope / 6.0) / peclet


@linked
def discretise(nodes: np.ndarray, variance: float, drift: np.ndarray, killing: np.ndarray) -> Operator:
    mass, flow = np.zeros((3, nodes.size)), np.zeros((3, nodes.size))
    mass[1, 0] = mass[1, -1] = 1.0
    diffusion = 0.5 * variance
    for node in range(1, nodes.size - 1):
        below, above = nodes[node] - nodes[node - 1], nodes[node + 1] - nodes[node]
        span = below + above
        slope_below, area_below, first_below, second_below = _side(drift[node] * below / diffusion)
        slope_above, area_above, first_above, second_above = _side(-drift[node] * above / diffusion)
        area = below * area_below + above * area_above
        mean = (above * above * first_above - below * below * first_below) / area
        square = 2.0 * (above * above * above * second_above + below * below * below * second_below) / area
        mass_below, mass_above = (square - above * mean) / (below * span), (square + below * mean) / (above * span)

        # The drift's change between the nodes acts on the parabola's slopes at the two neighbours.
        extra_below = mass_below * (drift[node - 1] - drift[node])
        extra_above = mass_above * (drift[node + 1] - drift[node])
        down = diffusion * slope_below / area + (extra_above * above - extra_below * (span + below)) / span
        up = diffusion * slope_above / area + (extra_above * (span + above) - extra_below * below) / span
        down, up = down / below, up / above

        mass[0, node], mass[1, node], mass[2, node] = mass_below, 1.0 - mass_below - mass_above, mass_above
        flow[0, node] = down - mass_below * killing[node - 1]
        flow[1, node] = -down - up - mass[1, node] * killing[node]
        flow[2, node] = up - mass_above * killing[node + 1]
    return Operator(mass, flow)


@linked
def march(operator: Operator, values: np.ndarray, steps: np.ndarray, probe: int) -> np.ndarray:
    size = values.size
    history = np.zeros((steps.size, ORDER + 1))
    matrix, term, solved = np.empty((3, size)), np.empty(size), np.empty(size)
    step = 0
    while step < steps.size:
        length = steps[step]
        for band in range(3):
            for node in range(size):
                matrix[band, node] = operator.mass[band, node] - POLE * length * operator.flow[band, node]
        factors = factor(matrix[0], matrix[1], matrix[2])
        first = step
        while step == first or (step < steps.size and steps[step] == length):
            history[step, 0] = values[probe]
            for node in range(size):
                term[node] = values[node]
            for power in range(1, ORDER + 1):
                _multiply(operator.mass, term, solved)
                solve(factors, solved)
                weight = _WHOLE_STEP[power]
                for node in range(size):
                    term[node] -= solved[node]
                    values[node] += weight * term[node]
                for degree in range(1, power + 1):
                    history[step, degree] += _EXPANSION[power, degree] * term[probe]
            step += 1
    return history
