"""The dated bank without a CoCo, and the terms that are reasonable beside it."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.asset_falls import bank_fall, fall_to_trigger
from cocogrid.kernels.structural.bank import Bank
from cocogrid.kernels.structural.dated.par import SPREAD_AGREEMENT, DatedPar, solve_dated
from cocogrid.kernels.structural.dated.settlement import Contract, time_falls
from cocogrid.kernels.structural.dated.timing import average
from cocogrid.kernels.structural.interval import (
    NO_PAR,
    Margins,
    is_reasonable,
    margins,
    refine,
    start_interval,
)
from cocogrid.kernels.structural.results import Interval, has_answer
from cocogrid.kernels.structural.sharing import Terms, terms_status, with_open_term
from cocogrid.kernels.structural.straight import seizure_loss
from cocogrid.kernels.structural.terms import Conversion

POINTS = 13
_TOLERANCE = 2e-7


@linked
def solve_straight(bank: Bank, maturity: float) -> DatedPar:
    """Straight bonds are CoCos that convert in full at seizure, with their haircuts as write-downs."""
    haircut = max(1.0 - bank.junior_recovery, 1e-100)
    ratio = (1.0 - bank.senior_recovery) / haircut
    terms = Terms(bank.seizure_level, Conversion.MARKET.value, 1.0, haircut, 1.0, 1.0, ratio, 0.0, math.nan)
    return solve_dated(Contract(bank, terms, maturity), SPREAD_AGREEMENT)


@linked
def dated_margins(contract: Contract, par: DatedPar, straight_hazard: float) -> Margins:
    """The straight bank's equity is taken at the same dates, and with the same weights, as the old shareholders'."""
    if not has_answer(par.status):
        return NO_PAR
    bank, terms, _ = contract
    level, loss = terms.trigger_level, seizure_loss(bank)
    to_seizure = bank_fall(bank, level, bank.seizure_level, bank.rate + straight_hazard * loss)
    timing = time_falls(contract, fall_to_trigger(bank, level, par.spreads), to_seizure, par.fineness)
    kept = (1.0 - terms.deadweight) * average(timing, timing.seizure_discount)
    equity = level - 1.0 - loss * (straight_hazard * average(timing, timing.seizure_annuity) - kept)
    return margins(par.settlement.senior_loss, par.settlement.coco_loss, par.settlement.old_equity, equity)


@linked
def dated_interval(contract: Contract, points: np.ndarray) -> Interval:
    """The least and greatest reasonable write-down if the terms leave it open (NaN), and otherwise conversion price."""
    bank, terms, maturity = contract
    status = terms_status(bank, terms)
    if status != Status.OK:
        return Interval(status, math.nan, math.nan)
    straight = solve_straight(bank, maturity)
    if not has_answer(straight.status):
        status = Status.NO_STRAIGHT_COUPON if straight.status == Status.NO_PAR_COUPON else straight.status
        return Interval(status, math.nan, math.nan)

    search = start_interval(points, _TOLERANCE)
    while not search.done:
        trial = Contract(bank, with_open_term(terms, search.trial), maturity)
        par = solve_dated(trial, math.inf)  # the conditions need the losses, which settle before the spreads do
        if par.status == Status.NUMERICAL_FAILURE:
            return Interval(par.status, math.nan, math.nan)
        found = dated_margins(trial, par, straight.settlement.hazard)
        status = par.status if par.status == Status.IMPRECISE and is_reasonable(found) else status
        search = refine(search, found)
    return Interval(Status.EMPTY_INTERVAL if math.isnan(search.low) else status, search.low, search.high)
