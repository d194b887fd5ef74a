"""The pricing and interval stages of the `structural` model, for cells with a finite maturity."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import read_bank
from cocogrid.kernels.structural.dated.par import SPREAD_AGREEMENT, solve_dated
from cocogrid.kernels.structural.dated.reasonable import POINTS, dated_interval, dated_margins, solve_straight
from cocogrid.kernels.structural.dated.settlement import read_contract
from cocogrid.kernels.structural.interval import is_reasonable, price_points, writedown_points
from cocogrid.kernels.structural.results import has_answer, store_straight_spreads, store_yields
from cocogrid.kernels.structural.sharing import terms_status, up_to_cap
from cocogrid.kernels.structural.straight import surely_has_par
from cocogrid.kernels.structural.terms import Conversion


@entry_point
def pricing(cells: Records, out: Records, wanted: Record) -> None:
    wants_straight = wanted.straight_senior_spread or wanted.straight_junior_spread or wanted.reasonable
    hazard, straight_status, straight_cell = math.nan, Status.PENDING, -1
    for index in range(cells.size):
        contract, result = read_contract(cells[index]), out[index]
        bank, terms, maturity = contract
        result.status = terms_status(bank, terms).value
        if result.status != Status.OK:
            continue
        par = solve_dated(contract, SPREAD_AGREEMENT)
        result.status = par.status.value
        if not has_answer(par.status):
            continue
        store_yields(result, bank, par.senior_spread, par.coco_spread)
        result.effective_loss = par.settlement.coco_loss

        if not wants_straight and surely_has_par(bank):
            continue
        if straight_cell < 0 or bank != read_bank(cells[straight_cell]) or maturity != cells[straight_cell].maturity:
            straight = solve_straight(bank, maturity)
            hazard, straight_status, straight_cell = straight.settlement.hazard, straight.status, index
        if straight_status != Status.OK:
            no_par = straight_status == Status.NO_PAR_COUPON
            result.status = Status.NO_STRAIGHT_COUPON.value if no_par else straight_status.value
        if has_answer(straight_status):
            store_straight_spreads(result, bank, hazard)
            if wanted.reasonable:
                result.reasonable = is_reasonable(dated_margins(contract, par, hazard))


@entry_point
def price_interval(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        contract, result = read_contract(cells[index]), out[index]
        result.status = Status.NOT_APPLICABLE.value
        if contract.terms.conversion != Conversion.MARKET:
            status, low, high = dated_interval(contract, price_points(POINTS))
            result.price_low, result.price_high = up_to_cap(contract.terms, low), up_to_cap(contract.terms, high)
            result.status = status.value


@entry_point
def writedown_interval(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        contract, result = read_contract(cells[index]), out[index]
        points = writedown_points(contract.terms, POINTS)
        status, result.writedown_low, result.writedown_high = dated_interval(contract, points)
        result.status = status.value
