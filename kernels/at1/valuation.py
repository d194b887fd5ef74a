"""A cell's bond, ready to be valued, and the hazard, margin or terms at which it has a given value."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.backward import roll_back
from cocogrid.kernels.at1.bond import (
    Bank,
    Rates,
    State,
    Term,
    Terms,
    changed,
    coupon_rate,
    lay_rates,
    read_bank,
    read_bends,
    read_quote,
    read_terms,
    swap_rate_today,
)
from cocogrid.kernels.at1.calendar import Calendar, lay_out
from cocogrid.kernels.at1.choices import HIGHEST_HAZARD
from cocogrid.kernels.at1.claims import DISCOUNT, Claim, bond_claim
from cocogrid.kernels.at1.mesh import UNSHOCKED, Lattice, Reach, build_lattice
from cocogrid.kernels.at1.outlook import Outlook, live_outlook, value_at
from cocogrid.kernels.at1.sharing import cell_reach
from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.curve import Curve, select_curve
from cocogrid.kernels.numerics.secant import Approach, from_guess, improve, next_guess
from cocogrid.kernels.status import Status

_PRECISION, _ROUGH_PRECISION = 1e-7, 1e-2  # of a fitted price
# The hazard moves the date on which the faint mesh takes over, so a quote can fall into a tiny gap between prices.
_LARGEST_GAP = 1e-5
# A bond is worth about its coupon over (this + the hazard), so its log is nearly linear in the log of that sum.
_HAZARD_OFFSET = 0.04
_LOWEST_MARGIN, _HIGHEST_MARGIN = -0.5, 10.0


class Bond(NamedTuple):
    calendar: Calendar
    bank: Bank
    terms: Terms
    curve: Curve
    bends: np.ndarray
    swap_today: float
    quote: float  # clean, per unit of face; NaN for none
    fineness: float


class Pricer(NamedTuple):
    """All that stays the same while terms vary."""

    calendar: Calendar
    lattice: Lattice
    rates: Rates


class Valued(NamedTuple):
    claim: Claim
    values: np.ndarray  # as from `roll_back`
    today: Outlook


class Settled(NamedTuple):
    status: Status
    terms: Terms
    residue: float  # the clean price aimed at, less the one reached
    valued: Valued


@linked
def read_bond(cell: Record, curves: np.ndarray) -> Bond:
    """It can be valued if its calendar is valid."""
    calendar, curve = lay_out(cell), select_curve(curves, cell.curve, cell.rate)
    bends = read_bends(curves, cell.curve)
    swap = swap_rate_today(calendar, curve, bends)
    return Bond(calendar, read_bank(cell), read_terms(cell, swap), curve, bends, swap, read_quote(cell), cell.fineness)


@linked
def prepare(bond: Bond, reach: Reach, deep: bool, rate_shift: float, spread_shift: float) -> Pricer:
    lattice = build_lattice(bond.bank, bond.terms, bond.calendar, reach, deep, bond.fineness)
    return on_curve(bond, lattice, bond.curve, rate_shift, spread_shift)


@linked
def on_curve(bond: Bond, lattice: Lattice, curve: Curve, rate_shift: float, spread_shift: float) -> Pricer:
    return Pricer(bond.calendar, lattice, lay_rates(bond.calendar, curve, bond.bends, rate_shift, spread_shift))


@linked
def unshocked(bond: Bond) -> Pricer:
    return prepare(bond, UNSHOCKED, False, 0.0, 0.0)


@linked
def after_shocks(bond: Bond, base: Pricer, settled: Settled, cell: Record) -> tuple[Pricer, Outlook]:
    """The pass that the bond was settled on serves a shock to today's state, unless that lies beyond its mesh."""
    if cell_reach(cell) == UNSHOCKED and not cell.rate_shift and not cell.spread_shift:
        return base, settled.valued.today
    pricer = prepare(bond, cell_reach(cell), False, cell.rate_shift, cell.spread_shift)
    return pricer, value_bond(pricer, settled.terms, 1).today


@linked
def promised_rates(pricer: Pricer, terms: Terms, reset_rate: float) -> np.ndarray:
    """The coupon rate over each step, as yields take it."""
    rates = pricer.rates.swaps.copy()
    for date in range(len(rates)):
        rates[date] = coupon_rate(
            terms, rates[date] if math.isnan(rates[date]) or math.isnan(reset_rate) else reset_rate
        )
    return rates


@linked
def value_bond(pricer: Pricer, terms: Terms, keep: int) -> Valued:
    return value_claim(pricer, terms, bond_claim(pricer.calendar, pricer.rates, terms), keep, np.empty((0, 0, 0)))


@linked
def value_claim(pricer: Pricer, terms: Terms, claim: Claim, keep: int, bond_values: np.ndarray) -> Valued:
    values = roll_back(pricer.lattice, terms, claim, keep, bond_values)
    deciding, years, discount = (
        bond_values if len(bond_values) else values,
        pricer.calendar.first_step,
        claim.dates[0, DISCOUNT],
    )
    return Valued(claim, values, live_outlook(pricer.lattice.near, terms, claim, values, deciding, 0, years, discount))


@linked
def dirty_price(pricer: Pricer, terms: Terms, state: State) -> float:
    return value_at(pricer.lattice.bank, pricer.lattice.near, value_bond(pricer, terms, 1).today, state)


