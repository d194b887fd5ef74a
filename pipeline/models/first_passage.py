"""A firm that defaults at a barrier, fitted to its CDS curve, with a CoCo tested at each report (Shang 2013)."""

from collections.abc import Mapping

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Stage
from cocogrid.core.parameters import Number, Parameter
from cocogrid.core.units import Unit
from cocogrid.models.shared.cds import CDS, refuse_unfittable_curves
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
)

_FIRM = (
    CDS,
    Number("barrier", 0.7, "Default barrier today, over the firm's value", low=0.01, high=0.9999),
    Number("barrier_shape", 0.03, "Fall of the log barrier per unit of the firm's variance", low=-5, high=5),
    RECOVERY,
    percent("volatility_shift", 0, "Added to every fitted volatility", -1, 1),
    RATE,
    MATURITY,
)
_BOND = (
    Number("trigger", 1.2, "Firm value over the barrier at or below which a report converts the bond", low=1, high=100),
    conversion_price(0.27, "Face given up for all of today's shares, in units of the firm's value"),
    WRITEDOWN,
    *PAYMENTS,
    per_year("reports_per_year", 1, "Tests of the trigger a year, counted back from maturity"),
    Number("spiral_level", None, "Firm value over the barrier below which a death spiral sets in", low=1, high=100),
    jump_rate("jump_rate", 0, "Expected jumps of the firm's value and barrier a year, uncompensated"),
    log_jump("asset_jump", 0, "Change of the log firm value at a jump", "jump_rate"),
    log_jump("barrier_jump", 0, "Change of the log barrier at a jump", "jump_rate"),
)
_STRESS = (
    jump_rate("stress_jump_rate", 0.5, "The jump_rate of the stress scenario"),
    log_jump("stress_asset_jump", 0.06, "The asset_jump of the stress scenario", "stress_jump_rate"),
    log_jump("stress_barrier_jump", 0.15, "The barrier_jump of the stress scenario", "stress_jump_rate"),
    percent("cost_of_capital", 0.04, "Yearly cost of the capital held against the stress", 0, 1),
)


def _names(*parameters: Parameter) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters)


def _lattice_work(fields: Mapping[str, np.ndarray]) -> float:
    """Against the defaults'. The panels grow with the root of the reports, and are five times finer in a spiral."""
    reports = np.mean(fields["maturity"]) * np.mean(fields["reports_per_year"])
    spiral, jumps = np.mean(fields["spiral_level"] > 0), np.mean(fields["jump_rate"] > 0)
    return float((0.7 + 0.3 * (reports / 10) ** 1.5) * (1 + 15 * spiral) * (1 + 5 * jumps))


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

MODEL = Model(
    "first-passage",
    "A firm fitted to its CDS curve: reporting dates, death spirals and rule changes (Shang 2013)",
    (*_FIRM, *_BOND, *_STRESS),
    (_PRICING, _CALIBRATION, _RISK_COST),
    check=refuse_unfittable_curves,
)
