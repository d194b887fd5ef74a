"""The standard formula's market risk module."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.insurer import regulation
from cocogrid.kernels.insurer.curve import Curve, shock_returns
from cocogrid.kernels.insurer.holdings import Charges, Insurer
from cocogrid.kernels.insurer.regulation import Rules


class MarketLosses(NamedTuple):
    """Of own funds, under each of the module's shocks."""

    rate_up: float
    rate_down: float
    equity: float
    spread: float
    property: float
    currency: float
    concentration: float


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
def equity_shock(rules: int, symmetric_adjustment: float) -> float:
    cap = regulation.ADJUSTMENT_CAP_2015 if rules == Rules.ORIGINAL else regulation.ADJUSTMENT_CAP_2027
    return regulation.EQUITY_SHOCK + min(max(symmetric_adjustment, -cap), cap)


@linked
def market_capital(rules: int, losses: MarketLosses) -> StandardCapital:
    up, down, equity, spread, estate, currency, concentration = losses
    interest = max(up, down, 0.0)
    square = interest * interest + equity * equity + spread * spread + estate * estate + currency * currency
    pairs = regulation.EQUITY_SPREAD_CORRELATION * equity * spread
    pairs += estate * (
        regulation.EQUITY_PROPERTY_CORRELATION * equity + regulation.PROPERTY_SPREAD_CORRELATION * spread
    )
    pairs += regulation.CURRENCY_CORRELATION * currency * (interest + equity + spread + estate)
    if down >= up:
        original = rules == Rules.ORIGINAL
        with_spread = regulation.DOWN_SPREAD_CORRELATION_2015 if original else regulation.DOWN_SPREAD_CORRELATION_2027
        pairs += interest * (regulation.DOWN_EQUITY_CORRELATION * (equity + estate) + with_spread * spread)
    return StandardCapital(math.sqrt(square + 2.0 * pairs + concentration * concentration), interest, equity, spread)


@linked
def standard_formula(insurer: Insurer, curve: Curve, bond: Charges) -> StandardCapital:
    rules, held = insurer.shocks.rules, insurer.bond_weight
    government_weight = 1.0 - insurer.stock_weight - held
    liability_up, liability_down = shock_returns(curve, insurer.liability_maturity, insurer.shocks)
    government_up, government_down = shock_returns(curve, insurer.government_maturity, insurer.shocks)
    up_loss = insurer.liability_ratio * liability_up - government_weight * government_up + held * bond.rate_up
    down_loss = insurer.liability_ratio * liability_down - government_weight * government_down + held * bond.rate_down

    equity = insurer.stock_weight * equity_shock(rules, insurer.symmetric_adjustment) + held * bond.equity
    return market_capital(rules, MarketLosses(up_loss, down_loss, equity, held * bond.spread, 0.0, 0.0, 0.0))
