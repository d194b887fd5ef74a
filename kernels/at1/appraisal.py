"""What a holder needs to know of bonds: their value, their standard-formula charges, and their terms for a year."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.bond import State, Terms, shocked_state
from cocogrid.kernels.at1.calendar import years_to
from cocogrid.kernels.at1.outlook import value_at
from cocogrid.kernels.at1.sharing import first_alike, followers
from cocogrid.kernels.at1.valuation import (
    Bond,
    Pricer,
    after_shocks,
    on_curve,
    promised_rates,
    read_bond,
    settle,
    unshocked,
    value_bond,
)
from cocogrid.kernels.at1.year.records import BANK, BOND
from cocogrid.kernels.at1.year.tables import describe_bank, describe_bond
from cocogrid.kernels.at1.yields import street_yields
from cocogrid.kernels.compiler.jit import Records, entry_point, linked
from cocogrid.kernels.insurer.curve import Curve, read_shocks, shifted_curve, shocked_curves
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.insurer.standard import equity_shock, spread_stress
from cocogrid.kernels.status import Status

CHARGES = ("rate_up", "rate_down", "equity", "spread")
# Values are dirty, per unit of face. Charges are losses over `value`.
APPRAISAL = np.dtype(
    [
        *((name, np.float64) for name in ("value", "unshocked_value", "hazard", *CHARGES, "duration")),
        ("status", np.uint8),
    ],
    align=True,
)
_RATE_BUMP = 0.0005


class Appraised(NamedTuple):
    figures: Records
    banks: Records
    bonds: Records


def appraise(
    cells: Records, curves: np.ndarray, *, charges: bool = False, duration: bool = False, years: int = 0
) -> Appraised:
    """The first `years` cells are also described for the simulated year."""
    appraised = Appraised(np.zeros(len(cells), APPRAISAL), np.zeros(years, BANK), np.zeros(years, BOND))
    _appraise(cells, curves, charges, duration, appraised)
    figures = appraised.figures
    broken = ~np.isfinite(sum(figures[name] for name in APPRAISAL.names or ()))
    figures["status"][broken] = Status.NUMERICAL_FAILURE
    return appraised


@entry_point
def _appraise(cells: Records, curves: np.ndarray, charges: bool, duration: bool, out: Appraised) -> None:
    (same_bond, same_pass), figures = first_alike(cells), out.figures
    for first in range(len(cells)):
        if same_bond[first] != first:
            continue
        bond, family = read_bond(cells[first], curves), followers(same_bond, first)
        for index in family:
            figures[index].status = Status.INVALID_TERMS.value
        if not bond.calendar.valid:
            continue
        base = unshocked(bond)
        settled = settle(bond, base, bond.terms)
        status, terms, residue, valued = settled
        calm = value_at(bond.bank, base.lattice.near, valued.today, State(bond.bank.start, 0.0)) + residue
        for leader in family:
            if same_pass[leader] != leader:
                continue
            cell, members = cells[leader], _with_capital(cells, followers(same_pass, leader))
            for index in members:
                figures[index].status, figures[index].unshocked_value = status.value, calm
                figures[index].hazard = terms.hazard
            if status != Status.OK:
                continue
            pricer, today = after_shocks(bond, base, settled, cell)
            curve = shifted_curve(bond.curve, cell.rate_shift)
            for index in members:
                state = shocked_state(cells[index])
                figures[index].value = max(value_at(bond.bank, pricer.lattice.near, today, state) + residue, 0.0)
                if index < len(out.bonds):
                    describe_bank(out.banks[index], cell, bond.bank, state, terms.hazard)
                    describe_bond(out.bonds[index], out.banks[index], pricer, terms, curve, cell.spread_shift)
            if charges:
                _store_charges(cells, figures, members, bond, pricer, terms, curve, residue)
            if duration:
                fall = _losses(cells, figures, members, bond, pricer, terms, shifted_curve(curve, _RATE_BUMP), residue)
                rise = _losses(cells, figures, members, bond, pricer, terms, shifted_curve(curve, -_RATE_BUMP), residue)
                for position, index in enumerate(members):
                    figures[index].duration = (fall[position] - rise[position]) / (2.0 * _RATE_BUMP)


@linked
def _with_capital(cells: Records, members: np.ndarray) -> np.ndarray:
    """Those whose shock leaves the bank any."""
    count = 0
    for index in members:
        members[count] = index
        count += cells[index].cet1 + cells[index].cet1_shift > 0.0
    return members[:count]


@linked
def _store_charges(
    cells: Records,
    figures: Records,
    members: np.ndarray,
    bond: Bond,
    pricer: Pricer,
    terms: Terms,
    curve: Curve,
    residue: float,
) -> None:
    if not len(members):
        return
    cell, calendar = cells[members[0]], bond.calendar
    if cell.treatment == Treatment.EQUITY:
        for index in members:
            figures[index].equity = equity_shock(cell.rules, cell.symmetric_adjustment)
        return
    up, down = shocked_curves(curve, read_shocks(cell), years_to(calendar, calendar.steps + calendar.reset_steps))
    up_losses = _losses(cells, figures, members, bond, pricer, terms, up, residue)
    down_losses = _losses(cells, figures, members, bond, pricer, terms, down, residue)
    rates = promised_rates(pricer, terms, cell.reset_rate)
    for position, index in enumerate(members):
        result, years = figures[index], cell.spread_duration
        if math.isnan(years):
            years = street_yields(calendar, rates, result.value).duration_to_maturity if result.value > 0.0 else 0.0
        result.rate_up, result.rate_down = up_losses[position], down_losses[position]
        result.spread = spread_stress(cell.credit_quality_step, years)


@linked
def _losses(
    cells: Records,
    figures: Records,
    members: np.ndarray,
    bond: Bond,
    pricer: Pricer,
    terms: Terms,
    curve: Curve,
    residue: float,
) -> np.ndarray:
    """Over each member's value, if the curve became this one."""
    losses, lattice = np.zeros(len(members)), pricer.lattice
    if not len(members):
        return losses
    today = value_bond(on_curve(bond, lattice, curve, 0.0, cells[members[0]].spread_shift), terms, 1).today
    for position, index in enumerate(members):
        moved = value_at(lattice.bank, lattice.near, today, shocked_state(cells[index])) + residue
        losses[position] = 1.0 - moved / figures[index].value if figures[index].value > 0.0 else 0.0
    return losses
