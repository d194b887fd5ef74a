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
    switch,
    uncompensated,
)
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, HIGHEST_SPREAD, absurd_results

_FIRM = (
    *CDS_PARAMETERS,
    Number("barrier", 0.7, "Default barrier today, over the firm's value", low=0.01, high=0.9999),
    Number("barrier_shape", 0.03, "Fall of the log barrier per unit of the firm's variance", low=-5, high=5),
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
    "first_passage.bootstrap:calibration",
    (
        Output("firm_volatility", Unit.PERCENT, "Fitted volatility of the firm's value just before maturity"),
        Output("cds_spread", Unit.BASIS_POINTS, "The model's CDS spread to maturity, before jumps and spiral"),
        Output("default_probability", Unit.PERCENT, "Chance of default by maturity, before jumps and spiral"),
        Output(
            "fitted_tenor",
            Unit.YEARS,
            "Longest tenor fitted; under no_calibration, the next one is at fault",
            always_kept=True,
            ignores=("volatility_shift", "maturity"),
        ),
    ),
    ignores=_names(*_BOND, *_STRESS),
    cell_seconds=5e-5,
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


def _outlives_issuer(
    ends_at_default: np.ndarray,
    trigger: np.ndarray,
    barrier: np.ndarray,
    reports_per_year: np.ndarray,
    maturity: np.ndarray,
    status: np.ndarray | Status = Status.OK,
    conversion_probability: np.ndarray | float = np.nan,
    default_probability: np.ndarray | float = np.nan,
) -> np.ndarray:
    """Without the two chances, by the rule that reports lower a trigger by 0.58 deviations of a period.

    Fitted volatilities are about a third of the log distance to default.
    """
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
        lambda barrier, trigger, conversion_price, writedown: (
            (1 - writedown) * barrier * (trigger - 1) > conversion_price
        ),
        "conversion at the trigger gives shares worth more than the face; raise conversion_price, which is in units of "
        "the firm's value",
        _BOND_STAGES,
    ),
    Pitfall(
        lambda jump_rate, asset_jump: uncompensated(jump_rate, asset_jump),
        "jumps move the firm's expected return by over 10% a year, and neither the drift nor the fit to the CDS curve "
        "makes up for it; lower jump_rate or asset_jump",
        _BOND_STAGES,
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
    Idle(lambda trigger: trigger == 1, "trigger is 1, where shares are worthless", ("conversion_price", "writedown")),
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
    Idle(lambda spiral_level, trigger: spiral_level <= trigger, "it is not above trigger", ("spiral_level",)),
)

MODEL = Model(
    "first-passage",
    "A firm fitted to its CDS curve: reporting dates, death spirals and rule changes (Shang 2013)",
    (*_FIRM, *_BOND, *_STRESS),
    (_PRICING, _CALIBRATION, _RISK_COST),
    check=refuse_unfittable_curves,
    pitfalls=_PITFALLS,
    idle=_IDLE,
)
