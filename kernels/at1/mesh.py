"""The nodes on which values are held, and a step's moves between them.

Capital runs down a surface, on panels whose edges lie where payments jump. Fear runs across, on even nodes. The two are
independent, so the mean of a surface after a step is `capital_step @ surface @ fear_step`.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.bond import Bank, State, Terms
from cocogrid.kernels.at1.calendar import QUARTER, Calendar, years_to
from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.compiler.products import TILE_COLUMNS, multiply
from cocogrid.kernels.numerics.gaussian_weights import (
    Ruler,
    add_on_panels,
    add_on_ruler,
    panel_nodes,
    panel_transition,
    ruler_nodes,
)

# Rows of `Mesh.factors`.
LOAD, CAPITAL_BLUR, FEAR_BLUR = range(3)

_LEAST_NEAR_DATES, _MOST_NEAR_DATES, _MIDDLE_DATES = 8, 48, 48
# The fineness of each. An imminent first reset, at which the value jumps, takes the most.
_IMMINENT, _NEAR, _FAR, _FAINT = 2.4, 1.6, 0.7, 0.35
_LONGEST_SPREADING = 40.0  # years; what a state without reversion does after that has no weight
_USUAL_FALL, _USUAL_RISE = 1.0, 0.25  # of today's capital under a shock
_SAMPLES, _MOST_PANELS = 32, 40  # between two levels


class Reach(NamedTuple):
    """How far beyond the usual today's state is shocked, in whole bands, so that most shocks share one mesh."""

    capital: int
    fear: int


UNSHOCKED = Reach(0, 0)


class Mesh(NamedTuple):
    edges: np.ndarray
    capital: np.ndarray
    fear: Ruler
    capital_step: np.ndarray
    fear_step: np.ndarray
    band: int  # of `fear_step`
    factors: np.ndarray  # per node: the hazard's multiple, and what turns differences into the blur of a call's edge


class Lattice(NamedTuple):
    """Detail matters only while the state is still concentrated, so later dates take coarser meshes."""

    bank: Bank
    near: Mesh
    middle: Mesh
    far: Mesh
    faint: Mesh
    last_dates: tuple[int, int, int]  # of the first three; `far` goes on to a claim's `last_weighty`, if that is later


@linked
def deviation(volatility: float, reversion: float, years: float) -> float:
    """Of an Ornstein-Uhlenbeck process from a known start."""
    return volatility * math.sqrt(-math.expm1(-2.0 * reversion * years) / (2.0 * reversion) if reversion else years)


@linked
def reach_of(bank: Bank, state: State) -> Reach:
    rise, fall = state.capital - bank.start - _USUAL_RISE, bank.start - state.capital - _USUAL_FALL
    capital = math.ceil(rise / _USUAL_RISE) if rise > 0.0 else -math.ceil(fall / _USUAL_FALL) if fall > 0.0 else 0
    excess = abs(state.fear) / _usual_fear(bank)
    doublings = math.ceil(math.log2(excess)) if excess > 1.0 else 0
    return Reach(capital, doublings if state.fear > 0.0 else -doublings)


@linked
def _usual_fear(bank: Bank) -> float:
    return max(2.2 * deviation(bank.hazard_volatility, bank.hazard_reversion, 2.0), 1e-6)


@linked
def build_lattice(bank: Bank, terms: Terms, calendar: Calendar, reach: Reach, deep: bool, fineness: float) -> Lattice:
    """A `deep` one resolves capital below the trigger too. Nodes are `fineness` times as dense as usual."""
    jump_date = calendar.first_reset if terms.tolerance > 0.0 and terms.reluctance == 0.0 else -1
    last, is_imminent = calendar.steps - 1, 0 <= jump_date <= 3
    last_near = min(max(_LEAST_NEAR_DATES, min(max(jump_date, calendar.next_call) + 3, _MOST_NEAR_DATES)) - 1, last)
    last_middle = min(last_near + _MIDDLE_DATES, last)
    soon, later, end = (
        years_to(calendar, last_near),
        years_to(calendar, last_middle),
        min(years_to(calendar, last), _LONGEST_SPREADING),
    )
    deep = deep or terms.dormant > 0.0
    near = _fitted_mesh(bank, terms, reach, deep, (0.0, soon, end), fineness * (_IMMINENT if is_imminent else _NEAR))
    middle = _fitted_mesh(bank, terms, reach, deep, (soon, later, end), fineness) if last_near < last else near
    far = _fitted_mesh(bank, terms, reach, deep, (later, end, end), fineness * _FAR) if last_middle < last else middle
    faint = _fitted_mesh(bank, terms, reach, deep, (later, end, end), fineness * _FAINT) if last_middle < last else far
    # Shortly before the value jumps, a small error in it moves the chance of a call a long way.
    last_far = last if is_imminent else last_middle
    return Lattice(bank, near, middle, far, faint, (last_near, last_middle, last_far))


