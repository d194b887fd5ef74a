"""A claim's value from any state, some time before a test date. Today's is one such, so shocks cost only this step."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.backward import DORMANT, LIVE, regions_of, weigh_dormant, weigh_triggered, weigh_unpaid
from cocogrid.kernels.at1.bond import Bank, State, Terms
from cocogrid.kernels.at1.claims import CALL_AMOUNT, CALL_LEVEL, COUPON, Claim
from cocogrid.kernels.at1.mesh import Mesh, add_jump, capital_move, deviation, node_factors, resample
from cocogrid.kernels.at1.surfaces import call_shares, half_survival, weigh, weigh_with_calls
from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.gaussian_weights import add_on_panels, add_on_ruler, panel_nodes
from cocogrid.kernels.numerics.normal import normal_pdf

# Rows of `Outlook.surfaces`. The last three serve a call's edge.
_WEIGHED, _UNCALLED, _HELD, _DECIDING = range(4)
_CLOSE_PANELS, _CLOSE_COLUMNS, _CLOSE_SCORE = 4, 24, 4.5


class Outlook(NamedTuple):
    surfaces: np.ndarray
    years: float
    discount: float
    certain: float  # paid at the step's end even on failure
    hazard: float
    least_capital: float  # for a call
    call_level: float  # infinite if there is no edge
    call_amount: float
    is_bond: bool  # so that its own value decides the call


@linked
def live_outlook(
    mesh: Mesh,
    terms: Terms,
    claim: Claim,
    values: np.ndarray,
    deciding: np.ndarray,
    date: int,
    years: float,
    discount: float,
) -> Outlook:
    """From `years` before a date of the near mesh. `values` and `deciding` are the claim's and the bond's passes."""
    regions, survival = regions_of(mesh, terms), half_survival(mesh.factors, terms.hazard, years)
    level, surfaces = claim.dates[date, CALL_LEVEL], np.zeros((4, regions.size))
    live, dormant = values[date, LIVE], values[date, DORMANT]
    weighed, uncalled, amount = surfaces[_WEIGHED], surfaces[_UNCALLED], claim.dates[date, CALL_AMOUNT]
    paid = claim.dates[date, COUPON] - claim.at_failure
    weigh_triggered(uncalled, dormant, survival, regions, claim)
    weigh_unpaid(uncalled, live, survival, regions, claim, date)
    weigh(uncalled, live, survival, 1.0, paid, regions.paying, regions.size)
    for node in range(regions.size):
        weighed[node], surfaces[_HELD, node] = uncalled[node], live[node]
        surfaces[_DECIDING, node] = deciding[date, LIVE, node]
    if level < math.inf:
        call_shares(weighed, surfaces[_DECIDING], mesh.factors, regions.columns, level, regions.paying)
        for node in range(regions.paying):
            weighed[node] = uncalled[node]
        weigh_with_calls(weighed, live, survival, paid, amount, regions.paying)
    certain, least = claim.at_failure + claim.per_year * years, max(terms.threshold, terms.trigger)
    return Outlook(surfaces, years, discount, certain, terms.hazard, least, level, amount, values is deciding)


@linked
def dormant_outlook(
    mesh: Mesh, terms: Terms, claim: Claim, values: np.ndarray, date: int, years: float, discount: float
) -> Outlook:
    regions, survival = regions_of(mesh, terms), half_survival(mesh.factors, terms.hazard, years)
    surfaces = np.zeros((1, regions.size))
    weigh_dormant(surfaces[_WEIGHED], values[date, LIVE], values[date, DORMANT], survival, regions, claim, date)
    return Outlook(surfaces, years, discount, 0.0, terms.hazard, math.inf, math.inf, 0.0, True)


@linked
def value_at(bank: Bank, mesh: Mesh, outlook: Outlook, state: State) -> float:
    rows, years = len(mesh.capital), outlook.years
    mean, noise, jump_chance = capital_move(bank, state.capital, years)
    centre = State(mean, state.fear * math.exp(-bank.hazard_reversion * years))
    spread = State(noise, deviation(bank.hazard_volatility, bank.hazard_reversion, years))
    weights = np.zeros(rows + mesh.fear.size)
    down, across = weights[:rows], weights[rows:]
    add_on_ruler(across, mesh.fear, centre.fear, spread.fear)
    add_on_panels(down, mesh.edges, mean, noise, 1.0 - jump_chance)
    total = 0.0
    if math.isfinite(outlook.call_level):
        total = _weighted_sum(outlook.surfaces[_UNCALLED], down, across)
        total += (1.0 - jump_chance) * _gain_from_calls(bank, mesh, outlook, centre, spread)
        for row in range(rows):
            down[row] = 0.0
    add_jump(down, bank, mesh.edges, mean, noise, jump_chance)
    total += _weighted_sum(outlook.surfaces[_WEIGHED], down, across)
    hazard = outlook.hazard * math.exp(state.fear + bank.hazard_elasticity * (bank.target - state.capital))
    return outlook.discount * (math.exp(-0.5 * years * hazard) * total + outlook.certain)


@linked
def _weighted_sum(surface: np.ndarray, down: np.ndarray, across: np.ndarray) -> float:
    first, stop, total = 0, len(across), 0.0
    while first < stop and across[first] == 0.0:
        first += 1
    while stop > first and across[stop - 1] == 0.0:
        stop -= 1
    for row in range(len(down)):
        along, offset = 0.0, np.uint64(row * len(across))
        for column in range(np.uint64(first), np.uint64(stop)):
            along += surface[offset + column] * across[column]
        total += down[row] * along
    return total


@linked
def _gain_from_calls(bank: Bank, mesh: Mesh, outlook: Outlook, centre: State, spread: State) -> float:
    """On nodes laid around the step's own distribution, which a day before a call is far narrower than the mesh."""
    noise, fear_noise = max(spread.capital, 1e-13), max(spread.fear, 1e-13)
    lowest = max((outlook.least_capital - centre.capital) / noise, -_CLOSE_SCORE)
    if lowest >= _CLOSE_SCORE:
        return 0.0
    # One more panel below gives the first row a slope.
    edges = np.empty(_CLOSE_PANELS + 2)
    for edge in range(len(edges)):
        edges[edge] = lowest + (_CLOSE_SCORE - lowest) * (edge - 1) / _CLOSE_PANELS
    capital, spacings = panel_nodes(edges)
    down, across, fears = np.empty(len(capital)), np.empty(_CLOSE_COLUMNS), np.empty(_CLOSE_COLUMNS)
    for row in range(len(capital)):
        down[row] = spacings[row] * normal_pdf(capital[row]) if capital[row] > lowest else 0.0
        capital[row], spacings[row] = centre.capital + noise * capital[row], noise * spacings[row]
    stride = 2.0 * _CLOSE_SCORE / (_CLOSE_COLUMNS - 1)
    for column in range(_CLOSE_COLUMNS):
        score = column * stride - _CLOSE_SCORE
        across[column], fears[column] = stride * normal_pdf(score), centre.fear + fear_noise * score
    factors = node_factors(bank, capital, spacings, fears, spread)
    held, gains = resample(mesh, outlook.surfaces[_HELD], capital, fears), np.empty(factors.shape[1])
    deciding = held if outlook.is_bond else resample(mesh, outlook.surfaces[_DECIDING], capital, fears)
    call_shares(gains, deciding, factors, _CLOSE_COLUMNS, outlook.call_level, 0)
    survival = half_survival(factors, outlook.hazard, outlook.years)
    for node in range(len(gains)):
        gains[node] *= survival[node] * (outlook.call_amount - held[node])
    return _weighted_sum(gains, down, across)
