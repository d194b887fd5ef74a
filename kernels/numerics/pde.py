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

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    Vector,
    any_of,
    lane_numbers,
    load,
    multiply_add,
    read_row,
    store,
    vector_rows,
    where,
    write_row,
)
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.segments import (
    bands_in_lanes,
    blank_factors,
    factor_segments,
    from_lanes,
    segment_depth,
    solve_segments,
    to_lanes,
)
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
# The same in plain powers of 1/(1 - POLE step L), which is what the solves give.
_BY_SOLVES = np.array([[(-1) ** k * math.comb(n, k) for n in range(ORDER + 1)] for k in range(ORDER + 1)]) @ _EXPANSION
_WHOLE_STEP = _BY_SOLVES.sum(axis=1)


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
    for node in range(0, nodes.size, WIDTH):
        reach = (node + lane_numbers()) * stride
        curved = lanewise.at_most(reach, 600.0)
        store(nodes, node, scale * (lanewise.log1p(ratio * lanewise.expm1(curved)) + (reach - curved)))
    nodes[index] = anchor
    return nodes, index


@linked
def log_drift(nodes: np.ndarray, growth: float, outflow: float, volatility: float) -> np.ndarray:
    """The drift of log assets at each node."""
    drift = np.empty(nodes.size)
    for node in range(0, nodes.size, WIDTH):
        store(drift, node, growth - 0.5 * volatility * volatility - outflow * lanewise.exp(-load(nodes, node)))
    return drift


@linked_inline
def _side(peclet: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """One side of a node's Green function: its slope at the neighbour, and its moments of order 0 to 2 over k!."""
    tail = 1 / 5040 + peclet * (1 / 40320 + peclet * (1 / 362880 + peclet * (1 / 3628800)))
    second = 1 / 24 + peclet * (1 / 120 + peclet * (1 / 720 + peclet * tail))
    first = 1 / 6 + peclet * second
    area = 0.5 + peclet * first
    slope = 1.0 / (1.0 + peclet * area)
    area, first, second = slope * area, slope * first, slope * second
    steep = abs(peclet) >= 0.1
    if any_of(steep):
        inverse = 1.0 / peclet
        slope = where(steep, peclet / lanewise.expm1(peclet), slope)
        area = where(steep, (1.0 - slope) * inverse, area)
        first = where(steep, (area - 0.5 * slope) * inverse, first)
        second = where(steep, (first - slope * (1 / 6)) * inverse, second)
    return slope, area, first, second


@linked
def discretise(nodes: np.ndarray, variance: float, drift: np.ndarray, killing: np.ndarray) -> Operator:
    """The equation on `nodes`, with `drift` and `killing` (discount rate plus any intensity) given at each.

    A row averages the equation against the Green function between the node's neighbours. That is exact for constant
    drift of any size, so boundary layers need no nodes and cause no wiggles. The other terms are averaged as the
    parabola through the three nodes, which gives the mass matrix and the fourth order.
    """
    bands, last = np.empty((6, nodes.size)), nodes.size - 1
    lower_mass, main_mass, upper_mass = bands[0], bands[1], bands[2]
    lower_flow, main_flow, upper_flow = bands[3], bands[4], bands[5]
    diffusion = 0.5 * variance
    for node in range(1, last, WIDTH):
        below, above = load(nodes, node) - load(nodes, node - 1), load(nodes, node + 1) - load(nodes, node)
        span, own_drift = below + above, load(drift, node)
        slope_below, area_below, first_below, second_below = _side(own_drift * below * (1.0 / diffusion))
        slope_above, area_above, first_above, second_above = _side(-own_drift * above * (1.0 / diffusion))
        per_area = 1.0 / (below * area_below + above * area_above)
        per_below, per_above = 1.0 / (below * span), 1.0 / (above * span)
        mean = (above * above * first_above - below * below * first_below) * per_area
        square = 2.0 * (above * above * above * second_above + below * below * below * second_below) * per_area
        mass_below, mass_above = (square - above * mean) * per_below, (square + below * mean) * per_above

        # The drift's change between the nodes acts on the parabola's slopes at the two neighbours.
        extra_below = mass_below * (load(drift, node - 1) - own_drift)
        extra_above = mass_above * (load(drift, node + 1) - own_drift)
        conductance = diffusion * span * per_area
        down = (conductance * slope_below + extra_above * above - extra_below * (span + below)) * per_below
        up = (conductance * slope_above + extra_above * (span + above) - extra_below * below) * per_above

        own_mass = 1.0 - mass_below - mass_above
        store(lower_mass, node, mass_below)
        store(main_mass, node, own_mass)
        store(upper_mass, node, mass_above)
        store(lower_flow, node, down - mass_below * load(killing, node - 1))
        store(main_flow, node, -down - up - own_mass * load(killing, node))
        store(upper_flow, node, up - mass_above * load(killing, node + 1))
    for band in range(6):
        bands[band, 0] = bands[band, last] = 1.0 if band == 1 else 0.0
    return Operator(bands[:3], bands[3:])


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
    depth, history = segment_depth(values.size), np.empty((steps.size, ORDER + 1))
    mass, flow, factors = bands_in_lanes(operator.mass, 1.0), bands_in_lanes(operator.flow, 0.0), blank_factors(depth)
    powers, (probe_lane, probe_row) = vector_rows((ORDER + 1) * depth), divmod(probe, depth)
    to_lanes(values, powers, 0, 0.0)
    for step in range(steps.size):
        if step == 0 or steps[step] != steps[step - 1]:
            factor_segments(mass, flow, -POLE * steps[step], factors)
        for power in range(ORDER):
            solve_segments(factors, depth, powers, power * depth, (power + 1) * depth)
        # Changes from the step's start, so that what stands still stays exact.
        start = history[step, 0] = powers[probe_row, probe_lane]
        for degree in range(1, ORDER + 1):
            change = 0.0
            for power in range(1, ORDER + 1):
                change += _BY_SOLVES[power, degree] * (powers[np.uint64(power * depth + probe_row), probe_lane] - start)
            history[step, degree] = change
        for row in range(depth):
            before = after = read_row(powers, row)
            for power in range(1, ORDER + 1):
                after = multiply_add(_WHOLE_STEP[power], read_row(powers, power * depth + row) - before, after)
            write_row(powers, row, after)
    from_lanes(powers, 0, values)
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
