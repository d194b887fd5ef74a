"""A bank whose CoCo converts at the regulator's discretion (Li 2015, chapter 4)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.discretionary.choices import Anchor, Regulator
from cocogrid.models.shared.bank import (
    ABSURD_BANK,
    ABSURD_OTHER_BONDS,
    BANK_PARAMETERS,
    TRIGGER,
    WRITEDOWN_INTERVAL,
    YIELD_OUTPUTS,
    cet1_ratio,
    straight_outputs,
    writedown,
)
from cocogrid.models.shared.pitfalls import absurd_results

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

_HORIZON = Number(
    "horizon", 100, "For conversion_probability_horizon", unit=Unit.YEARS, low=0.001, high=1000, usual=(0.01, 500)
)

_CET1_FIGURES = {
    "mean": "Mean",
    "std": "Standard deviation",
    "median": "Median",
    "p05": "5% quantile",
    "p15": "15% quantile",
    "p85": "85% quantile",
    "p95": "95% quantile",
}


def _for_ever(name: str, help: str) -> Output:
    return Output(name, Unit.PERCENT, help, ignores=("horizon",))


def _anchor_cost(fields: Mapping[str, np.ndarray]) -> float:
    """Fitting the peak to a mean takes several par solves."""
    return 5.0 if np.any(fields["anchor"] == Anchor.MEAN) else 1.0


def _converts_early(
    anchor: np.ndarray,
    trigger: np.ndarray,
    uncertainty: np.ndarray,
    liquidation: np.ndarray,
    rwa_density: np.ndarray,
    deposits: np.ndarray,
    senior_debt: np.ndarray,
    junior_debt: np.ndarray,
    equity: np.ndarray,
    conversion_cet1_mean: np.ndarray | float = np.nan,
) -> np.ndarray:
    """On average nearer today's ratio than the trigger, by over two points; or at over 0.5 a year already today."""
    today = cet1_ratio(deposits, senior_debt, junior_debt, equity, rwa_density)
    assets, peak, seizure = (1 / (1 - rwa_density * ratio) for ratio in (today, trigger, liquidation))
    score = np.log((assets - seizure) / (peak - seizure)) / uncertainty - uncertainty
    intensity = np.exp(-0.5 * score**2) * assets / (np.sqrt(2 * np.pi) * uncertainty * (assets - seizure))
    early = conversion_cet1_mean - trigger > np.maximum((today - trigger) / 2, 0.02)
    return (anchor == Anchor.PEAK) & (early | ((intensity > 0.5) & (today > trigger + 0.02)))


_PITFALLS = (
    Pitfall(
        _converts_early,
        "the regulator converts far above trigger, which only sets the peak of its intensity; "
        "anchor=mean makes trigger the mean CET1 ratio at conversion",
        (PRICING, "writedown_interval"),
    ),
    *absurd_results(
        "check volatility, which is the assets', and try anchor=mean or a lower uncertainty",
        "conversion gives shares worth far more than the face, so raise writedown",
    ),
    ABSURD_BANK,
    ABSURD_OTHER_BONDS,
)

MODEL = Model(
    "discretionary",
    "Par yields and reasonable write-downs of a CoCo that the regulator converts at will (Li 2015)",
    (*_TERMS, _HORIZON, *BANK_PARAMETERS),
    (
        Stage(
            PRICING,
            "discretionary.stages:pricing",
            (*YIELD_OUTPUTS, *straight_outputs(tuple(term.name for term in _TERMS))),
            ignores=("horizon",),
            cell_seconds=5e-4,
            cost_factor=_anchor_cost,
        ),
        Stage(
            "conversion",
            "discretionary.stages:conversion",
            (
                _for_ever("conversion_probability", "Probability that the CoCo ever converts"),
                Output("conversion_probability_horizon", Unit.PERCENT, "Probability that it converts within horizon"),
                *(
                    _for_ever(f"conversion_cet1_{name}", f"{figure} of the CET1 ratio at conversion")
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
            ignores=("writedown", "horizon"),
            cell_seconds=1.5e-2,
            cost_factor=_anchor_cost,
        ),
    ),
    pitfalls=_PITFALLS,
)
