"""An Additional Tier 1 bond as it trades: calls, resets, cancelled coupons and failure, fitted to its quote."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.units import Unit
from cocogrid.kernels.at1.choices import HIGHEST_UNIT_QUOTE
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.status import Status
from cocogrid.models.shared.at1_bond import BOND_PARAMETERS, BOND_PITFALLS, IDLE, SHOCK_NAMES, STATE_SHOCKS, check_bond
from cocogrid.models.shared.at1_capital import CAPITAL_PITFALLS, CAPITAL_STAGES, HOLDER_NAMES, HOLDER_PARAMETERS
from cocogrid.models.shared.bank import WRITEDOWN_INTERVAL
from cocogrid.models.shared.calendar import has_early_call
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, absurd_results

_PRICES = (
    Output("price", Unit.PLAIN, "Clean price per unit of face, after the shocks"),
    Output("dirty_price", Unit.PLAIN, "Price with accrued interest"),
    Output("accrued", Unit.PLAIN, "Accrued interest per unit of face", always_kept=True),
    Output("implied_hazard", Unit.PERCENT, "The lowest hazard that fits `market_price`; without one, `hazard`"),
)

# A quote that no hazard fits still has these.
_STREET = tuple(
    Output(name, unit, meaning, always_kept=True)
    for name, unit, meaning in (
        ("yield_to_call", Unit.PERCENT, "Street yield of the promised flows to the next call"),
        ("yield_to_maturity", Unit.PERCENT, "Street yield to maturity, through all resets"),
        ("yield_to_worst", Unit.PERCENT, "The lowest yield to any call date or maturity"),
        ("duration_to_call", Unit.YEARS, "Modified duration at the yield to call"),
        ("duration_to_maturity", Unit.YEARS, "Modified duration at the yield to maturity"),
    )
)

_CHANCES = (
    Output("call_probability", Unit.PERCENT, "Chance that the bond reaches its next call untriggered, and is called"),
    Output("call_probability_by_reset", Unit.PERCENT, "Chance of a call on any date up to the next reset"),
    Output("conversion_probability", Unit.PERCENT, "Chance of the trigger by the next call date"),
    Output("failure_probability", Unit.PERCENT, "Chance of failure before the trigger, by the next call date"),
    Output("cancellation_probability", Unit.PERCENT, "Chance of a missed coupon on a live bond, by the next call date"),
)

_RISKS = (
    Output("expected_life", Unit.YEARS, "Mean time to a call, the trigger, failure or maturity"),
    Output("rate_duration", Unit.YEARS, "Relative fall of the dirty price per unit of `rate_shift`"),
    Output("credit_duration", Unit.YEARS, "Spread duration: relative fall per unit of `spread_shift`"),
    Output("cet1_sensitivity", Unit.PLAIN, "Rise of the price per percentage point of `cet1_shift`"),
    Output("failure_cost", Unit.PLAIN, "The price with no hazard, less the price"),
    Output("trigger_cost", Unit.PLAIN, "The price with no trigger, less the price"),
    Output("cancellation_cost", Unit.PLAIN, "The price with no `mda_threshold`, less the price"),
    Output("call_cost", Unit.PLAIN, "The price if never called, less the price"),
)

_UNPRICED = ("reset_rate", *HOLDER_NAMES)
_UNJUDGED = (*_UNPRICED, *SHOCK_NAMES)


def _below_recovery(quote: np.ndarray, recovery: np.ndarray) -> np.ndarray:
    return np.where(quote > HIGHEST_UNIT_QUOTE, quote / 100, quote) < recovery


_PITFALLS = (
    Pitfall(
        lambda status, market_price, failure_recovery: (
            (status == Status.NO_CALIBRATION) & ~_below_recovery(market_price, failure_recovery)
        ),
        "the quote is above the price with no hazard at all; check that it is clean and per 100, and check coupon, "
        "first_call and rate, or give a lower mda_threshold, volatility or jump_rate",
    ),
    Pitfall(
        lambda status, market_price, failure_recovery: (
            (status == Status.NO_CALIBRATION) & _below_recovery(market_price, failure_recovery)
        ),
        "the quote is below what failure pays, so no hazard fits; lower failure_recovery",
    ),
    Pitfall(
        lambda status, cet1, cet1_shift: (status == Status.INVALID_TERMS) & (cet1 + cet1_shift > 0),
        "the bond has matured by valuation_date, so it has no price",
    ),
    Pitfall(
        lambda market_price, implied_hazard: ~np.isnan(market_price) & (implied_hazard > 0.25),
        "the quote implies a hazard above 25% a year, held for ever; such a bond trades on its recovery and on news "
        "that cet1 does not show, so check market_price, and vary failure_recovery",
    ),
    Pitfall(
        lambda market_price, call_probability, duration_to_call: (
            ~np.isnan(market_price) & (call_probability > 0.9) & (duration_to_call < 0.25)
        ),
        "the bond is about to be called, so its quote says little about the hazard; take hazard from the bank's longer "
        "bonds in place of market_price",
    ),
    Pitfall(
        lambda valuation_date, first_call, first_reset, call_probability, call_probability_by_reset=np.nan: (
            has_early_call(valuation_date, first_call, first_reset)
            & (call_probability < 0.9)
            & np.isnan(call_probability_by_reset)
        ),
        "call_probability is for the next call date alone, and an issuer may well wait for the reset; read "
        "call_probability_by_reset",
        shown_only=True,
    ),
    Pitfall(
        lambda cet1_sensitivity: cet1_sensitivity < -1e-3,
        "less capital raises this price, by barring the call of a bond worth over par or by converting one worth less "
        "than its shares; do not hedge on it, and check trigger_share_ratio",
        shown_only=True,
    ),
    Pitfall(
        lambda yield_to_call: np.abs(yield_to_call) > 1,
        "a yield to call beyond 100% compounds a gap to par over the short time left; read yield_to_maturity and "
        "call_probability instead",
        shown_only=True,
    ),
    Pitfall(
        lambda maturity, curve, rate, rate_shift, spread_shift, hazard, market_price: (
            np.isnan(maturity)
            & (curve < 0)
            & np.isnan(market_price)
            & (rate + rate_shift + spread_shift + hazard < 0.005)
        ),
        "rate and hazard together are below 0.5%, so a perpetual's value rests on its being taken as redeemed after "
        "100 years; check rate and hazard",
    ),
)


def _on_forwards(outputs: tuple[Output, ...]) -> tuple[Output, ...]:
    return tuple(replace(output, ignores=("reset_rate",)) for output in outputs)


def _solving_cost(fields: Mapping[str, np.ndarray]) -> float:
    return 2.0 if np.isnan(fields["coupon"]).any() or not np.isnan(fields["market_price"]).all() else 1.0


MODEL = Model(
    "at1",
    "Price, yields and risks of an AT1 bond with calls, resets, cancelled coupons and failure, fitted to its quote",
    (*BOND_PARAMETERS, *HOLDER_PARAMETERS),
    (
        Stage(
            PRICING,
            "at1.pricing:pricing",
            (*_on_forwards(_PRICES), *_STREET, *_on_forwards((*_CHANCES, *_RISKS))),
            ignores=HOLDER_NAMES,
            cell_seconds=3e-3,
            cost_factor=_solving_cost,
            nearly_free=STATE_SHOCKS,
        ),
        Stage(
            "par",
            "at1.pricing:par",
            (
                Output(
                    "coco_spread", Unit.BASIS_POINTS, "Par spread: the margin for a clean price of 1, after the shocks"
                ),
                Output("coco_yield", Unit.PERCENT, "Par yield: today's swap rate plus the par spread"),
            ),
            ignores=_UNPRICED,
            cell_seconds=3e-3,
        ),
        Stage(
            "verdict",
            "at1.reasonable:verdict",
            (Output("reasonable", Unit.FLAG, "Conversion gives no more than the face, and the trigger costs nothing"),),
            ignores=_UNJUDGED,
            cell_seconds=6e-3,
        ),
        Stage(
            "price_interval",
            "at1.reasonable:price_interval",
            (
                Output("price_low", Unit.PLAIN, "Lowest reasonable conversion price"),
                Output("price_high", Unit.PLAIN, "Highest reasonable conversion price"),
            ),
            ignores=("conversion_price", *_UNJUDGED),
            cell_seconds=1e-2,
        ),
        Stage(
            "writedown_interval",
            "at1.reasonable:writedown_interval",
            WRITEDOWN_INTERVAL,
            ignores=("writedown", *_UNJUDGED),
            cell_seconds=1e-2,
        ),
        *CAPITAL_STAGES,
    ),
    check=check_bond,
    pitfalls=(
        *absurd_results("check hazard, cet1 and mda_threshold", "check rate and the terms of conversion"),
        ABSURD_PRICE,
        *BOND_PITFALLS,
        *_PITFALLS,
        *CAPITAL_PITFALLS,
    ),
    idle=(
        *IDLE,
        Idle(
            lambda stock_weight, treatment: (stock_weight == 0) & (treatment == Treatment.BOND),
            "stock_weight is 0% and treatment is bond",
            ("symmetric_adjustment",),
        ),
    ),
    sparse_cases=True,
)