@linked
def settle(bond: Bond, pricer: Pricer, terms: Terms) -> Settled:
    """Fit the hazard to the quote, or strike a new issue at par, or else just value the bond."""
    today = State(bond.bank.start, 0.0)
    if math.isnan(terms.coupon):
        return solve_par(bond, pricer, terms, today)
    if math.isnan(bond.quote):
        return Settled(Status.OK, terms, 0.0, value_bond(pricer, terms, 1))
    return _fit_hazard(bond, pricer, terms, today)


@linked
def solve_par(bond: Bond, pricer: Pricer, terms: Terms, state: State) -> Settled:
    guess = min(0.013 + 1.3 * terms.hazard, 1.0)
    search = from_guess(guess, 7.0, _LOWEST_MARGIN, _HIGHEST_MARGIN, _PRECISION)
    while True:
        trial = changed(changed(terms, Term.MARGIN, search.trial), Term.COUPON, bond.swap_today + search.trial)
        valued = value_bond(pricer, trial, 1)
        dirty = value_at(bond.bank, pricer.lattice.near, valued.today, state)
        miss = dirty - trial.coupon * bond.calendar.accrued_years - 1.0
        search = improve(search, miss)
        if search.done:
            return Settled(Status.OK if search.found else Status.NO_PAR_COUPON, trial, -miss, valued)


@linked
def _fit_hazard(bond: Bond, pricer: Pricer, terms: Terms, state: State) -> Settled:
    target = bond.quote + terms.coupon * bond.calendar.accrued_years
    low, high, sign = 0.0, HIGHEST_HAZARD, 1.0
    if terms.recovery > 0.0 and target < terms.recovery + 0.2:
        low, high, sign = _first_crossing(pricer, terms, state, target)
    lowest, highest = math.log1p(low / _HAZARD_OFFSET), math.log1p(high / _HAZARD_OFFSET)
    guess, slope = 0.4, 0.6
    if pricer.lattice.last_dates[1] < pricer.calendar.steps - 1:
        rough = from_guess(guess, slope, lowest, highest, _ROUGH_PRECISION)
        rough, _ = _approach(_roughened(pricer), terms, state, target, sign, rough)
        if rough.found:
            guess, slope = next_guess(rough)
    search = from_guess(guess, slope, lowest, highest, _PRECISION)
    return _approach(pricer, terms, state, target, sign, search)[1]


@linked
def _roughened(pricer: Pricer) -> Pricer:
    """On the coarsest mesh throughout, which finds a good guess at a fraction of the cost."""
    lattice, mesh = pricer.lattice, pricer.lattice.faint
    return Pricer(pricer.calendar, Lattice(lattice.bank, mesh, mesh, mesh, mesh, lattice.last_dates), pricer.rates)


@linked
def _approach(
    pricer: Pricer, terms: Terms, state: State, target: float, sign: float, search: Approach
) -> tuple[Approach, Settled]:
    while True:
        trial = changed(terms, Term.HAZARD, _HAZARD_OFFSET * math.expm1(search.trial))
        valued = value_bond(pricer, trial, 1)
        dirty = value_at(pricer.lattice.bank, pricer.lattice.near, valued.today, state)
        search = improve(search, sign * math.log(target / max(dirty, 1e-9)))
        if search.done:
            in_gap = not math.isnan(search.below.value + search.above.value) and abs(target - dirty) < _LARGEST_GAP
            return search, Settled(
                Status.OK if search.found or in_gap else Status.NO_CALIBRATION, trial, target - dirty, valued
            )


@linked
def _first_crossing(pricer: Pricer, terms: Terms, state: State, target: float) -> tuple[float, float, float]:
    """Hazards around the lowest that fits, and the sign of the fall in price there.

    A bond worth about its recovery can gain from failing sooner, so its price falls to a trough and then rises.
    """
    earlier, low, high, sign, miss, falling = 0.0, 0.0, 0.0, 1.0, math.inf, False
    while low < HIGHEST_HAZARD:
        last_miss, miss = miss, sign * (dirty_price(pricer, changed(terms, Term.HAZARD, high), state) - target)
        if high == 0.0 and miss < 0.0:
            sign, miss = -1.0, -miss
        if miss <= 0.0:
            return low, high, sign
        if falling and miss > last_miss:
            trough = _below_target(pricer, terms, state, target, sign, earlier, high)
            if not math.isnan(trough):
                return earlier, trough, sign
        falling = miss < last_miss
        earlier, low, high = low, high, min(1.6 * high + 0.005, HIGHEST_HAZARD)
    return 0.0, 0.0, sign


@linked
def _below_target(
    pricer: Pricer, terms: Terms, state: State, target: float, sign: float, low: float, high: float
) -> float:
    """A hazard in a trough at which the price has crossed the target, by golden section; NaN if there is none."""
    best, least = low, math.inf
    for _ in range(20):
        trial = best + 0.381966 * (high - best if high - best > best - low else low - best)
        miss = sign * (dirty_price(pricer, changed(terms, Term.HAZARD, trial), state) - target)
        if miss <= 0.0:
            return trial
        if miss < least:
            best, trial, least = trial, best, miss
        low, high = (trial, high) if trial < best else (low, trial)
    return math.nan
