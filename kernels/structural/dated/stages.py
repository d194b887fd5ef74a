"""The pricing and interval stages of the `structural` model, for cells with a finite maturity."""

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.dated.par import SPREAD_AGREEMENT, solve_dated
from cocogrid.kernels.structural.dated.reasonable import POINTS, dated_interval, dated_margins, solve_straight
from cocogrid.kernels.structural.dated.settlement import read_contract
from cocogrid.kernels.structural.interval import is_reasonable, price_points, writedown_points
from cocogrid.kernels.structural.results import has_answer, store_straight_spreads, store_yields
from cocogrid.kernels.structural.sharing import terms_status, up_to_cap
from cocogrid.kernels.structural.straight import surely_has_par
from cocogrid.kernels.structural.terms import Conversion


@linked
def _price(cell: Record, result: Record, wanted: Record) -> Status:
    contract = read_contract(cell)
    bank, status = contract.bank, terms_status(contract.bank, contract.terms)
    if status != Status.OK:
        return status
    par = solve_dated(contract, SPREAD_AGREEMENT)
    if not has_answer(par.status):
        return par.status
    store_yields(result, bank, par.senior_spread, par.coco_spread)
    result.effective_loss = par.settlement.coco_loss

    wants_straight = wanted.straight_senior_spread or wanted.straight_junior_spread or wanted.reasonable
    if not wants_straight and surely_has_par(bank):
        return par.status
    straight = solve_straight(bank, contract.maturity)
    if not has_answer(straight.status):
        return Status.NO_STRAIGHT_COUPON if straight.status == Status.NO_PAR_COUPON else straight.status
    hazard = straight.settlement.hazard
    store_straight_spreads(result, bank, hazard)
    if wanted.reasonable:
        result.reasonable = is_reasonable(dated_margins(contract, par, hazard))
    return straight.status if par.status == Status.OK else par.status


@entry_point
def pricing(cells: Records, out: Records, wanted: Record) -> None:
    for index in range(cells.size):
        out[index].status = _price(cells[index], out[index], wanted).value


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
