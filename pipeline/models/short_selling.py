"""What a CoCo's holders gain by shorting the shares, to hedge or to convert cheaply (Li 2015, chapter 3)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.structural.terms import Conversion
from cocogrid.models.shared.bank import (
    ABSURD_BANK,
    BANK_PARAMETERS,
    CONVERSION_CAP,
    CONVERSION_PRICE,
    TRIGGER,
    cet1_ratio,
    writedown,
)
from cocogrid.models.shared.simulation import SEED

_ONE_DAY = {"averaging_days": (1,)}
_CELL_SECONDS, _PATH_SECONDS, _DAY_SECONDS = 3e-3, 3e-7, 5e-8

_SHORT_LEVEL = Number(
    "short_level", 0.08, "CET1 ratio at which the short opens", unit=Unit.PERCENT, low=0, high=1, usual=(0.01, 0.25)
)
_PRICE_TERMS = (
    Choice(
        "conversion",
        "market",
        "Shares are issued at the market price, or at the market price with a floor",
        options={"market": Conversion.MARKET.value, "floored": Conversion.FLOORED.value},
    ),
    CONVERSION_PRICE,
    CONVERSION_CAP,
    Number("averaging_days", 1, "Trading days in the average that sets the market price", low=1, high=500, whole=True),
    Number("paths", 2**15, "Paths behind a trailing average", low=2**10, high=2**22, whole=True, unused_if=_ONE_DAY),
    replace(SEED, unused_if=_ONE_DAY),
)
_CAMPAIGN = (
    Number("max_depression", 0.2, "Deepest fall of the price below its value", unit=Unit.PERCENT, low=0, high=0.99),
    Number("speed", 4.0, "The fall is deepest after 1 / speed years", low=0.1, high=1000),
    Number(
        "stop_loss",
        1.15,
        "Price at which the short closes, over its opening",
        low=1,
        high=100,
        above_low=True,
        usual=(1, 4),
    ),
    Number("short_size", 1.0, "Value of the shares sold short, over the CoCo's face", low=0, high=1e6),
    Number(
        "asset_premium",
        0.07,
        "Real-world drift of the assets over the rate",
        unit=Unit.PERCENT,
        low=-0.5,
        high=0.5,
        usual=(-0.1, 0.15),
    ),
)
_PRICE_NAMES = tuple(parameter.name for parameter in _PRICE_TERMS)


def _conversion_output(name: str, help: str) -> Output:
    return Output(name, Unit.PERCENT, help, simulated=True, ignores=("stop_loss", "short_size"))


def _short_output(name: str, help: str) -> Output:
    return Output(name, Unit.PERCENT, help, ignores=(*_PRICE_NAMES, "short_size"))


def _hedge_output(name: str, help: str, *ignores: str) -> Output:
    return Output(name, Unit.PERCENT, help, always_kept=True, ignores=ignores)


def _simulation_cost(fields: Mapping[str, np.ndarray]) -> float:
    days = fields["averaging_days"]
    seconds = np.where(days > 1, fields["paths"] * (_PATH_SECONDS + days * _DAY_SECONDS), 0.0)
    return 1.0 + float(seconds.mean()) / _CELL_SECONDS


_PITFALLS = (
    Pitfall(
        lambda short_level, deposits, senior_debt, junior_debt, equity, rwa_density: (
            short_level > cet1_ratio(deposits, senior_debt, junior_debt, equity, rwa_density)
        ),
        "short_level is above the bank's CET1 ratio, so the short opens in a bank sounder than today's; lower it",
    ),
    Pitfall(
        lambda conversion_return=np.nan, total_return=np.nan, short_return=np.nan: (
            (conversion_return > 1) | (np.abs(total_return) > 1) | (short_return < -1)
        ),
        "a return beyond 100% rests on a fall in the price that the short is assumed to cause at no cost; "
        "check max_depression and stop_loss",
        shown_only=True,
    ),
    Pitfall(
        lambda hedge_ratio=np.nan, hedge_ratio_at_short=np.nan: (
            (np.abs(hedge_ratio) > 1) | (np.abs(hedge_ratio_at_short) > 1)
        ),
        "the hedge takes more shares than exist, so it cannot be traded; check junior_debt, writedown and trigger",
        shown_only=True,
    ),
    ABSURD_BANK,
)

MODEL = Model(
    "short-selling",
    "Hedge ratios, and the returns from pushing the share price down before conversion (Li 2015)",
    (TRIGGER, writedown(0.0533), _SHORT_LEVEL, *_CAMPAIGN, *_PRICE_TERMS, *BANK_PARAMETERS),
    (
        Stage(
            PRICING,
            "short_selling.stages:returns",
            (
                _conversion_output("conversion_return", "Expected gain from converting at a depressed price"),
                _conversion_output("conversion_return_std", "Standard deviation of the gain from converting"),
                _short_output("short_return", "Expected return of the short position"),
                _short_output("short_return_std", "Standard deviation of the short position's return"),
                Output("total_return", Unit.PERCENT, "Both returns, weighted 1 to short_size", simulated=True),
                _short_output("stop_loss_probability", "Real-world probability that the stop-loss closes the short"),
            ),
            ignores=("junior_recovery",),
            cell_seconds=_CELL_SECONDS,
            cost_factor=_simulation_cost,
        ),
        Stage(
            "hedge",
            "short_selling.stages:hedges",
            (
                _hedge_output(
                    "hedge_ratio",
                    "Share of the equity that hedges the CoCo at the trigger",
                    "short_level",
                    "junior_recovery",
                ),
                _hedge_output("straight_hedge_ratio", "The same for a straight junior bond", "short_level"),
                _hedge_output("hedge_ratio_at_short", "The CoCo's hedge ratio at the short level", "junior_recovery"),
                _hedge_output("straight_hedge_ratio_at_short", "The straight bond's hedge ratio at the short level"),
            ),
            ignores=(*_PRICE_NAMES, *(parameter.name for parameter in _CAMPAIGN)),
            cell_seconds=2e-6,
        ),
        Stage(
            "sharpe",
            "short_selling.stages:sharpe_ratios",
            (
                Output(
                    "conversion_sharpe",
                    Unit.PLAIN,
                    "conversion_return less the rate, over its standard deviation",
                    simulated=True,
                    always_kept=True,
                    ignores=("stop_loss",),
                ),
                Output("short_sharpe", Unit.PLAIN, "The same for short_return", always_kept=True, ignores=_PRICE_NAMES),
            ),
            ignores=("junior_recovery", "short_size"),
            cell_seconds=_CELL_SECONDS,
            cost_factor=_simulation_cost,
            on_request=True,
        ),
    ),
    pitfalls=_PITFALLS,
    idle=(
        Idle(lambda senior_debt: senior_debt == 0, "senior_debt is 0", ("senior_recovery",)),
        Idle(lambda max_depression: max_depression == 0, "max_depression is 0%", ("speed", *_PRICE_NAMES)),
    ),
)
