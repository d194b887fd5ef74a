"""The entry points of the `structural` model."""

import math

from cocogrid.kernels.compiler.columns import LANES, columns
from cocogrid.kernels.compiler.jit import Record, Records, entry_point
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import read_bank
from cocogrid.kernels.structural.interval import is_reasonable, price_points, writedown_points
from cocogrid.kernels.structural.newton import Solution
from cocogrid.kernels.structural.perpetual import complete_par, solve_ahead
from cocogrid.kernels.structural.reasonable import POINTS, par_margins, reasonable_interval
from cocogrid.kernels.structural.results import store_straight_spreads, store_yields
from cocogrid.kernels.structural.sharing import read_terms, terms_status, up_to_cap
from cocogrid.kernels.structural.straight import straight_equity, straight_hazard, surely_has_par
from cocogrid.kernels.structural.terms import Conversion


@entry_point
def pricing(cells: Records, out: Records, wanted: Record) -> None:
    wants_straight = wanted.straight_senior_spread or wanted.straight_junior_spread or wanted.reasonable
    hazard, hazard_cell, equity_if_straight, equity_key = math.nan, -1, math.nan, (-1, math.nan, math.nan)
    solutions = columns(Solution)
    for index in range(cells.size):
        if index % LANES == 0:
            solve_ahead(cells, index, solutions)
        bank, terms, result = read_bank(cells[index]), read_terms(cells[index]), out[index]
        result.status = terms_status(bank, terms).value
        if result.status != Status.OK:
            continue
        par = complete_par(bank, terms, solutions[index % LANES])
        result.status = par.status.value
        if par.status != Status.OK:
            continue
        store_yields(result, bank, par.senior_spread, par.coco_spread)
        result.effective_loss = par.claims.coco_loss

        if not wants_straight and surely_has_par(bank):
            continue
        if hazard_cell < 0 or bank != read_bank(cells[hazard_cell]):
            hazard, hazard_cell = straight_hazard(bank), index
        if math.isnan(hazard):
            result.status = Status.NO_STRAIGHT_COUPON.value
            continue
        store_straight_spreads(result, bank, hazard)
        if wanted.reasonable:
            if equity_key != (hazard_cell, terms.trigger_level, terms.deadweight):
                equity_key = (hazard_cell, terms.trigger_level, terms.deadweight)
                equity_if_straight = straight_equity(bank, hazard, terms.trigger_level, terms.deadweight)
            result.reasonable = is_reasonable(par_margins(par, equity_if_straight))


@entry_point
def price_interval(cells: Records, out: Records) -> None:
    points = price_points(POINTS)
    for index in range(cells.size):
        bank, terms, result = read_bank(cells[index]), read_terms(cells[index]), out[index]
        if terms.conversion == Conversion.MARKET:
            result.status = Status.NOT_APPLICABLE.value
            continue
        interval = reasonable_interval(bank, terms, points)
        result.status, result.price_low = interval.status.value, up_to_cap(terms, interval.low)
        result.price_high = up_to_cap(terms, interval.high)


@entry_point
def writedown_interval(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        bank, terms, result = read_bank(cells[index]), read_terms(cells[index]), out[index]
        interval = reasonable_interval(bank, terms, writedown_points(terms, POINTS))
        result.status, result.writedown_low, result.writedown_high = interval.status.value, interval.low, interval.high
