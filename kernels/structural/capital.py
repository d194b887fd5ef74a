"""The `capital` stage for perpetual bonds."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    load,
    store,
)
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.falls import Fall
from cocogrid.kernels.numerics.kummer import PRECISION, dense_excesses, diffusion, discount_and_annuity, passage
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.asset_falls import fall_to_trigger
from cocogrid.kernels.structural.bank import Bank, asset_motion, read_bank
from cocogrid.kernels.structural.holding import (
    Holding,
    priced_conversions,
    real_outcomes,
    refuse_holding,
    same_bond_until,
    store_holding,
)
from cocogrid.kernels.structural.perpetual import Par, solve_par
from cocogrid.kernels.structural.sharing import read_terms, terms_status


@linked
def _value(fall: Fall, rate: float, coupon: float, shares: float) -> float:
    """Of the perpetual, discounted at `rate`."""
    motion = diffusion(rate, fall.growth, fall.volatility)
    excess = passage(fall.assets, fall.level, fall.outflow, motion, PRECISION).excess
    discount, annuity = discount_and_annuity(rate, excess)
    return coupon * annuity + shares * discount


@linked
def _duration(fall: Fall, rate: float, coupon: float, shares: float) -> float:
    """By a one-sided difference of second order, which keeps the discount rate above zero."""
    step, slope = max(1e-4 * rate, 1e-9), 0.0
    for steps, weight in ((0.0, 1.5), (1.0, -2.0), (2.0, 0.5)):
        slope += weight * _value(fall, rate + steps * step, coupon, shares)
    return max(slope / step, 0.0)


@linked
def _holding(bank: Bank, trigger_level: float, par: Par, premium: float) -> Holding:
    spreads = bank.senior * par.senior_spread + bank.junior * par.coco_spread
    coupon, shares = bank.rate + par.coco_spread, 1.0 - par.claims.coco_loss
    fall = fall_to_trigger(bank, trigger_level, spreads)
    share_value = shares * lanewise.array_sum(priced_conversions(fall, math.inf, bank.rate)[0])

    outcomes = real_outcomes(fall, math.inf, premium, coupon)
    worth = np.full(outcomes.weight.size, shares)
    excesses = dense_excesses(outcomes.assets, fall.level, fall.outflow, asset_motion(bank))
    for survivor in range(0, excesses.size, WIDTH):
        discount, annuity = discount_and_annuity(bank.rate, load(excesses, survivor))
        store(worth, outcomes.times.size + survivor, coupon * annuity + shares * discount)
    return Holding(coupon, math.inf, _duration(fall, bank.rate, coupon, shares), share_value, outcomes, worth)


@entry_point
def capital(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    end = 0
    while end < cells.size:
        first, end = end, same_bond_until(cells, end)
        bank, terms = read_bank(cells[first]), read_terms(cells[first])
        status = terms_status(bank, terms)
        if status == Status.OK:
            par = solve_par(bank, terms)
            status = par.status
            if status == Status.OK and bank.rate + par.coco_spread > 0.0:
                holding = _holding(bank, terms.trigger_level, par, cells[first].asset_premium)
                store_holding(cells[first:end], out[first:end], holding, status, curve, wanted)
                continue
        refuse_holding(cells[first:end], out[first:end], Status.NEGATIVE_COUPON if status == Status.OK else status)
