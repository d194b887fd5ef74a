"""Describe a priced bond and its bank to the simulated year, with its values as tables that paths can look up."""

import math

import numpy as np

from cocogrid.kernels.at1.backward import LIVE as LIVE_SURFACE
from cocogrid.kernels.at1.bond import Bank, State, Terms
from cocogrid.kernels.at1.calendar import QUARTER, years_to
from cocogrid.kernels.at1.claims import CALL_AMOUNT, CALL_LEVEL, COUPON
from cocogrid.kernels.at1.mesh import Mesh, add_jump, capital_move, deviation, resample
from cocogrid.kernels.at1.outlook import Outlook, dormant_outlook, live_outlook
from cocogrid.kernels.at1.valuation import Pricer, Valued, value_bond
from cocogrid.kernels.at1.year.records import CAPITAL_NODES, DORMANT, FEAR_NODES, LIVE, TESTS
from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.compiler.products import multiply
from cocogrid.kernels.insurer.curve import Curve, discount
from cocogrid.kernels.numerics.gaussian_weights import add_on_panels, add_on_ruler

REAL_SHARE = 0.1  # of the hazard that prices the bond; the rest is risk premium
_REACH = 4.5  # of the tables, in standard deviations


@linked
def describe_bank(out: Record, cell: Record, bank: Bank, state: State, hazard: float) -> None:
    out.capital, out.target, out.fear = state.capital, bank.target, state.fear
    out.volatility, out.reversion = bank.volatility, bank.reversion
    out.jump_rate, out.jump_mean, out.jump_volatility = cell.real_jump_rate, bank.jump_mean, bank.jump_volatility
    out.hazard = REAL_SHARE * hazard if math.isnan(cell.real_hazard) else cell.real_hazard
    out.hazard_volatility, out.hazard_reversion = bank.hazard_volatility, bank.hazard_reversion
    out.hazard_elasticity = bank.hazard_elasticity


@linked
def describe_bond(out: Record, bank: Record, pricer: Pricer, terms: Terms, curve: Curve, spread_shift: float) -> None:
    """`out` comes in as zeros, and `curve` is risk-free."""
    calendar, mesh, valued = pricer.calendar, pricer.lattice.near, value_bond(pricer, terms, TESTS + 1)
    out.notional, out.first_step, out.maturity = 1.0, calendar.first_step, calendar.steps - 1
    out.trigger, out.mda_threshold, out.writeup_level = terms.trigger, terms.threshold, terms.writeup
    out.shares, out.restorable, out.failure_recovery = terms.shares, terms.dormant, terms.recovery
    for test in range(TESTS + 1):
        out.discount[test] = discount(curve, min(years_to(calendar, test), 1.0))
    capital, fears = _lay_nodes(out, bank, mesh)
    for test in range(min(TESTS, calendar.steps)):
        out.coupon[test] = valued.claim.dates[test, COUPON]
        if valued.claim.dates[test, CALL_LEVEL] < math.inf:
            _describe_call(out, test, mesh, valued, np.maximum(capital, terms.trigger), fears)
    if calendar.steps > TESTS:
        years, claim, values = calendar.first_step, valued.claim, valued.values
        factor = discount(curve, years + TESTS * QUARTER) / discount(curve, 1.0) * math.exp(-spread_shift * years)
        live = live_outlook(mesh, terms, claim, values, values, TESTS, years, factor)
        _tabulate(out.tables[LIVE], pricer.lattice.bank, mesh, live, capital, fears)
        if terms.dormant > 0.0:
            dormant = dormant_outlook(mesh, terms, claim, values, TESTS, years, factor)
            _tabulate(out.tables[DORMANT], pricer.lattice.bank, mesh, dormant, capital, fears)


@linked
def _lay_nodes(out: Record, bank: Record, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Even nodes over all that a year can bring."""
    fall = rise = _REACH * deviation(bank.volatility, bank.reversion, 1.0) + 1e-3
    if bank.jump_rate > 0.0:
        jumps = 1.0 + bank.jump_rate
        fall += jumps * max(_REACH * bank.jump_volatility - bank.jump_mean, 0.0)
        rise += jumps * max(0.5 * _REACH * bank.jump_volatility + bank.jump_mean, 0.0)
    drifted = bank.target + (bank.capital - bank.target) * math.exp(-bank.reversion)
    lowest = max(min(bank.capital, drifted) - fall, mesh.edges[0])
    highest = min(max(bank.capital, drifted) + rise, mesh.edges[-1])
    out.lowest_capital, out.capital_spacing = lowest, (highest - lowest) / (CAPITAL_NODES - 1)
    faded = bank.fear * math.exp(-bank.hazard_reversion)
    noise = _REACH * deviation(bank.hazard_volatility, bank.hazard_reversion, 1.0) + 1e-7
    out.lowest_fear = min(bank.fear, faded) - noise
    out.fear_spacing = (abs(bank.fear - faded) + 2.0 * noise) / (FEAR_NODES - 1)
    return _even(out.lowest_capital, out.capital_spacing, CAPITAL_NODES), _even(
        out.lowest_fear, out.fear_spacing, FEAR_NODES
    )


@linked
def _even(lowest: float, spacing: float, count: int) -> np.ndarray:
    nodes = np.empty(count)
    for node in range(count):
        nodes[node] = lowest + spacing * node
    return nodes


@linked
def _describe_call(out: Record, test: int, mesh: Mesh, valued: Valued, capital: np.ndarray, fears: np.ndarray) -> None:
    out.call[test], level = valued.claim.dates[test, CALL_AMOUNT], valued.claim.dates[test, CALL_LEVEL]
    values = resample(mesh, valued.values[test, LIVE_SURFACE], capital, fears)
    for node in range(len(values)):
        out.tables[test, node] = min(values[node] - level, 1.0)


@linked
def _tabulate(
    table: np.ndarray, bank: Bank, mesh: Mesh, outlook: Outlook, capital: np.ndarray, fears: np.ndarray
) -> None:
    """`value_at` on all nodes at once, but with a call's edge only as fine as the mesh has it."""
    rows, columns, years = len(mesh.capital), mesh.fear.size, outlook.years
    down, across, weights = np.zeros((CAPITAL_NODES, rows)), np.empty((columns, FEAR_NODES)), np.zeros(columns)
    for row in range(CAPITAL_NODES):
        mean, noise, jump_chance = capital_move(bank, capital[row], years)
        add_on_panels(down[row], mesh.edges, mean, noise, 1.0 - jump_chance)
        add_jump(down[row], bank, mesh.edges, mean, noise, jump_chance)
    kept, noise = (
        math.exp(-bank.hazard_reversion * years),
        deviation(bank.hazard_volatility, bank.hazard_reversion, years),
    )
    for column in range(FEAR_NODES):
        add_on_ruler(weights, mesh.fear, kept * fears[column], noise)
        for source in range(columns):
            across[source, column], weights[source] = weights[source], 0.0
    halfway, means = np.empty((CAPITAL_NODES, columns)), np.empty((CAPITAL_NODES, FEAR_NODES))
    everywhere = rows + columns + FEAR_NODES
    multiply(halfway, down, outlook.surfaces[0].reshape((rows, columns)), 0, 0, everywhere)
    multiply(means, halfway, across, 0, 0, everywhere)
    for row in range(CAPITAL_NODES):
        for column in range(FEAR_NODES):
            hazard = outlook.hazard * math.exp(fears[column] + bank.hazard_elasticity * (bank.target - capital[row]))
            value = math.exp(-0.5 * years * hazard) * means[row, column] + outlook.certain
            table[row * FEAR_NODES + column] = outlook.discount * value
