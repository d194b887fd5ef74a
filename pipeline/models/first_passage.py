"""A firm that defaults at a barrier, fitted to its CDS curve, with a CoCo tested at each report (Shang 2013)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Number, Parameter
from cocogrid.core.units import Unit
from cocogrid.kernels.status import ANSWERED, Status
from cocogrid.models.shared.cds import CDS_PARAMETERS, refuse_unfittable_curves
from cocogrid.models.shared.market import (
    MATURITY,
    PAYMENTS,
    RATE,
    RECOVERY,
    WRITEDOWN,
    conversion_price,
    jump_rate,
    log_jump,
    per_year,
    percent,
    pricing_outputs,
    share_price,
    switch,
    uncompensated,
)
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, HIGHEST_SPREAD, absurd_results

_FIRM = (
    *CDS_PARAMETERS,
    Number("barrier", 0.7, "Default barrier today, over the firm's value", low=0.01, high=0.9999),
    Number("barrier_shape", 0.03, "Fall of the log barrier per unit of the firm's variance", low=-5, high=5),
    percent("capital_ratio", None, "Capital ratio today, such as CET1 or RBC; it sets barrier", 0, 50, (0.02, 8)),
    Number("rwa_density", 0.1, "Denominator of the capital ratio, over the firm's value", low=0.001, high=2),
    percent("liquidation", 0, "Capital ratio at the barrier", 0, 10, (0, 2)),
    share_price("spot", None, "Share price today; it sets barrier_shape"),
    replace(share_price("assets_per_share", 150, "The firm's value over its shares"), unused_if={"spot": (None,)}),
    RECOVERY,
    percent("volatility_shift", 0, "Added to every fitted volatility", -1, 1, (-0.2, 0.3)),
    RATE,
    MATURITY,
)
_BOND = (
    Number(
        "trigger",
        1.2,
        "Firm value over the barrier at or below which a report converts the bond",
        low=1,
        high=100,
        usual=(1, 4),
    ),
    percent("trigger_ratio", None, "Capital ratio at which a report converts; it sets trigger", 0, 50, (0.01, 4)),
    replace(
        conversion_price(0.27, "Face given up for all of today's shares, in units of the firm's value"),
        quantity=None,
        usual=(0.001, 2),
    ),
    WRITEDOWN,
    *PAYMENTS,
    per_year("reports_per_year", 1, "Tests of the trigger a year, counted back from maturity"),
    switch("ends_at_default", "false", "Whether a default between two reports ends the bond, with nothing paid"),
    Number("spiral_level", None, "Firm value over the barrier below which a death spiral sets in", low=1, high=100),
    jump_rate("jump_rate", 0, "Expected jumps of the firm's value and barrier a year, uncompensated"),
    log_jump("asset_jump", 0, "Change of the log firm value at a jump", "jump_rate"),
    log_jump("barrier_jump", 0, "Change of the log barrier at a jump", "jump_rate"),
)
_STRESS = (
    jump_rate("stress_jump_rate", 0.5, "The jump_rate of the stress scenario"),
    log_jump("stress_asset_jump", 0.06, "The asset_jump of the stress scenario", "stress_jump_rate"),
    log_jump("stress_barrier_jump", 0.15, "The barrier_jump of the stress scenario", "stress_jump_rate"),
    percent("cost_of_capital", 0.04, "Yearly cost of the capital held against the stress", 0, 1, (0, 0.2)),
)


def _names(*parameters: Parameter) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters)


def _fitted(name: str, unit: Unit, meaning: str) -> Output:
    return Output(name, unit, meaning, always_kept=True, ignores=("volatility_shift", "maturity"))


def _check(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> None:
    """Where the barrier is still to be fitted, only a cell's status can tell whether the curve fits."""
    if np.isnan(fields["capital_ratio"]).all() and np.isnan(fields["spot"]).all():
        refuse_unfittable_curves(fields, tables)


def _lattice_work(fields: Mapping[str, np.ndarray]) -> float:
    """Against the defaults'. The panels grow with the root of the reports, and are five times finer in a spiral."""
    reports = np.mean(fields["maturity"]) * np.mean(fields["reports_per_year"])
    spiral, jumps = np.mean(fields["spiral_level"] > 0), np.mean(fields["jump_rate"] > 0)
    slices = 1 + 10 * np.mean(fields["ends_at_default"])
    return float((0.7 + 0.3 * (reports / 10) ** 1.5) * (1 + 15 * spiral) * (1 + 5 * jumps) * slices)


