"""An Additional Tier 1 bond, its bank and its market: the parameters, and what they may not be together."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import Idle, Pitfall
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Choice, Number, Quantity
from cocogrid.core.units import Unit
from cocogrid.kernels.at1.choices import (
    HIGHEST_HAZARD,
    HIGHEST_PRICE,
    LOWEST_PRICE,
    CallPolicy,
    Conversion,
    LossAbsorption,
)
from cocogrid.models.shared.bank import writedown
from cocogrid.models.shared.calendar import CALENDAR, CALENDAR_PITFALLS, check_calendar
from cocogrid.models.shared.curves import curve_parameters

Range = tuple[float, float]


def _percent(name: str, default: float | None, help: str, allowed: Range, usual: Range | None = None) -> Number:
    return Number(name, default, help, unit=Unit.PERCENT, low=allowed[0], high=allowed[1], usual=usual)


def _plain(name: str, default: float | None, help: str, allowed: Range, usual: Range | None = None) -> Number:
    return Number(name, default, help, low=allowed[0], high=allowed[1], usual=usual)


def _share_price(name: str, default: float, help: str) -> Number:
    return Number(name, default, help, low=LOWEST_PRICE, high=HIGHEST_PRICE, quantity=Quantity.PRICE)


_CONTRACT = (
    _percent("coupon", None, "Yearly rate until the next reset; none is a new issue at par", (0, 1), (0, 0.2)),
    Number(
        "reset_margin",
        None,
        "Over the swap rate, from the next reset; none keeps the coupon's spread over today's",
        unit=Unit.BASIS_POINTS,
        low=-0.2,
        high=1,
        usual=(0, 0.15),
        headings=("margin", "reset_spread"),
    ),
    Choice("call_policy", "economic", "The issuer calls when that is cheaper, at once, or not", options=CallPolicy),
    replace(
        _percent(
            "call_tolerance",
            0.05,
            "Loss over face that the issuer accepts to call at the first reset",
            (0, 1),
            (0, 0.2),
        ),
        unused_if={"call_policy": ("always", "never")},
    ),
    _percent("trigger", 0.05125, "CET1 ratio below which the bond absorbs losses; 0 is never", (0, 0.5), (0, 0.15)),
    Choice(
        "loss_absorption",
        "conversion",
        "Supplies `writedown`; `temporary` also writes up at `mda_threshold`",
        options=LossAbsorption,
        words={
            "equity conversion": "conversion",
            "permanent write-down": "permanent",
            "temporary write-down": "temporary",
            "write-down": "permanent",
        },
        presets={
            name: {"writedown": lost, "writeup_level": None}
            for name, lost in (("conversion", 0.0), ("permanent", 1.0), ("temporary", 1.0))
        },
    ),
    Choice(
        "conversion",
        "fixed",
        "Shares are issued at a fixed price, at the market price, or at the market price with a floor",
        options=Conversion,
    ),
    _share_price("conversion_price", 0.7, "Fixed conversion price or floor, in the unit of `spot`"),
    writedown(0.0),
    _percent("writeup_level", None, "CET1 ratio at which the part written down is restored", (0, 1), (0, 0.25)),
)

_BANK = (
    _percent("cet1", 0.14, "CET1 ratio today", (0.001, 1), (0.03, 0.4)),
    _percent(
        "cet1_target",
        None,
        "To which it reverts; none is `cet1`, but 2 points over the threshold at least",
        (0.001, 1),
        (0.05, 0.4),
    ),
    _percent(
        "mda_threshold",
        0.11,
        "CET1 ratio below which no coupon is paid and no call allowed; 0 is never",
        (0, 0.5),
        (0, 0.2),
    ),
    _percent("volatility", 0.1, "Of the log of CET1", (0, 1), (0.02, 0.4)),
    _plain("reversion", 0.25, "Yearly speed at which the log of CET1 reverts", (0, 10), (0, 3)),
    _plain("jump_rate", 0.05, "Sudden losses a year", (0, 5), (0, 1)),
    _percent("jump_mean", -0.35, "Mean of a jump in the log of CET1", (-3, 1), (-1.5, 0)),
    _percent("jump_volatility", 0.3, "Standard deviation of that jump", (0, 2), (0, 1)),
    _percent(
        "hazard", 0.02, "Yearly rate of failure at the target, risk premium included", (0, HIGHEST_HAZARD), (0, 0.4)
    ),
    _percent("hazard_volatility", 0.5, "Of the log of the hazard", (0, 3), (0, 1.5)),
    _plain("hazard_reversion", 0.3, "Yearly speed at which that log reverts", (0, 10), (0, 3)),
    _plain("hazard_elasticity", 2, "The hazard is proportional to (target / CET1) to this power", (0, 10)),
    _percent("failure_recovery", 0, "Paid at failure, over face", (0, 1)),
    _share_price("spot", 1, "Share price today"),
    _plain(
        "trigger_share_ratio",
        None,
        "Share price at the trigger over today's; none is (trigger / cet1)^2",
        (1e-6, 10),
        (0, 1),
    ),
)

_MARKET = (
    _percent(
        "rate",
        0.025,
        "Risk-free rate, flat and continuously compounded, if there is no curve",
        (-0.05, 0.5),
        (-0.02, 0.15),
    ),
    *curve_parameters(
        None, "Risk-free zero rates, for discounting and resets; the last holds beyond its end", within_years=True
    ),
    _percent(
        "reset_rate",
        None,
        "For yields only: the swap rate at every reset; none takes the forwards",
        (-0.05, 0.5),
        (-0.02, 0.15),
    ),
    Number(
        "market_price",
        None,
        "Clean quote, to which `hazard` is fitted; above 3 it is per 100",
        low=0,
        high=300,
        above_low=True,
        fits="hazard",
        headings=("quote", "clean_price", "price"),
    ),
)

SHOCKS = (
    _percent("cet1_shift", 0, "Shock added to today's CET1 ratio, and not to its target", (-0.5, 0.5), (-0.15, 0.1)),
    _plain("hazard_multiple", 1, "Shock that multiplies today's hazard, and fades", (0.001, 1000)),
    replace(
        _percent("spread_shift", 0, "Shock added to the rate for discounting, for ever", (-0.05, 1), (-0.05, 0.2)),
        unit=Unit.BASIS_POINTS,
    ),
    replace(
        _percent("rate_shift", 0, "Shock to the continuous zero rates, resets included", (-0.1, 0.2), (-0.05, 0.05)),
        unit=Unit.BASIS_POINTS,
    ),
)
SHOCK_NAMES = tuple(shock.name for shock in SHOCKS)
STATE_SHOCKS = ("cet1_shift", "hazard_multiple")  # one backward pass serves all their values

_FINENESS = _plain("fineness", 1, "Density of the state grid; raise it to see the numerical error", (0.5, 4))

BOND_PARAMETERS = (*CALENDAR, *_CONTRACT, *_BANK, *_MARKET, *SHOCKS, _FINENESS)

_NO_FAILURE = ("hazard_volatility", "hazard_reversion", "hazard_elasticity", "hazard_multiple", "failure_recovery")
_AT_TRIGGER = ("conversion", "conversion_price", "writedown", "writeup_level", "spot", "trigger_share_ratio")

IDLE = (
    Idle(lambda market_price: ~np.isnan(market_price), "market_price is given, to which it is fitted", ("hazard",)),
    Idle(lambda curve: curve >= 0, "a curve is given", ("rate",)),
    Idle(lambda trigger: trigger == 0, "trigger is 0%", (*_AT_TRIGGER, "loss_absorption")),
    Idle(
        lambda conversion: conversion == Conversion.MARKET,
        "conversion is market",
        ("conversion_price", "spot", "trigger_share_ratio"),
    ),
    Idle(
        lambda jump_rate, real_jump_rate: (jump_rate == 0) & (real_jump_rate == 0),
        "jump_rate and real_jump_rate are 0",
        ("jump_mean", "jump_volatility"),
    ),
    Idle(
        lambda hazard, market_price, real_hazard: (hazard == 0) & np.isnan(market_price) & ~(real_hazard > 0),
        "hazard is 0%",
        _NO_FAILURE,
    ),
)


def check_bond(fields: Mapping[str, np.ndarray], _tables: Mapping[str, np.ndarray]) -> None:
    check_calendar(fields)
    for name in ("reset_margin", "market_price"):
        if (np.isnan(fields["coupon"]) & ~np.isnan(fields[name])).any():
            raise InputError(
                f"{name} needs a coupon: a bond without one is a new issue at par, whose margin is solved for. "
                f"Give the coupon that it pays now, or leave {name} out"
            )


# Those that read parameters alone, so that they serve a portfolio too.
BOND_PITFALLS = (
    *CALENDAR_PITFALLS,
    Pitfall(
        lambda cet1, trigger, cet1_shift=0.0: cet1 + np.minimum(cet1_shift, 0) < trigger,
        "CET1 is below the trigger, already or after cet1_shift, yet the model tests it only on the next test date, by "
        "which it may recover; a real bond absorbs losses at once",
    ),
    Pitfall(
        lambda cet1_target, mda_threshold: cet1_target < mda_threshold,
        "cet1_target is below mda_threshold, so most coupons are cancelled for ever; give a target above it",
    ),
    Pitfall(
        lambda cet1, trigger, trigger_share_ratio, conversion, writedown: (
            np.isnan(trigger_share_ratio)
            & (conversion != Conversion.MARKET)
            & (writedown < 1)
            & (trigger > 0.75 * cet1)
        ),
        "CET1 is near the trigger, so by default the share keeps over half of its price there, and less capital can "
        "raise the bond's; give trigger_share_ratio",
    ),
    Pitfall(
        lambda cet1, trigger, mda_threshold: (trigger <= cet1) & (cet1 < mda_threshold),
        "CET1 is below mda_threshold, where the model cancels every coupon though the law allows part, and the price "
        "rests on the illustrative reversion and cet1_target; give the bank's own threshold, and vary those two",
    ),
    Pitfall(
        lambda volatility, trigger, mda_threshold: (volatility < 0.02) & (trigger + mda_threshold > 0),
        "below 2% volatility the grid smears the dates on which CET1 crosses a level, and a price can be off by part "
        "of a coupon; compare with fineness=3",
    ),
    Pitfall(
        lambda writeup_level, writedown: ~np.isnan(writeup_level) & (writedown <= 0),
        "nothing is written down, so writeup_level restores nothing; give writedown, or loss_absorption=temporary",
    ),
    Pitfall(
        lambda writeup_level, loss_absorption, mda_threshold, trigger: np.where(
            np.isnan(writeup_level),
            (loss_absorption == LossAbsorption.TEMPORARY) & (mda_threshold < trigger),
            writeup_level < trigger,
        ),
        "the write-up comes below the trigger, so a write-down costs next to nothing; give a higher writeup_level",
    ),
    Pitfall(
        lambda conversion, conversion_price, spot, writedown, trigger: (
            (conversion != Conversion.MARKET)
            & (writedown < 1)
            & (trigger > 0)
            & (np.abs(np.log(conversion_price / spot)) > np.log(10))
        ),
        "the conversion price is over ten times the share price, or under a tenth; give conversion_price and spot in "
        "one unit",
    ),
)
