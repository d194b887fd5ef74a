"""The perpetual bank with a straight junior bond in place of the CoCo (Li 2015, eq. 2.10)."""

import math

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.kummer import PRECISION, discount_and_annuity, passage
from cocogrid.kernels.structural.bank import Bank, asset_motion, coupon_scale
from cocogrid.kernels.structural.lowest_spread import climb, start_climb


@linked_inline
def seizure_loss(bank: Bank) -> float:
    """What all creditors lose when the straight bank is seized."""
    return bank.senior * (1.0 - bank.senior_recovery) + bank.junior * (1.0 - bank.junior_recovery)


@linked
def straight_hazard(bank: Bank) -> float:
    """Par spread per unit of loss at seizure: a bond's spread is this times (1 - recovery). NaN if there is no par."""
    motion, loss = asset_motion(bank), seizure_loss(bank)
    hazard = math.nan
    search = start_climb(0.0, coupon_scale(bank))
    while not search.done:
        hazard = (
            bank.rate / passage(bank.assets, bank.seizure_level, bank.rate + search.trial, motion, PRECISION).excess
        )
        search = climb(search, search.trial - hazard * loss)
    return hazard if math.isfinite(search.trial) else math.nan


@linked_inline
def surely_has_par(bank: Bank) -> bool:
    """Large enough coupons hand creditors all the assets above seizure, so a smaller loss can always be made good."""
    return seizure_loss(bank) < (bank.assets - bank.seizure_level) * (1.0 - 1e-6)


@linked
def straight_equity(bank: Bank, hazard: float, assets: float, deadweight: float) -> float:
    """Equity, net of the deadweight cost, once the assets have moved to `assets` with the coupons set at issue."""
    loss = seizure_loss(bank)
    excess = passage(assets, bank.seizure_level, bank.rate + hazard * loss, asset_motion(bank), PRECISION).excess
    discount, annuity = discount_and_annuity(bank.rate, excess)
    return assets - 1.0 - loss * (hazard * annuity - (1.0 - deadweight) * discount)
