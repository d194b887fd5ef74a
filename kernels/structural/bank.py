"""The bank's balance sheet, with every amount divided by total liabilities."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked, linked_inline
from cocogrid.kernels.numerics.kummer import Diffusion, diffusion
from cocogrid.kernels.status import Status


class Bank(NamedTuple):
    deposits: float
    senior: float
    junior: float
    assets: float
    seizure_level: float  # assets per unit of liabilities at which the regulator seizes the bank
    rwa_density: float
    senior_recovery: float
    junior_recovery: float
    rate: float
    payout: float
    volatility: float


@linked_inline
def asset_level(cet1: float, rwa_density: float) -> float:
    """Assets at which the CET1 ratio is `cet1`; infinite for a ratio that no bank can reach."""
    liabilities_share = 1.0 - rwa_density * cet1
    return 1.0 / liabilities_share if liabilities_share > 0.0 else math.inf


@linked_inline
def read_bank(cell: Record) -> Bank:
    liabilities = cell.deposits + cell.senior_debt + cell.junior_debt
    return Bank(
        cell.deposits / liabilities,
        cell.senior_debt / liabilities,
        cell.junior_debt / liabilities,
        1.0 + cell.equity / liabilities,
        asset_level(cell.liquidation, cell.rwa_density),
        cell.rwa_density,
        cell.senior_recovery,
        cell.junior_recovery,
        cell.rate,
        cell.payout,
        cell.volatility,
    )


@linked_inline
def asset_motion(bank: Bank) -> Diffusion:
    """The assets under the pricing measure."""
    return diffusion(bank.rate, bank.rate - bank.payout, bank.volatility)


@linked_inline
def coupon_scale(bank: Bank) -> float:
    """The size of a change in total coupons that matters to the assets' fate."""
    return max(bank.rate, bank.payout, 0.5 * bank.volatility * bank.volatility)


@linked
def trigger_status(bank: Bank, trigger_level: float) -> Status:
    """OK if the trigger lies strictly between seizure and the bank's assets."""
    if math.isfinite(trigger_level) and trigger_level <= bank.seizure_level:
        return Status.INVALID_TERMS
    return Status.OK if trigger_level < bank.assets else Status.ALREADY_TRIGGERED
