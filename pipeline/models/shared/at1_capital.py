"""What an AT1 bond's holder adds to the bond's own parameters, and the stages for its capital."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import Output, Pitfall, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.models.shared.at1_bond import STATE_SHOCKS
from cocogrid.models.shared.insurer import (
    CAPITAL,
    EXTRAPOLATION_NAMES,
    INSURER_NAMES,
    INSURER_PARAMETERS,
    RULE_PARAMETERS,
    capital_outputs,
    credit_quality_step,
    spread_duration,
)
from cocogrid.models.shared.simulation import SEED

DEFAULT_PATHS = 2**18

_AS_EQUITY = {"treatment": ("equity",)}

CHARGE_PARAMETERS = (
    Choice(
        "treatment",
        "bond",
        "The standard formula stresses it for rates and spreads, or as equity",
        options={"bond": Treatment.BOND, "equity": Treatment.EQUITY},
    ),
    replace(credit_quality_step(4, "The rating that sets the spread stress"), unused_if=_AS_EQUITY),
    replace(spread_duration("For the spread stress; none is `duration_to_maturity`"), unused_if=_AS_EQUITY),
)

YEAR_PARAMETERS = (
    Number(
        "real_hazard",
        None,
        "Replaces `hazard` in the real-world year; none is a tenth of the one in use",
        unit=Unit.PERCENT,
        low=0,
        high=10,
        usual=(0, 0.1),
    ),
    Number("real_jump_rate", 0.02, "Replaces `jump_rate` in the real-world year", low=0, high=5, usual=(0, 1)),
    Number("paths", DEFAULT_PATHS, "Of that year, rounded up to a multiple of 16,384", low=1, high=2**24, whole=True),
    SEED,
)
YEAR_NAMES = tuple(parameter.name for parameter in YEAR_PARAMETERS)

HOLDER_PARAMETERS = (*CHARGE_PARAMETERS, *YEAR_PARAMETERS, *INSURER_PARAMETERS)
HOLDER_NAMES = tuple(parameter.name for parameter in HOLDER_PARAMETERS)
STANDARD_NAMES = tuple(parameter.name for parameter in (*CHARGE_PARAMETERS, *RULE_PARAMETERS))

_SPREAD_ONLY = ("credit_quality_step", "spread_duration", "reset_rate")
_CHARGES = tuple(
    Output(f"charge_{name}", Unit.PERCENT, meaning, ignores=ignores)
    for name, meaning, ignores in (
        ("rate_up", "Loss over the dirty price in the rate shock up", (*_SPREAD_ONLY, "symmetric_adjustment")),
        (
            "rate_down",
            "Relative loss in the rate shock down; gains are negative",
            (*_SPREAD_ONLY, "symmetric_adjustment"),
        ),
        ("spread", "Relative loss in the spread stress", ("rules", "symmetric_adjustment", *EXTRAPOLATION_NAMES)),
        ("equity", "Relative loss in the equity shock", (*_SPREAD_ONLY, *EXTRAPOLATION_NAMES)),
    )
)


def _capital_outputs() -> tuple[Output, ...]:
    standard_only = ("treatment", "spread_duration", "reset_rate")
    insurers = capital_outputs(*YEAR_NAMES, prices_on_curve=True, standard_only=standard_only)
    alone = (*INSURER_NAMES, *standard_only)
    own = (
        Output(
            "failure_probability_1y",
            Unit.PERCENT,
            "Real-world chance of failure in a year, before the trigger",
            ignores=alone,
        ),
        Output("tvar_standalone", Unit.PERCENT, "Mean loss on the bond alone beyond 99%, over its face", ignores=alone),
    )
    return tuple(replace(output, simulated="seed" not in output.ignores) for output in (*insurers, *own))


def path_cost(fields: Mapping[str, np.ndarray]) -> float:
    return 0.5 + 0.5 * float(fields["paths"].max()) / DEFAULT_PATHS


CAPITAL_STAGES = (
    Stage(
        "charges",
        "at1.capital:charges",
        _CHARGES,
        ignores=tuple(name for name in HOLDER_NAMES if name not in STANDARD_NAMES),
        cell_seconds=6e-3,
        nearly_free=STATE_SHOCKS,
    ),
    Stage(CAPITAL, "at1.capital:capital", _capital_outputs(), cell_seconds=2e-2, cost_factor=path_cost),
)


def _near_cliff(
    scr_standalone_se: np.ndarray,
    paths: np.ndarray,
    real_hazard: np.ndarray,
    hazard: np.ndarray,
    market_price: np.ndarray,
    failure_probability_1y: np.ndarray | float = np.nan,
) -> np.ndarray:
    """Where the chance itself was not asked for, the hazard or the scatter of the paths gives it away."""
    known_hazard = np.where(np.isnan(real_hazard) & np.isnan(market_price), 0.1 * hazard, real_hazard)
    chance = np.where(np.isnan(failure_probability_1y), 1.1 * known_hazard, failure_probability_1y)
    scatter = scr_standalone_se * np.sqrt(np.maximum(paths, 2**14) / DEFAULT_PATHS)
    return ((np.abs(chance - 0.005) < 0.0015) & (scatter >= 0)) | (scatter > 0.02)


CAPITAL_PITFALLS = (
    Pitfall(
        _near_cliff,
        "the year's chance of losing the bond is near 0.5%, where scr_standalone jumps to the whole loss; "
        "compare designs by tvar_standalone, and vary real_hazard",
    ),
)
