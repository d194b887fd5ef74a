"""Reasonable terms for the perpetual bank (Li 2015, section 2.3.2)."""

import math

import numpy as np

from cocogrid.kernels.compiler.columns import LANES, columns
from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank
from cocogrid.kernels.structural.interval import NO_PAR, Margins, margins, refine, start_interval
from cocogrid.kernels.structural.newton import Contract, Solution, newton_pars
from cocogrid.kernels.structural.perpetual import Par, complete_par, solve_par
from cocogrid.kernels.structural.results import Interval
from cocogrid.kernels.structural.sharing import Terms, terms_status, with_open_term
from cocogrid.kernels.structural.straight import straight_equity, straight_hazard

POINTS = 25
_TOLERANCE = 1e-11


@linked_inline
def par_margins(par: Par, equity_if_straight: float) -> Margins:
    if par.status != Status.OK:
        return NO_PAR
    return margins(par.claims.senior_loss, par.claims.coco_loss, par.claims.old_equity, equity_if_straight)


@linked
def reasonable_interval(bank: Bank, terms: Terms, points: np.ndarray) -> Interval:
    """The least and greatest reasonable write-down if `terms` leave it open (NaN), and otherwise conversion price."""
    status = terms_status(bank, terms)
    if status != Status.OK:
        return Interval(status, math.nan, math.nan)
    hazard = straight_hazard(bank)
    if math.isnan(hazard):
        return Interval(Status.NO_STRAIGHT_COUPON, math.nan, math.nan)
    equity_if_straight = straight_equity(bank, hazard, terms.trigger_level, terms.deadweight)

    contracts, solutions = columns(Contract), columns(Solution)
    for lane in range(min(points.size, LANES)):
        contracts[lane] = Contract(bank, with_open_term(terms, points[lane]))
    newton_pars(contracts, solutions, min(points.size, LANES))

    search = start_interval(points, _TOLERANCE)
    while not search.done:
        lane, trial = search.points_taken - 1, with_open_term(terms, search.trial)
        solved = lane < LANES and search.trial == points[lane]
        par = complete_par(bank, trial, solutions[lane]) if solved else solve_par(bank, trial)
        if par.status == Status.NUMERICAL_FAILURE:
            return Interval(par.status, math.nan, math.nan)
        search = refine(search, par_margins(par, equity_if_straight))
    return Interval(Status.EMPTY_INTERVAL if math.isnan(search.low) else Status.OK, search.low, search.high)
