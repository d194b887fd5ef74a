"""A CoCo that converts at a hazard rate which rises as the share price falls (Shang 2013, section 6.1)."""

from collections.abc import Mapping

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.models.shared.market import (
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
)

_HAZARD = (
    percent("hazard_base", 0.035, "Yearly hazard of conversion at a very high share price", 0, 1),
    Number("hazard_slope", None, "Further hazard, times the share price; none calibrates it", low=0, high=MAX_PRICE),
    percent("vanilla_yield", 0.072, "For calibration: par yield of the issuer's ordinary bond, paid yearly", -0.2, 1),
    RECOVERY,
    share_price("default_price", 10, "For calibration: share price that stands for default"),
)

_OUTPUTS = (
    *pricing_outputs("spot"),
    Output("fitted_slope", Unit.PLAIN, "The hazard_slope in use", always_kept=True, ignores=PAYOUT_TERMS),
)


def _steps(fields: Mapping[str, np.ndarray]) -> float:
    calibrating = 1 + 2 * np.mean(np.isnan(fields["hazard_slope"]))
    return float((np.mean(fields["maturity"]) * np.mean(fields["steps_per_year"]) + 50) * calibrating)


MODEL = Model(
    "reduced-form",
    "Discounting at a hazard of conversion that rises as the share price falls (Shang 2013)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS, *_HAZARD, *STEPPED_STOCK),
    (Stage(PRICING, "reduced_form.stages:price", _OUTPUTS, cell_seconds=1e-5, cost_factor=_steps),),
)
