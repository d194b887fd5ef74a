"""Par coupons of the perpetual senior bond and CoCo, which depend on each other through the assets' drift.

A perpetual that loses a share of its face at conversion is at par when its spread is that share times the hazard,
rate u / (1 - u), where u discounts to the trigger (Li 2015, eq. 2.27-2.29).
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.columns import LANES, Columns, columns
from cocogrid.kernels.compiler.jit import Records, linked, linked_inline
from cocogrid.kernels.numerics.kummer import PRECISION, Diffusion, passage
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank, asset_motion, coupon_scale, read_bank
from cocogrid.kernels.structural.claims import (
    Claims,
    claims_at_conversion,
    creditors_loss,
    fall_to_seizure,
    surely_has_no_par,
)
from cocogrid.kernels.structural.lowest_spread import climb, start_climb
from cocogrid.kernels.structural.newton import Contract, Solution, newton_pars
from cocogrid.kernels.structural.sharing import Terms, read_terms


class Par(NamedTuple):
    status: Status  # the other fields mean nothing unless it is OK
    senior_spread: float
    coco_spread: float
    trigger_discount: float
    claims: Claims


@linked
def solve_par(bank: Bank, terms: Terms) -> Par:
    """The lowest coupons at which both bonds are worth par. `terms_status` must be OK."""
    contracts, solutions = columns(Contract), columns(Solution)
    contracts[0] = Contract(bank, terms)
    newton_pars(contracts, solutions, 1)
    return complete_par(bank, terms, solutions[0])


@linked
def solve_ahead(cells: Records, first: int, solutions: Columns[Solution]) -> None:
    """Start on the next LANES cells together, which is several times quicker. `complete_par` finishes each."""
    contracts, count = columns(Contract), min(cells.size - first, LANES)
    for lane in range(count):
        contracts[lane] = Contract(read_bank(cells[first + lane]), read_terms(cells[first + lane]))
    newton_pars(contracts, solutions, count)


@linked_inline
def complete_par(bank: Bank, terms: Terms, quick: Solution) -> Par:
    spreads, odds, senior_spread, claims = search_par(bank, terms) if math.isnan(quick.spreads) else quick
    status = Status.OK
    if not math.isfinite(spreads + senior_spread):
        status = Status.NO_PAR_COUPON if spreads == math.inf or senior_spread == math.inf else Status.NUMERICAL_FAILURE
    hazard = bank.rate * odds
    # Solved for, since the search's last rounding could give an all but safe bond a gain, and so fail seniority.
    senior_loss = claims.senior_write_off / (1.0 + odds * claims.senior_survival)
    claims = Claims(senior_loss, claims.coco_loss, claims.old_equity, claims.senior_write_off, claims.senior_survival)
    return Par(status, hazard * senior_loss, hazard * claims.coco_loss, odds / (1.0 + odds), claims)


@linked
def search_par(bank: Bank, terms: Terms) -> Solution:
    """Climb in the total of spreads, pricing the senior bond at each trial. Slow, but sure to find the lowest."""
    if surely_has_no_par(bank, terms):
        return Solution(math.inf, math.nan, math.nan, Claims(math.nan, math.nan, math.nan, math.nan, math.nan))
    motion, scale = asset_motion(bank), coupon_scale(bank)
    # Creditors cannot gain more than all the book equity at the trigger, which bounds the spreads from below.
    start, greatest_gain = -0.125 * scale, terms.trigger_level - 1.0
    for _ in range(200):
        if not start + bank.rate * _trigger_odds(bank, terms, motion, start) * greatest_gain > 0.0:
            break
        start *= 2.0

    search = start_climb(start, scale)
    while True:
        odds = _trigger_odds(bank, terms, motion, search.trial)
        senior_spread, claims = _price_senior(bank, terms, motion, odds)
        if search.done:
            return Solution(search.trial, odds, senior_spread, claims)
        search = climb(search, search.trial - bank.rate * odds * creditors_loss(bank, claims))
        if not math.isfinite(search.trial):
            return Solution(search.trial, odds, senior_spread, claims)


@linked
def _trigger_odds(bank: Bank, terms: Terms, motion: Diffusion, spreads: float) -> float:
    return 1.0 / passage(bank.assets, terms.trigger_level, bank.rate + spreads, motion, PRECISION).excess


@linked
def _price_senior(bank: Bank, terms: Terms, motion: Diffusion, odds: float) -> tuple[float, Claims]:
    """The lowest senior spread that is at par when conversion has these odds."""
    # Below a coupon of rate x recovery, an earlier seizure no longer hurts the bond, so the feedback ends.
    start = -2.0 * bank.rate * (1.0 - bank.senior_recovery) if terms.senior_fraction > 0.0 else 0.0
    search = start_climb(start, coupon_scale(bank))
    while True:
        spread, seizure_odds = search.trial, 0.0
        if terms.senior_fraction < 1.0:  # otherwise seizure costs the bond nothing
            seizure_odds = 1.0 / fall_to_seizure(bank, terms, motion, spread, PRECISION).excess
        claims = claims_at_conversion(bank, terms, spread, odds / (1.0 + odds), seizure_odds)
        search = climb(search, spread - bank.rate * odds * claims.senior_loss)
        if search.done:
            return search.trial, claims
