"""What conversion does to an investor in the worst real-world scenarios (Shang 2013, section 6.3)."""

from collections.abc import Mapping

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.models.shared.market import (
    EMPTY_JUMPS,
    MATURITY,
    RATE,
    STEPPED_STOCK,
    STOCK,
    WRITEDOWN,
    hull_white,
    percent,
)
from cocogrid.models.shared.share_pitfalls import GAIN_AT_CONVERSION
from cocogrid.models.shared.simulation import SEED

_LOSS_TERMS = ("conversion_price", "writedown")

_SCENARIOS = (
    percent(
        "equity_premium", 0.03, "Expected return of the share over the short rate, before jumps", -0.5, 0.5, (-0.1, 0.2)
    ),
    *hull_white(reversion=0.9, volatility=0.015, correlation=0.05),
    Number(
        "confidence",
        0.95,
        "Share of scenarios outside the tail",
        unit=Unit.PERCENT,
        low=0,
        high=1,
        below_high=True,
        usual=(0.5, 1),
    ),
    Number("paths", 100_000, "Scenarios simulated", low=100, high=10**7, whole=True),
    SEED,
)


def _tail(name: str, unit: Unit, meaning: str, ignores: tuple[str, ...] = ()) -> tuple[Output, Output]:
    return (
        Output(f"conversion_{name}_var", unit, f"{meaning} at the tail's edge", simulated=True, ignores=ignores),
        Output(f"conversion_{name}_cte", unit, f"{meaning}, averaged over the tail", simulated=True, ignores=ignores),
    )


def _path_steps(fields: Mapping[str, np.ndarray]) -> float:
    return float(np.mean(fields["paths"]) * (np.mean(fields["maturity"]) * np.mean(fields["steps_per_year"]) + 30))


_OUTPUTS = (
    Output(
        "conversion_probability",
        Unit.PERCENT,
        "Real-world chance of conversion by maturity",
        simulated=True,
        always_kept=True,
        ignores=(*_LOSS_TERMS, "confidence"),
    ),
    *_tail("stock", Unit.PLAIN, "Share price at conversion", _LOSS_TERMS),
    *_tail("time", Unit.YEARS, "Time to conversion", _LOSS_TERMS),
    *_tail("loss", Unit.PERCENT, "Share of face lost at conversion"),
)

_STAGE = Stage(
    PRICING,
    "tail_risk.stages:measure",
    _OUTPUTS,
    cell_seconds=3e-9,
    cost_factor=_path_steps,
    least_cells=8,
    rough_caps={"paths": 4096},
)

MODEL = Model(
    "tail-risk",
    "Value at risk and tail expectation of the share price, time and loss at conversion (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *STEPPED_STOCK, *_SCENARIOS),
    (_STAGE,),
    pitfalls=(GAIN_AT_CONVERSION,),
    idle=(EMPTY_JUMPS,),
)
