"""The write-downs that keep seniority without rewarding the shareholders (Li 2015, tables 4.8, 4.9 and 4.12)."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.discretionary.bonds import equity_after_conversion, seizure_excesses, total_coupons
from cocogrid.kernels.discretionary.distribution import LEAST_PROBABILITY, conversion_moments
from cocogrid.kernels.discretionary.intensity import build_grid
from cocogrid.kernels.discretionary.par import Discretion, solve_par
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank, trigger_status
from cocogrid.kernels.structural.interval import NO_PAR, Margins, margins, refine, start_interval
from cocogrid.kernels.structural.results import Interval, has_answer
from cocogrid.kernels.structural.straight import straight_equity, straight_hazard
from cocogrid.kernels.structural.terms import HIGHEST_WRITEDOWN, LOWEST_WRITEDOWN

# Closest where the ends usually lie, since each point costs a full solve.
_POINTS = np.array([LOWEST_WRITEDOWN, -0.5, -0.1, 0.0, 0.03, 0.12, 0.3, 0.6, HIGHEST_WRITEDOWN])
_TOLERANCE = 1e-7


@linked
def reasonable_writedowns(bank: Bank, discretion: Discretion) -> Interval:
    status = trigger_status(bank, discretion.trigger_level)
    if status != Status.OK:
        return Interval(status, math.nan, math.nan)
    hazard = straight_hazard(bank)
    if math.isnan(hazard):
        return Interval(Status.NO_STRAIGHT_COUPON, math.nan, math.nan)
    search = start_interval(_POINTS.copy(), _TOLERANCE)
    low_status = high_status = Status.OK
    # Why nothing is reasonable: the conditions themselves, once any write-down has been judged.
    empty_status = Status.NO_PAR_COUPON
    while not search.done:
        writedown = search.trial
        status, found = _margins_at(bank, discretion, writedown, hazard)
        if status == Status.NUMERICAL_FAILURE:
            return Interval(status, math.nan, math.nan)
        search = refine(search, found)
        low_status = status if search.low == writedown else low_status
        high_status = status if search.high == writedown else high_status
        if empty_status != Status.EMPTY_INTERVAL and status != Status.NO_PAR_COUPON:
            unjudged = Status.NUMERICAL_FAILURE if status == Status.IMPRECISE else status
            empty_status = Status.EMPTY_INTERVAL if status == Status.OK else unjudged
    if math.isnan(search.low):
        return Interval(empty_status, math.nan, math.nan)
    return Interval(high_status if low_status == Status.OK else low_status, search.low, search.high)


@linked
def _margins_at(bank: Bank, discretion: Discretion, writedown: float, hazard: float) -> tuple[Status, Margins]:
    """The shareholders are compared with the straight bank's at the assets of the mean CET1 ratio at conversion."""
    status, spreads, intensity, spacing = solve_par(bank, discretion, writedown)
    if not has_answer(status):
        return status, NO_PAR
    grid = build_grid(bank, intensity, 0.5 * spacing)
    probability, mean, _ = conversion_moments(bank, grid, total_coupons(bank, spreads))[0]
    assets = np.empty(1)
    assets[0] = 1.0 / (1.0 / bank.seizure_level - bank.rwa_density * mean)
    equity = equity_after_conversion(bank, spreads.senior, assets[0], seizure_excesses(bank, spreads.senior, assets)[0])
    old_equity = max(equity - (1.0 - writedown) * bank.junior, 0.0)
    found = margins(spreads.senior, spreads.coco, old_equity, straight_equity(bank, hazard, assets[0], 0.0))
    return status if probability > LEAST_PROBABILITY else Status.IMPRECISE, found
