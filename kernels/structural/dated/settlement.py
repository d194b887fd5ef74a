"""What each party of the dated bank gets at conversion, which depends on the time left."""

from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.numerics.falls import Fall
from cocogrid.kernels.numerics.passage_times import passage_law, plan_mesh
from cocogrid.kernels.structural.asset_falls import bank_fall
from cocogrid.kernels.structural.bank import Bank, read_bank
from cocogrid.kernels.structural.claims import coupons_after_conversion, remaining_senior, seizure_after_conversion
from cocogrid.kernels.structural.dated.timing import Timing, average, convolve
from cocogrid.kernels.structural.sharing import Terms, read_terms, share_equity


class Contract(NamedTuple):
    bank: Bank
    terms: Terms
    maturity: float


class Settlement(NamedTuple):
    """Averages over conversions before maturity. A bond is at par when its spread is `hazard` times its loss."""

    hazard: float
    senior_loss: float  # per unit of face, counting the bond that remains and any shares
    coco_loss: float
    old_equity: float  # the old shareholders' part


@linked
def read_contract(cell: Record) -> Contract:
    return Contract(read_bank(cell), read_terms(cell), cell.maturity)


@linked
def fall_to_seizure(contract: Contract, senior_spread: float) -> Fall:
    bank, terms, _ = contract
    # With no senior bond left, seizure costs nobody anything.
    level = seizure_after_conversion(bank, terms) if terms.senior_fraction < 1.0 else 0.0
    return bank_fall(bank, terms.trigger_level, level, coupons_after_conversion(bank, terms, senior_spread))


@linked
def time_falls(contract: Contract, to_trigger: Fall, to_seizure: Fall, fineness: float) -> Timing:
    rate, maturity = contract.bank.rate, contract.maturity
    conversion = passage_law(to_trigger, plan_mesh(to_trigger, maturity, rate, fineness))
    return convolve(conversion, passage_law(to_seizure, plan_mesh(to_seizure, maturity, 0.0, fineness)), rate)


@linked
def settle(contract: Contract, timing: Timing, senior_spread: float) -> tuple[Settlement, np.ndarray]:
    """Also gives, for each date, the value of the CoCo's shares per unit of face."""
    bank, terms, _ = contract
    remaining, haircut = remaining_senior(bank, terms), 1.0 - bank.senior_recovery
    destroyed = terms.deadweight * remaining * haircut
    equity_at_issue = bank.assets - 1.0 - destroyed * timing.discount * average(timing, timing.seizure_discount)
    coco_shares = np.empty(timing.weight.size)
    senior_loss = coco_loss = old_equity = 0.0
    for date in range(coco_shares.size):
        weight, seizure = timing.weight[date], timing.seizure_discount[date]
        below_par = haircut * seizure - senior_spread * timing.seizure_annuity[date]
        equity = terms.trigger_level - bank.deposits - remaining * (1.0 - below_par) - destroyed * seizure
        shares = share_equity(bank, terms, equity, equity_at_issue)
        coco_shares[date] = shares.coco
        senior_loss += weight * ((1.0 - terms.senior_fraction) * below_par + (terms.senior_fraction - shares.senior))
        coco_loss += weight * (1.0 - shares.coco)
        old_equity += weight * shares.old
    return Settlement(timing.discount / timing.annuity, senior_loss, coco_loss, old_equity), coco_shares