@linked
def _fitted_mesh(
    bank: Bank, terms: Terms, reach: Reach, deep: bool, times: tuple[float, float, float], fineness: float
) -> Mesh:
    """For the dates between two times, of a bond that lasts to a third."""
    # An edge that runs along the nodes errs the same way on all of them, so a lone factor takes more. So does a trigger
    # within easy reach.
    is_lone = deviation(bank.hazard_volatility, bank.hazard_reversion, 5.0) < 0.25 or bank.hazard_reversion > 1.0
    distance = (min(bank.start, bank.target) - terms.trigger) / max(_total_deviation(bank, 10.0), 1e-9)
    edges = _edges(
        bank, terms, reach, times[2], deep, fineness * (1.5 if is_lone else 3.3 / min(max(distance, 2.2), 3.3))
    )
    ruler = _ruler(bank, reach, times[0], times[1], fineness * (1.0 if len(edges) > 2 else 2.0))
    return _mesh(bank, terms, edges, ruler)


@linked
def _ruler(bank: Bank, reach: Reach, first_time: float, last_time: float, fineness: float) -> Ruler:
    usual = _usual_fear(bank)
    rise, fall = usual * 2.0 ** max(reach.fear, 0), usual * 2.0 ** max(-reach.fear, 0)
    high = low = 1e-6
    for sample in range(9):
        time = first_time + (last_time - first_time) * (sample / 8.0) ** 2
        noise = min(3.8 * deviation(bank.hazard_volatility, bank.hazard_reversion, time), 12.0)
        left = math.exp(-bank.hazard_reversion * time)
        high, low = max(high, rise * left + noise), max(low, fall * left + noise)
    step = deviation(bank.hazard_volatility, bank.hazard_reversion, QUARTER)
    spacing = max(min(1.2 * step, 0.4), min((high + low) / 23.0, 0.2), 1e-6) / fineness
    size = TILE_COLUMNS * math.ceil(((high + low) / spacing + 1.0 - 1e-9) / TILE_COLUMNS)
    spacing = (high + low) / (size - 1)
    return Ruler(size, round(low / spacing), spacing)


@linked
def _edges(bank: Bank, terms: Terms, reach: Reach, years: float, deep: bool, fineness: float) -> np.ndarray:
    low, high = _capital_range(bank, reach, years)
    levels = (terms.trigger, terms.threshold, terms.writeup if deep else math.inf)
    edges, count = np.empty(4 * _MOST_PANELS + 1), 1
    edges[0] = low
    panels = np.zeros(_SAMPLES + 1)  # wanted up to each sample
    matters = bank.hazard_elasticity != 0.0 or max(terms.trigger, terms.threshold) > low
    while edges[count - 1] < high:
        start, stop = edges[count - 1], high
        for level in levels:
            stop = level if start + 1e-9 < level < stop else stop
        stride = (stop - start) / _SAMPLES
        for sample in range(_SAMPLES):
            width = _panel_width(bank, levels, start + (sample + 0.5) * stride)
            panels[sample + 1] = panels[sample] + stride * fineness / width
        pieces = min(math.ceil(panels[-1]), _MOST_PANELS) if matters else 1
        if stop <= terms.trigger and not deep:
            pieces = min(pieces, math.ceil(fineness))
        sample = 0
        for piece in range(1, pieces):
            wanted = panels[-1] * piece / pieces
            while panels[sample + 1] < wanted:
                sample += 1
            part = (wanted - panels[sample]) / (panels[sample + 1] - panels[sample])
            edges[count + piece - 1] = start + (sample + part) * stride
        count += pieces
        edges[count - 1] = stop
    return edges[:count]


@linked
def _capital_range(bank: Bank, reach: Reach, years: float) -> tuple[float, float]:
    noise = deviation(bank.volatility, bank.reversion, years)
    fall = max(4.5 * noise, _USUAL_FALL + 3.0 * deviation(bank.volatility, bank.reversion, 1.0))
    rise = max(4.0 * noise, _USUAL_RISE + 3.0 * deviation(bank.volatility, bank.reversion, 1.0))
    if bank.jump_rate > 0.0:
        drift = bank.jump_rate * bank.jump_mean * deviation(1.0, 0.5 * bank.reversion, years) ** 2
        total, single = _total_deviation(bank, years), math.hypot(noise, bank.jump_volatility)
        fall = max(fall, 4.5 * total - drift, 4.5 * single - bank.jump_mean)
        rise = max(rise, 3.0 * total + drift, 3.0 * single + bank.jump_mean)
    low = min(bank.start + _USUAL_FALL * min(reach.capital, 0), bank.target) - min(fall, 8.0)
    return low, max(bank.start + _USUAL_RISE * max(reach.capital, 0), bank.target) + min(rise, 8.0)


@linked
def _total_deviation(bank: Bank, years: float) -> float:
    of_jumps = math.sqrt(bank.jump_rate) * math.hypot(bank.jump_mean, bank.jump_volatility)
    return deviation(math.hypot(bank.volatility, of_jumps), bank.reversion, years)


