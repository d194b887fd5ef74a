"""The perpetual bank one asset level, and one trial of an interval, at a time."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.kummer import PRECISION, passage
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank
from cocogrid.kernels.structural.interval import refine, start_interval
from cocogrid.kernels.structural.perpetual import solve_par
from cocogrid.kernels.structural.reasonable import _TOLERANCE, par_margins
from cocogrid.kernels.structural.results import Interval
from cocogrid.kernels.structural.sharing import Terms, terms_status, with_open_term
from cocogrid.kernels.structural.straight import straight_equity, straight_hazard


@linked
def dense_excesses(assets, level, coupons, motion):
    excesses = np.empty(assets.size)
    for index in range(assets.size):
        excesses[index] = passage(assets[index], level, coupons, motion, PRECISION).excess
    return excesses


@linked
def reasonable_interval(bank: Bank, terms: Terms, points: np.ndarray) -> Interval:
    status = terms_status(bank, terms)
    if status != Status.OK:
        return Interval(status, math.nan, math.nan)
    hazard = straight_hazard(bank)
    if math.isnan(hazard):
        return Interval(Status.NO_STRAIGHT_COUPON, math.nan, math.nan)
    equity_if_straight = straight_equity(bank, hazard, terms.trigger_level, terms.deadweight)

    search = start_interval(points, _TOLERANCE)
    while not search.done:
        par = solve_par(bank, with_open_term(terms, search.trial))
        if par.status == Status.NUMERICAL_FAILURE:
            return Interval(par.status, math.nan, math.nan)
        search = refine(search, par_margins(par, equity_if_straight))
    return Interval(Status.EMPTY_INTERVAL if math.isnan(search.low) else Status.OK, search.low, search.high)
