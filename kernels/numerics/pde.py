"""The one finite-difference solver, for a diffusion on a line between two absorbing ends.

Assets that follow dv = (growth v - outflow) dt + volatility v dW have constant variance in x = log v, so that is the
coordinate to use, with `log_drift`. A claim's value u, with t the time left, then solves

    du/dt = variance/2 u'' + drift u' - killing u

and keeps its first value at both end nodes. The error is of order four in space and five in time.

    operator = discretise(nodes, variance, drift, killing)
    march(operator, values, steps, probe)           # backward: `values` goes from payoffs to prices
    steady(operator, income, low_value, high_value) # a claim with no maturity
    spread(operator, start, steps)                  # forward: where the paths from one node end up

For barriers that move, or payments on the way, call `march` once per period and edit the values in between.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.tridiagonal import factor, solve

# A step expands exp(step L) in powers of 1 - 1/(1 - POLE step L), whose coefficients are Laguerre polynomials
# (Norsett's restricted approximants). Each power costs one solve with the same factors. 1/POLE is the zero of the
# fifth polynomial that makes the step L-stable, so jumps in the data need no smoothing.
ORDER = 5
POLE = 1.0 / 3.596425771040722
# Row n is the n-th coefficient, as a polynomial in the share of the step taken.
_EXPANSION = np.array(
    [
        [math.comb(n - 1, k - 1) / (math.factorial(k) * (-POLE) ** k) if n * k else n == k for k in range(ORDER + 1)]
        for n in range(ORDER + 1)
    ]
)
_WHOLE_STEP = _EXPANSION.sum(axis=1)


class Operator(NamedTuple):
    """`mass du/dt = flow u`. Each matrix is three rows: its lower, main and upper diagonal."""

    mass: np.ndarray
    flow: np.ndarray


@linked
def graded_nodes(anchor: float, high: float, near: float, far: float, growth: float) -> tuple[np.ndarray, int]:
    """Nodes from 0 to `high` or just beyond, and the index of the one that lies at `anchor`.

    The spacing starts at about `near` and rises by the share `growth` from node to node, levelling off at `far`.
    """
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
    """The drift of log assets at each node."""
    drift = np.empty(nodes.size)
    for node in range(nodes.size):
        drift[node] = growth - 0.5 * volatility * volatility - outflow * math.exp(-nodes[node])
    return drift


@linked
def _side(peclet: float) -> tuple[float, float, float, float]:
    """One side of a node's Green function: its slope at the neighbour, and its moments of order 0 to 2 over k!."""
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
    """The equation on `nodes`, with `drift` and `killing` (discount rate plus any intensity) given at each.

    A row averages the equation against the Green function between the node's neighbours. That is exact for constant
    drift of any size, so boundary layers need no nodes and cause no wiggles. The other terms are averaged as the
    parabola through the three nodes, which gives the mass matrix and the fourth order.
    """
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
def _multiply(matrix: np.ndarray, values: np.ndarray, product: np.ndarray) -> None:
    last = values.size - 1
    product[0] = matrix[1, 0] * values[0] + matrix[2, 0] * values[1]
    for row in range(last - 1):
        product[row + 1] = (
            matrix[0, row + 1] * values[row]
            + matrix[1, row + 1] * values[row + 1]
            + matrix[2, row + 1] * values[row + 2]
        )
    product[last] = matrix[0, last] * values[last - 1] + matrix[1, last] * values[last]


@linked
def steady(operator: Operator, income: np.ndarray, low_value: float, high_value: float) -> np.ndarray:
    """The value at each node of a claim that earns `income` a year until it is killed or reaches an end."""
    values, diagonal = np.empty(income.size), np.empty(income.size)
    _multiply(operator.mass, income, values)
    for node in range(income.size):
        values[node], diagonal[node] = -values[node], operator.flow[1, node]
    values[0], values[-1], diagonal[0], diagonal[-1] = low_value, high_value, 1.0, 1.0
    solve(factor(operator.flow[0], diagonal, operator.flow[2]), values)
    return values


@linked
def from_averages(operator: Operator, values: np.ndarray) -> None:
    """Turn a payoff's local averages into the node values that keep the fourth order.

    A payoff that jumps at a barrier needs this: give the rebate at the end node, and the payoff at the others.
    """
    solve(factor(operator.mass[0], operator.mass[1], operator.mass[2]), values)


@linked
def barrier_jump(operator: Operator) -> np.ndarray:
    """Node values of the claim that pays 1 on reaching the lowest node, with no time left."""
    values = np.zeros(operator.mass.shape[1])
    values[0] = 1.0
    from_averages(operator, values)
    return values


@linked
def march(operator: Operator, values: np.ndarray, steps: np.ndarray, probe: int) -> np.ndarray:
    """Advance `values` in place through time steps of the given lengths. A run of equal steps shares its factors.

    Returns the history of node `probe`: per step, a polynomial in the share of that step taken, lowest power first.
    """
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


@linked
def history_at(history: np.ndarray, step: int, share: float) -> tuple[float, float]:
    """The probe's value once `share` of a step is taken, and its derivative in that share."""
    value, slope = 0.0, 0.0
    for degree in range(ORDER, -1, -1):
        slope = slope * share + value
        value = value * share + history[step, degree]
    return value, slope


@linked
def _transposed(matrix: np.ndarray) -> np.ndarray:
    result = np.zeros(matrix.shape)
    for row in range(matrix.shape[1]):
        result[1, row] = matrix[1, row]
        if row > 0:
            result[0, row], result[2, row - 1] = matrix[2, row - 1], matrix[0, row]
    return result


@linked
def spread(operator: Operator, start: int, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Follow the paths from node `start` forward in time.

    Returns a weight per node, by which any smooth payoff sums to the price that `march` gives it, and the history of
    the (discounted) probability of having reached the lowest node.
    """
    adjoint = Operator(_transposed(operator.mass), _transposed(operator.flow))
    state, weights = np.zeros(operator.mass.shape[1]), np.empty(operator.mass.shape[1])
    state[start] = 1.0
    from_averages(adjoint, state)
    history = march(adjoint, state, steps, 0)
    _multiply(adjoint.mass, state, weights)
    return weights, history


@linked
def locate(nodes: np.ndarray, point: float) -> int:
    """The first of the two rising `nodes` around `point`, or of the nearest two if it lies outside."""
    low, high = 0, nodes.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle] <= point else (low, middle)
    return low


@linked
def interpolate(nodes: np.ndarray, values: np.ndarray, point: float) -> float:
    """The cubic through the four nodes around `point`; `nodes` must rise."""
    low, total = max(min(locate(nodes, point), nodes.size - 3), 1), 0.0
    for node in range(low - 1, low + 3):
        term = values[node]
        for other in range(low - 1, low + 3):
            if other != node:
                term *= (point - nodes[other]) / (nodes[node] - nodes[other])
        total += term
    return total
