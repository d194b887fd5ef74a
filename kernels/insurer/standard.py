"""The standard formula's market risk module: interest, equity and spread risk."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.insurer import regulation
from cocogrid.kernels.insurer.curve import Curve, shock_returns
from cocogrid.kernels.insurer.holdings import Bond, Insurer
from cocogrid.kernels.insurer.regulation import Rules


class StandardCapital(NamedTuple):
    total: float
    interest: float
    equity: float
    spread: float


@linked
def spread_stress(credit_step: int, duration: float) -> float:
    """Share of a bond's value lost under Art. 176. A band includes its upper end."""
    steps, bands = regulation.SPREAD_PER_YEAR.shape
    years = duration if duration > 1.0 else 1.0
    step = min(max(credit_step, 0), steps - 1)
    band = math.ceil(min(years / regulation.SPREAD_BAND_YEARS, bands)) - 1
    into_band = years - band * regulation.SPREAD_BAND_YEARS
    return min(regulation.SPREAD_AT_BAND_START[step, band] + regulation.SPREAD_PER_YEAR[step, band] * into_band, 1.0)


@linked
def _interest_losses(insurer: Insurer, curve: Curve, bond: Bond) -> tuple[float, float]:
    """Loss of own funds under the up shock and under the down shock."""
    government_weight = 1.0 - insurer.stock_weight - insurer.bond_weight
    liability_up, liability_down = shock_returns(curve, insurer.liability_maturity, insurer.rules)
    government_up, government_down = shock_returns(curve, insurer.government_maturity, insurer.rules)
    up_loss = insurer.liability_ratio * liability_up - government_weight * government_up
    down_loss = insurer.liability_ratio * liability_down - government_weight * government_down
    for payment in range(len(bond.times) if insurer.bond_weight > 0.0 else 0):
        up, down = shock_returns(curve, bond.times[payment], insurer.rules)
        up_loss -= insurer.bond_weight * bond.present_values[payment] * up
        down_loss -= insurer.bond_weight * bond.present_values[payment] * down
    return up_loss, down_loss


@linked
def standard_formula(insurer: Insurer, curve: Curve, bond: Bond) -> StandardCapital:
    original = insurer.rules == Rules.ORIGINAL
    up_loss, down_loss = _interest_losses(insurer, curve, bond)
    interest = max(up_loss, down_loss, 0.0)

    cap = regulation.ADJUSTMENT_CAP_2015 if original else regulation.ADJUSTMENT_CAP_2027
    equity_shock = regulation.EQUITY_SHOCK + min(max(insurer.symmetric_adjustment, -cap), cap)
    equity = equity_shock * (insurer.stock_weight + insurer.bond_weight * bond.share_value)
    spread = insurer.bond_weight * spread_stress(bond.credit_step, bond.contract_duration)

    square = interest * interest + equity * equity + spread * spread
    square += 2.0 * regulation.EQUITY_SPREAD_CORRELATION * equity * spread
    if down_loss >= up_loss:
        with_spread = regulation.DOWN_SPREAD_CORRELATION_2015 if original else regulation.DOWN_SPREAD_CORRELATION_2027
        square += 2.0 * interest * (regulation.DOWN_EQUITY_CORRELATION * equity + with_spread * spread)
    return StandardCapital(math.sqrt(square), interest, equity, spread)
