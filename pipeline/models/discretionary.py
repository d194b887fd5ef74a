"""A bank whose CoCo converts at the regulator's discretion (Li 2015, chapter 4)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.discretionary.choices import Anchor, Regulator
from cocogrid.models.shared.bank import (
    BANK_PARAMETERS,
    TRIGGER,
    WRITEDOWN_INTERVAL,
    YIELD_OUTPUTS,
    straight_outputs,
    writedown,
)

_TERMS = (
    replace(TRIGGER, help="CET1 ratio around which the regulator converts the CoCo"),
    writedown(0.0533),
    Number("uncertainty", 0.5, "Log standard deviation of the regulator's intensity of conversion", low=0.0001, high=5),
    Choice(
        "regulator",
        "nsi",
        "May let the bank fail unconverted (not systemically important), or always converts first (too big to fail)",
        options=Regulator,
    ),
    Choice(
        "anchor",
        "peak",
        "The trigger is the peak of the intensity, or the mean CET1 ratio at which the nsi regulator converts",
        options=Anchor,
    ),
)

_CET1_FIGURES = {
    "mean": "Mean",
    "std": "Standard deviation",
    "median": "Median",
    "p05": "5% quantile",
    "p95": "95% quantile",
}


def _anchor_cost(fields: Mapping[str, np.ndarray]) -> float:
    """Fitting the peak to a mean takes several par solves."""
    return 5.0 if np.any(fields["anchor"] == Anchor.MEAN) else 1.0


MODEL = Model(
    "discretionary",
    "Par yields and reasonable write-downs of a CoCo that the regulator converts at will (Li 2015)",
    (*_TERMS, *BANK_PARAMETERS),
    (
        Stage(
            PRICING,
            "discretionary.stages:pricing",
            (*YIELD_OUTPUTS, *straight_outputs(tuple(term.name for term in _TERMS))),
            cell_seconds=5e-4,
            cost_factor=_anchor_cost,
        ),
        Stage(
            "conversion",
            "discretionary.stages:conversion",
            (
                Output("conversion_probability", Unit.PERCENT, "Probability that the CoCo ever converts"),
                *(
                    Output(f"conversion_cet1_{name}", Unit.PERCENT, f"{figure} of the CET1 ratio at conversion")
                    for name, figure in _CET1_FIGURES.items()
                ),
            ),
            cell_seconds=1.2e-3,
            cost_factor=_anchor_cost,
        ),
        Stage(
            "writedown_interval",
            "discretionary.stages:writedown_interval",
            WRITEDOWN_INTERVAL,
            ignores=("writedown",),
            cell_seconds=1.5e-2,
            cost_factor=_anchor_cost,
        ),
    ),
)
