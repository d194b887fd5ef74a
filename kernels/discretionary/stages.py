"""The entry points of the `discretionary` model."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point
from cocogrid.kernels.discretionary.bonds import total_coupons
from cocogrid.kernels.discretionary.distribution import conversion_distribution
from cocogrid.kernels.discretionary.horizon import converts_within
from cocogrid.kernels.discretionary.par import read_discretion, solve_par
from cocogrid.kernels.discretionary.reasonable import reasonable_writedowns
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import read_bank
from cocogrid.kernels.structural.results import has_answer, store_straight_spreads, store_yields
from cocogrid.kernels.structural.straight import straight_hazard


@entry_point
def pricing(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        bank, discretion, result = read_bank(cells[index]), read_discretion(cells[index]), out[index]
        status, (senior, coco), _, _ = solve_par(bank, discretion, cells[index].writedown)
        result.status = status.value
        if not has_answer(status):
            continue
        store_yields(result, bank, senior, coco)
        hazard = straight_hazard(bank)
        if math.isnan(hazard):
            result.status = Status.NO_STRAIGHT_COUPON.value
        store_straight_spreads(result, bank, hazard)


@entry_point
def conversion(cells: Records, out: Records, wanted: Record) -> None:
    for index in range(cells.size):
        bank, discretion, result = read_bank(cells[index]), read_discretion(cells[index]), out[index]
        par = solve_par(bank, discretion, cells[index].writedown)
        result.status = par.status.value
        if not has_answer(par.status):
            continue
        coupons = total_coupons(bank, par.spreads)
        status, found = conversion_distribution(bank, par.intensity, coupons)
        if wanted.conversion_probability_horizon and has_answer(status):
            chance, settled = converts_within(bank, par.intensity, coupons, cells[index].horizon)
            result.conversion_probability_horizon = min(chance, found.probability)
            status = status if settled else Status.IMPRECISE
        if status != Status.OK:
            result.status = status.value
        liquidation = cells[index].liquidation
        result.conversion_probability = found.probability
        result.conversion_cet1_mean, result.conversion_cet1_std = liquidation + found.mean, found.deviation
        result.conversion_cet1_median = liquidation + found.median
        result.conversion_cet1_p05, result.conversion_cet1_p95 = liquidation + found.p05, liquidation + found.p95
        result.conversion_cet1_p15, result.conversion_cet1_p85 = liquidation + found.p15, liquidation + found.p85


@entry_point
def writedown_interval(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        bank, discretion, result = read_bank(cells[index]), read_discretion(cells[index]), out[index]
        status, result.writedown_low, result.writedown_high = reasonable_writedowns(bank, discretion)
        result.status = status.value