_PRICING = Stage(
    PRICING,
    "first_passage.stages:price",
    pricing_outputs("the equity, one less the barrier"),
    ignores=_names(*_STRESS),
    cell_seconds=1e-3,
    cost_factor=_lattice_work,
)
_CALIBRATION = Stage(
    "calibration",
    "first_passage.barrier:calibration",
    (
        Output("firm_volatility", Unit.PERCENT, "Fitted volatility of the firm's value just before maturity"),
        Output("cds_spread", Unit.BASIS_POINTS, "The model's CDS spread to maturity, before jumps and spiral"),
        Output("default_probability", Unit.PERCENT, "Chance of default by maturity, before jumps and spiral"),
        _fitted("fitted_tenor", Unit.YEARS, "Longest tenor fitted; under no_calibration, the next one is at fault"),
        _fitted("fitted_barrier", Unit.PLAIN, "barrier, as given or as capital_ratio sets it"),
        _fitted("fitted_barrier_shape", Unit.PLAIN, "barrier_shape, as given or as spot sets it"),
        _fitted("equity_value", Unit.PLAIN, "Value of all the shares, over the firm's"),
    ),
    ignores=_names(*_BOND, *_STRESS),
    cell_seconds=5e-5,
    cost_factor=lambda fields: 1.0 + 20.0 * float(np.mean(fields["spot"] > 0)),
)
_RISK_COST = Stage(
    "crnhr",
    "first_passage.stages:risk_cost",
    (
        Output("stressed_price", Unit.PLAIN, "Price under the stress's jumps", ignores=("cost_of_capital",)),
        Output("crnhr", Unit.PLAIN, "Cost of residual non-hedgeable risk, per unit of face"),
        Output("adjusted_price", Unit.PLAIN, "Price less crnhr"),
    ),
    cell_seconds=1e-3,
    cost_factor=_lattice_work,
)


def _debt_share(given: np.ndarray, ratio: np.ndarray, rwa_density: np.ndarray, liquidation: np.ndarray) -> np.ndarray:
    """The barrier over the firm's value, at a capital ratio if there is one."""
    return np.where(np.isnan(ratio), given, 1 - rwa_density * (ratio - liquidation))


def _gains_at_conversion(
    barrier: np.ndarray,
    trigger: np.ndarray,
    capital_ratio: np.ndarray,
    trigger_ratio: np.ndarray,
    rwa_density: np.ndarray,
    liquidation: np.ndarray,
    conversion_price: np.ndarray,
    writedown: np.ndarray,
) -> np.ndarray:
    barrier = _debt_share(barrier, capital_ratio, rwa_density, liquidation)
    trigger = 1 / _debt_share(1 / trigger, trigger_ratio, rwa_density, liquidation)
    return (1 - writedown) * barrier * (trigger - 1) > conversion_price


def _stress_wipes_out(
    barrier: np.ndarray,
    capital_ratio: np.ndarray,
    rwa_density: np.ndarray,
    liquidation: np.ndarray,
    stress_jump_rate: np.ndarray,
    stress_asset_jump: np.ndarray,
    stress_barrier_jump: np.ndarray,
) -> np.ndarray:
    barrier = _debt_share(barrier, capital_ratio, rwa_density, liquidation)
    return (stress_jump_rate > 0) & (np.log(barrier) > stress_asset_jump - stress_barrier_jump)


def _outlives_issuer(
    ends_at_default: np.ndarray,
    trigger: np.ndarray,
    barrier: np.ndarray,
    capital_ratio: np.ndarray,
    trigger_ratio: np.ndarray,
    rwa_density: np.ndarray,
    liquidation: np.ndarray,
    reports_per_year: np.ndarray,
    maturity: np.ndarray,
    status: np.ndarray | Status = Status.OK,
    conversion_probability: np.ndarray | float = np.nan,
    default_probability: np.ndarray | float = np.nan,
) -> np.ndarray:
    """Without the two chances, by the rule that reports lower a trigger by 0.58 deviations of a period.

    Fitted volatilities are about a third of the log distance to default.
    """
    barrier = _debt_share(barrier, capital_ratio, rwa_density, liquidation)
    trigger = 1 / _debt_share(1 / trigger, trigger_ratio, rwa_density, liquidation)
    overshoot = 0.58 * np.log(1 / barrier) / 3 * np.sqrt(np.minimum(1 / reports_per_year, maturity))
    gap = default_probability - conversion_probability
    outlives = np.where(np.isnan(gap), np.log(trigger) < overshoot, gap > 1e-6)
    return outlives & (ends_at_default == 0) & np.isin(status, ANSWERED)


