"""The entry points for prices, with all that a desk reads beside them, and for par spreads."""

import math

import numpy as np

from cocogrid.kernels.at1.bond import State, Term, Terms, changed, shocked_state
from cocogrid.kernels.at1.claims import Figure, figure_claim, figure_steps
from cocogrid.kernels.at1.outlook import Outlook, value_at
from cocogrid.kernels.at1.sharing import cell_reach, first_alike, followers
from cocogrid.kernels.at1.valuation import (
    Bond,
    Pricer,
    after_shocks,
    on_curve,
    prepare,
    promised_rates,
    read_bond,
    settle,
    solve_par,
    unshocked,
    value_bond,
    value_claim,
)
from cocogrid.kernels.at1.yields import street_yields
from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.status import Status

# Either way, for central differences.
_RATE_BUMP, _CET1_BUMP = 0.0005, 0.001
_POINT = 0.01
_NOISE = 1e-5  # a gain no larger than this from a risk is the grid's error


@entry_point
def pricing(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    same_bond, same_pass = first_alike(cells)
    for first in range(len(cells)):
        if same_bond[first] != first:
            continue
        bond, family = read_bond(cells[first], curve), followers(same_bond, first)
        if not bond.calendar.valid:
            _set_status(out, family, Status.INVALID_TERMS)
            continue
        base = unshocked(bond)
        settled = settle(bond, base, bond.terms)
        status, terms, residue, _ = settled
        _set_status(out, family, status)
        for leader in family:
            if same_pass[leader] != leader:
                continue
            cell, members = cells[leader], followers(same_pass, leader)
            pricer, today = after_shocks(bond, base, settled, cell)
            if status == Status.OK:
                _store_prices(cells, out, members, pricer, terms, today, residue)
                _store_figures(cells, out, members, wanted, pricer, terms)
                _store_sensitivities(cells, out, members, wanted, bond, pricer, terms, today)
                _store_costs(cells, out, members, wanted, bond, pricer, terms, today)
            if status != Status.NO_PAR_COUPON:
                _store_street(cells, out, members, wanted, bond.quote, pricer, terms)
    for index in range(len(cells)):
        if not cells[index].cet1 + cells[index].cet1_shift > 0.0:
            out[index].status = Status.INVALID_TERMS.value


@entry_point
def par(cells: Records, out: Records, curve: np.ndarray) -> None:
    same_bond, _ = first_alike(cells)
    for first in range(len(cells)):
        if same_bond[first] != first:
            continue
        bond = read_bond(cells[first], curve)
        status, terms = Status.OK if bond.calendar.valid else Status.INVALID_TERMS, bond.terms
        if status == Status.OK and not math.isnan(bond.quote):
            status, terms, _, _ = settle(bond, unshocked(bond), terms)
        for index in followers(same_bond, first):
            cell, result = cells[index], out[index]
            result.status = status.value if cell.cet1 + cell.cet1_shift > 0.0 else Status.INVALID_TERMS.value
            if result.status == Status.OK.value:
                pricer = prepare(bond, cell_reach(cell), False, cell.rate_shift, cell.spread_shift)
                found = solve_par(bond, pricer, terms, shocked_state(cell))
                result.status = found.status.value
                result.coco_spread, result.coco_yield = found.terms.margin, found.terms.coupon


@linked
def _set_status(out: Records, members: np.ndarray, status: Status) -> None:
    for index in members:
        out[index].status = status.value


@linked
def _read(cells: Records, members: np.ndarray, pricer: Pricer, outlook: Outlook, cet1_bump: float) -> np.ndarray:
    """The outlook from each member's shocked state."""
    values, bank, mesh = np.empty(len(members)), pricer.lattice.bank, pricer.lattice.near
    for position in range(len(members)):
        cell = cells[members[position]]
        capital = math.log(max(cell.cet1 + cell.cet1_shift + cet1_bump, 1e-6))
        values[position] = value_at(bank, mesh, outlook, State(capital, math.log(cell.hazard_multiple)))
    return values


@linked
def _store_prices(
    cells: Records, out: Records, members: np.ndarray, pricer: Pricer, terms: Terms, today: Outlook, residue: float
) -> None:
    values = _read(cells, members, pricer, today, 0.0)
    for position in range(len(members)):
        result = out[members[position]]
        result.dirty_price, result.implied_hazard = max(values[position] + residue, 0.0), terms.hazard
        result.price = result.dirty_price - terms.coupon * pricer.calendar.accrued_years


@linked
def _store_street(
    cells: Records, out: Records, members: np.ndarray, wanted: Record, quote: float, pricer: Pricer, terms: Terms
) -> None:
    """A quote that no hazard fits still has its yields, unless it is shocked."""
    accrued = terms.coupon * pricer.calendar.accrued_years
    for index in members:
        out[index].accrued = accrued
    yields = wanted.yield_to_call or wanted.yield_to_maturity or wanted.yield_to_worst
    if not (yields or wanted.duration_to_call or wanted.duration_to_maturity):
        return
    rates = promised_rates(pricer, terms, cells[members[0]].reset_rate)
    for index in members:
        cell, result = cells[index], out[index]
        dirty = result.dirty_price
        if not (cell.cet1_shift or cell.hazard_multiple != 1.0 or cell.rate_shift or cell.spread_shift):
            dirty = dirty if math.isnan(quote) else quote + accrued
        if dirty > 0.0 and cell.cet1 + cell.cet1_shift > 0.0:
            street = street_yields(pricer.calendar, rates, dirty)
            result.yield_to_call, result.duration_to_call = street.yield_to_call, street.duration_to_call
            result.yield_to_maturity, result.yield_to_worst = street.yield_to_maturity, street.yield_to_worst
            result.duration_to_maturity = street.duration_to_maturity


@linked
def _store_figures(
    cells: Records, out: Records, members: np.ndarray, wanted: Record, pricer: Pricer, terms: Terms
) -> None:
    chances = (wanted.conversion_probability, wanted.failure_probability, wanted.cancellation_probability)
    asked = (wanted.call_probability, *chances, wanted.expected_life, wanted.call_probability_by_reset)
    figures = (Figure.CALL, Figure.CONVERSION, Figure.FAILURE, Figure.CANCELLATION, Figure.LIFE, Figure.CALL_BY_RESET)
    calendar, steps = pricer.calendar, 0
    for figure in figures:
        steps = max(steps, figure_steps(calendar, figure) if asked[figure.value] else 0)
    if not steps:
        return
    bond = value_bond(pricer, terms, steps)
    for figure in figures:
        if not asked[figure.value]:
            continue
        today = value_claim(pricer, terms, figure_claim(calendar, bond.claim, figure), 1, bond.values).today
        values = _read(cells, members, pricer, today, 0.0)
        for position in range(len(members)):
            result, chance = out[members[position]], min(max(values[position], 0.0), 1.0)
            if figure == Figure.CALL:
                result.call_probability = chance
            elif figure == Figure.CALL_BY_RESET:
                result.call_probability_by_reset = chance
            elif figure == Figure.CONVERSION:
                result.conversion_probability = chance
            elif figure == Figure.FAILURE:
                result.failure_probability = chance
            elif figure == Figure.CANCELLATION:
                result.cancellation_probability = chance
            else:
                result.expected_life = max(values[position], calendar.first_step)


@linked
def _store_sensitivities(
    cells: Records,
    out: Records,
    members: np.ndarray,
    wanted: Record,
    bond: Bond,
    pricer: Pricer,
    terms: Terms,
    today: Outlook,
) -> None:
    cell = cells[members[0]]
    for index in members:
        out[index].rate_duration = out[index].credit_duration = out[index].cet1_sensitivity = 0.0
    for side in (-1.0, 1.0):
        if wanted.cet1_sensitivity:
            values = _read(cells, members, pricer, today, side * _CET1_BUMP)
            for position in range(len(members)):
                out[members[position]].cet1_sensitivity += side * values[position] * _POINT / (2.0 * _CET1_BUMP)
        for of_rates in (True, False):
            if not (wanted.rate_duration if of_rates else wanted.credit_duration):
                continue
            bump = side * _RATE_BUMP
            rate_shift, spread_shift = cell.rate_shift + bump * of_rates, cell.spread_shift + bump * (not of_rates)
            bumped = on_curve(bond, pricer.lattice, bond.curve, rate_shift, spread_shift)
            values = _read(cells, members, pricer, value_bond(bumped, terms, 1).today, 0.0)
            for position in range(len(members)):
                result = out[members[position]]
                part = values[position] / (2.0 * bump * result.dirty_price)
                result.rate_duration -= part * of_rates
                result.credit_duration -= part * (not of_rates)


@linked
def _store_costs(
    cells: Records,
    out: Records,
    members: np.ndarray,
    wanted: Record,
    bond: Bond,
    pricer: Pricer,
    terms: Terms,
    today: Outlook,
) -> None:
    """Each is the price without one risk, less the price."""
    cell = cells[members[0]]
    for term, without, asked in (
        (Term.HAZARD, 0.0, wanted.failure_cost),
        (Term.THRESHOLD, -math.inf, wanted.cancellation_cost),
        (Term.RELUCTANCE, math.inf, wanted.call_cost),
        (Term.TRIGGER, -math.inf, wanted.trigger_cost),
    ):
        if not asked:
            continue
        if term == Term.TRIGGER:
            # Both prices come from one mesh, so that its error cancels even where the trigger is remote.
            pricer = prepare(bond, cell_reach(cell), True, cell.rate_shift, cell.spread_shift)
            today = value_bond(pricer, terms, 1).today
        with_risk = _read(cells, members, pricer, today, 0.0)
        without_risk = _read(cells, members, pricer, value_bond(pricer, changed(terms, term, without), 1).today, 0.0)
        for position in range(len(members)):
            result, cost = out[members[position]], without_risk[position] - with_risk[position]
            cost = 0.0 if -_NOISE < cost < 0.0 else cost
            if term == Term.HAZARD:
                result.failure_cost = cost
            elif term == Term.THRESHOLD:
                result.cancellation_cost = cost
            elif term == Term.RELUCTANCE:
                result.call_cost = cost
            else:
                result.trigger_cost = cost
