"""A CoCo that converts at a hazard rate which rises as the share price falls (Shang 2013, section 6.1)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.kernels.reduced_form.case_study import DEFAULT_SHARE
from cocogrid.kernels.status import Status
from cocogrid.models.shared.market import (
    EMPTY_JUMPS,
    MATURITY,
    MAX_PRICE,
    PAYMENTS,
    PAYOUT_TERMS,
    RATE,
    RECOVERY,
    STEPPED_STOCK,
    STOCK,
    WRITEDOWN,
    percent,
    pricing_outputs,
    share_price,
    uncompensated,
)
from cocogrid.models.shared.share_pitfalls import SHARE_PITFALLS, log_hit_chance, near_trigger

_HAZARD = (
    replace(
        percent("hazard_base", 0.035, "Yearly hazard at a very high share price; none calibrates it", 0, 1, (0, 0.3)),
        or_none=True,
    ),
    Number("hazard_slope", None, "Further hazard, times the share price; none calibrates it", low=0, high=MAX_PRICE),
    percent(
        "vanilla_yield",
        0.072,
        "For calibration: par yield of the issuer's ordinary bond, paid yearly",
        -0.2,
        1,
        (-0.01, 0.25),
    ),
    RECOVERY,
    share_price("default_price", None, "For calibration: share price that stands for default; none is 10/45 of spot"),
)

_OUTPUTS = (
    *pricing_outputs("spot"),
    Output("fitted_slope", Unit.PLAIN, "The hazard_slope in use", always_kept=True, ignores=PAYOUT_TERMS),
    Output("fitted_base", Unit.PERCENT, "The hazard_base in use", always_kept=True, ignores=PAYOUT_TERMS),
)


def _steps(fields: Mapping[str, np.ndarray]) -> float:
    calibrating = 1 + 2 * np.mean(np.isnan(fields["hazard_slope"]))
    return float((np.mean(fields["maturity"]) * np.mean(fields["steps_per_year"]) + 50) * calibrating)


def _default_level(default_price: np.ndarray, spot: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(default_price), DEFAULT_SHARE * spot, default_price)


def _default_is_remote(
    hazard_slope: np.ndarray,
    spot: np.ndarray,
    trigger_price: np.ndarray,
    default_price: np.ndarray,
    volatility: np.ndarray,
    rate: np.ndarray,
    dividend: np.ndarray,
    jump_rate: np.ndarray,
    jump_size: np.ndarray,
    maturity: np.ndarray,
) -> np.ndarray:
    """Whether calibration's last step multiplies the slope by more than about three."""
    drift = rate - dividend - volatility**2 / 2 + jump_rate * jump_size
    deviation = np.sqrt(volatility**2 + jump_rate * jump_size**2)
    conversion, default = (
        log_hit_chance(np.log(spot / level), drift, deviation, maturity)
        for level in (trigger_price, _default_level(default_price, spot))
    )
    return np.isnan(hazard_slope) & (conversion - default > np.log(3))


_PITFALLS = (
    Pitfall(
        lambda status, hazard_base, vanilla_yield, rate, spot, default_price: (
            (status == Status.NO_CALIBRATION)
            & (hazard_base > 0)
            & (np.log1p(vanilla_yield) > rate)
            & ~(default_price >= spot)
        ),
        "hazard_base alone puts the ordinary bond below par at this rate and vanilla_yield, so no slope fits; "
        "lower it, or give hazard_base=none",
    ),
    Pitfall(
        lambda status, vanilla_yield, rate: (status == Status.NO_CALIBRATION) & (np.log1p(vanilla_yield) <= rate),
        "vanilla_yield is no more than a riskless bond's, so no hazard fits; give the issuer's yield at this rate",
    ),
    Pitfall(
        lambda status, spot, default_price: (status == Status.NO_CALIBRATION) & (default_price >= spot),
        "default_price is not below spot, so no slope fits; lower it, or leave it out",
    ),
    Pitfall(
        _default_is_remote,
        "the share makes default far less likely than conversion, and calibration multiplies the hazard by that ratio; "
        "give hazard_slope, or a default_price nearer to trigger_price",
    ),
    Pitfall(
        lambda hazard_slope, trigger_price, default_price, spot: (
            np.isnan(hazard_slope) & (trigger_price * (1 + 1e-9) < _default_level(default_price, spot))
        ),
        "trigger_price is below the price that stands for default, so calibration makes the CoCo safer than the "
        "ordinary bond; lower default_price",
    ),
    near_trigger("touching it converts nothing in this model"),
    Pitfall(
        lambda jump_rate, jump_size: uncompensated(jump_rate, jump_size),
        "jumps move the share's expected return by over 10% a year, and the drift does not make up for it; "
        "lower jump_rate or jump_size",
    ),
    *SHARE_PITFALLS,
)
_IDLE = (
    EMPTY_JUMPS,
    Idle(lambda hazard_slope: ~np.isnan(hazard_slope), "hazard_slope is given", ("default_price",)),
    Idle(
        lambda hazard_slope, hazard_base: ~np.isnan(hazard_slope + hazard_base),
        "hazard_slope is given and hazard_base is not none",
        ("vanilla_yield", "recovery"),
    ),
    Idle(
        lambda hazard_slope: hazard_slope == 0,
        "hazard_slope is 0",
        ("spot", "volatility", "dividend", *(parameter.name for parameter in STEPPED_STOCK)),
    ),
    Idle(
        lambda hazard_slope, writedown: ~np.isnan(hazard_slope) & (writedown == 1),
        "hazard_slope is given and writedown is 100%",
        ("trigger_price",),
    ),
)

MODEL = Model(
    "reduced-form",
    "Discounting at a hazard of conversion that rises as the share price falls (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS, *_HAZARD, *STEPPED_STOCK),
    (Stage(PRICING, "reduced_form.stages:price", _OUTPUTS, cell_seconds=1e-5, cost_factor=_steps),),
    pitfalls=_PITFALLS,
    idle=_IDLE,
)