@linked
def _panel_width(bank: Bank, levels: tuple[float, float, float], capital: float) -> float:
    """A step's noise smooths each jump in the payments, so it sets the scale. Panels widen away from what matters."""
    noise = max(deviation(bank.volatility, bank.reversion, QUARTER), 0.01)
    noise = min(noise, 0.04 + 0.2 * noise)  # the hazard has a scale of its own
    off_path = max(min(bank.start, bank.target) - capital, capital - max(bank.start, bank.target), 0.0)
    width = 7.0 * noise + 0.7 * off_path
    for level in levels:
        width = min(width, 6.1 * noise + 0.7 * abs(capital - level))
    return width


@linked
def _mesh(bank: Bank, terms: Terms, edges: np.ndarray, fear: Ruler) -> Mesh:
    (capital, spacings), fears = panel_nodes(edges), ruler_nodes(fear)
    shift, noise, jump_chance = capital_move(bank, 0.0, QUARTER)
    kept = math.exp(-bank.reversion * QUARTER)
    capital_step = panel_transition(edges, kept, shift, noise, 1.0 - jump_chance)
    for row in range(len(capital)):
        add_jump(capital_step[row], bank, edges, kept * capital[row] + shift, noise, jump_chance)
    fear_noise = deviation(bank.hazard_volatility, bank.hazard_reversion, QUARTER)
    fear_step, band = _fear_matrix(fear, fears, math.exp(-bank.hazard_reversion * QUARTER), fear_noise), 0
    for row in range(fear.size):
        for column in range(fear.size):
            band = max(band, abs(row - column) if fear_step[row, column] != 0.0 else 0)
    factors = node_factors(bank, capital, spacings, fears, State(noise, fear_noise))
    # Values below the trigger are not kept up, so they give no slope.
    first_live = rows_below(capital, terms.trigger)
    if first_live < len(capital):
        for column in range(fear.size):
            factors[CAPITAL_BLUR, first_live * fear.size + column] = 0.0
    return Mesh(edges, capital, fear, capital_step, fear_step, band, factors)


@linked
def capital_move(bank: Bank, capital: float, years: float) -> tuple[float, float, float]:
    """The mean and deviation after a step without a jump, and the chance of one."""
    mean = bank.target + (capital - bank.target) * math.exp(-bank.reversion * years)
    return mean, deviation(bank.volatility, bank.reversion, years), -math.expm1(-bank.jump_rate * years)


@linked
def add_jump(weights: np.ndarray, bank: Bank, edges: np.ndarray, mean: float, noise: float, chance: float) -> None:
    if chance > 0.0:
        add_on_panels(weights, edges, mean + bank.jump_mean, math.hypot(noise, bank.jump_volatility), chance)


@linked
def _fear_matrix(ruler: Ruler, starts: np.ndarray, kept: float, noise: float) -> np.ndarray:
    """A column of weights per start."""
    matrix, weights = np.empty((ruler.size, len(starts))), np.zeros(ruler.size)
    for column in range(len(starts)):
        add_on_ruler(weights, ruler, kept * starts[column], noise)
        for row in range(ruler.size):
            matrix[row, column], weights[row] = weights[row], 0.0
    return matrix


@linked
def node_factors(bank: Bank, capital: np.ndarray, spacings: np.ndarray, fears: np.ndarray, noise: State) -> np.ndarray:
    """An edge is blurred no further than the `noise` blurs it anyway, so that a certain path meets a sharp one."""
    factors, spacing = np.zeros((3, len(capital) * len(fears))), fears[1] - fears[0]
    multiples = np.empty(len(fears))
    for column in range(len(fears)):
        multiples[column] = math.exp(fears[column])
    fear_blur = 0.5 * min(1.0, 2.0 * noise.fear / spacing)
    for row in range(len(capital)):
        load, capital_blur = math.exp(bank.hazard_elasticity * (bank.target - capital[row])), 0.0
        if 0 < row < len(capital) - 1:
            capital_blur = min(spacings[row], 2.0 * noise.capital) / (capital[row + 1] - capital[row - 1])
        for column in range(len(fears)):
            node = row * len(fears) + column
            factors[LOAD, node], factors[CAPITAL_BLUR, node] = load * multiples[column], capital_blur
            factors[FEAR_BLUR, node] = fear_blur if 0 < column < len(fears) - 1 else 0.0
    return factors


@linked
def rows_below(capital: np.ndarray, level: float) -> int:
    row = 0
    while row < len(capital) and capital[row] < level:
        row += 1
    return row


@linked
def resample(mesh: Mesh, values: np.ndarray, capital: np.ndarray, fears: np.ndarray) -> np.ndarray:
    """A flat surface of the mesh at other nodes, whose numbers are multiples of 6 and 8."""
    columns, weights = mesh.fear.size, np.zeros(len(mesh.capital))
    halfway, result = np.zeros((len(capital), columns)), np.empty((len(capital), len(fears)))
    for row in range(len(capital)):
        add_on_panels(weights, mesh.edges, capital[row], 0.0, 1.0)
        for source in range(len(weights)):
            weight, offset, weights[source] = weights[source], np.uint64(source * columns), 0.0
            for column in range(np.uint64(columns if weight else 0)):
                halfway[row, column] += weight * values[offset + column]
    multiply(result, halfway, _fear_matrix(mesh.fear, fears, 1.0, 0.0), 0, 0, columns + len(fears))
    return result.reshape(result.size)