_BOND_STAGES = (_PRICING.name, _RISK_COST.name)
_PITFALLS = (
    Pitfall(
        _outlives_issuer,
        "default is likelier than conversion, so the CoCo outlives its issuer between reports; "
        "give ends_at_default=true",
        _BOND_STAGES,
    ),
    Pitfall(
        _gains_at_conversion,
        "conversion at the trigger gives shares worth more than the face; raise conversion_price, which is in units of "
        "the firm's value",
        _BOND_STAGES,
    ),
    Pitfall(
        lambda barrier, capital_ratio, rwa_density, liquidation, conversion_price, writedown: (
            (conversion_price > 4 * (1 - _debt_share(barrier, capital_ratio, rwa_density, liquidation)))
            & (writedown < 1)
        ),
        "conversion_price is over four times today's equity, so conversion is all but a write-off; give the price per "
        "share over assets_per_share",
        _BOND_STAGES,
    ),
    Pitfall(
        lambda spot, assets_per_share, barrier, capital_ratio, rwa_density, liquidation, writedown: (
            (
                abs(spot / assets_per_share / (1 - _debt_share(barrier, capital_ratio, rwa_density, liquidation)) - 1)
                > 0.5
            )
            & (writedown < 1)
        ),
        "spot is over 50% away from the firm's value less its barrier, at which conversion still counts the shares; "
        "check assets_per_share and rwa_density",
        _BOND_STAGES,
    ),
    Pitfall(
        lambda jump_rate, asset_jump: uncompensated(jump_rate, asset_jump),
        "jumps move the firm's expected return by over 10% a year, and neither the drift nor the fit to the CDS curve "
        "makes up for it; lower jump_rate or asset_jump",
        _BOND_STAGES,
    ),
    Pitfall(
        _stress_wipes_out,
        "one jump of the stress takes all of today's equity; scale stress_asset_jump and stress_barrier_jump to it",
        (_RISK_COST.name,),
    ),
    *absurd_results(
        "check the units of the CDS curve, and how near trigger is to 1 / barrier",
        "check conversion_price, liquidity_premium and rate",
    ),
    ABSURD_PRICE,
    Pitfall(
        lambda cds_spread: cds_spread > HIGHEST_SPREAD,
        "a CDS spread above 2,500 bp is that of a firm about to default; check the curve's units and volatility_shift",
        shown_only=True,
    ),
)
_IDLE = (
    Idle(
        lambda asset_jump, barrier_jump: (asset_jump == 0) & (barrier_jump == 0),
        "asset_jump and barrier_jump are 0%",
        ("jump_rate",),
    ),
    Idle(
        lambda stress_asset_jump, stress_barrier_jump: (stress_asset_jump == 0) & (stress_barrier_jump == 0),
        "stress_asset_jump and stress_barrier_jump are 0%",
        ("stress_jump_rate",),
    ),
    Idle(lambda capital_ratio: ~np.isnan(capital_ratio), "capital_ratio is given", ("barrier",)),
    Idle(lambda spot: ~np.isnan(spot), "spot is given", ("barrier_shape",)),
    Idle(lambda trigger_ratio: ~np.isnan(trigger_ratio), "trigger_ratio is given", ("trigger",)),
    Idle(
        lambda capital_ratio, trigger_ratio: np.isnan(capital_ratio) & np.isnan(trigger_ratio),
        "capital_ratio and trigger_ratio are none",
        ("rwa_density", "liquidation"),
    ),
    Idle(
        lambda capital_ratio, trigger_ratio, liquidation: np.isnan(capital_ratio) & (trigger_ratio == liquidation),
        "capital_ratio is none and trigger_ratio is liquidation",
        ("rwa_density",),
    ),
    Idle(
        lambda trigger, trigger_ratio, liquidation: np.where(
            np.isnan(trigger_ratio), trigger == 1, trigger_ratio == liquidation
        ),
        "the trigger is at the barrier, where shares are worthless",
        ("conversion_price", "writedown"),
    ),
    Idle(
        lambda jump_rate, stress_jump_rate: (jump_rate == 0) & (stress_jump_rate == 0),
        "jump_rate and stress_jump_rate are 0",
        ("cost_of_capital",),
    ),
    Idle(
        lambda jump_rate, coupon, stress_asset_jump, stress_barrier_jump: (
            (jump_rate == 0) & np.isnan(coupon) & (stress_asset_jump >= np.maximum(stress_barrier_jump, 0))
        ),
        "the stress helps the firm",
        ("cost_of_capital",),
    ),
    Idle(
        lambda spiral_level, trigger, trigger_ratio, rwa_density, liquidation: (
            1 / spiral_level >= _debt_share(1 / trigger, trigger_ratio, rwa_density, liquidation)
        ),
        "it is not above trigger",
        ("spiral_level",),
    ),
)

MODEL = Model(
    "first-passage",
    "A firm fitted to its CDS curve: reporting dates, death spirals and rule changes (Shang 2013)",
    (*_FIRM, *_BOND, *_STRESS),
    (_PRICING, _CALIBRATION, _RISK_COST),
    check=_check,
    pitfalls=_PITFALLS,
    idle=_IDLE,
)
