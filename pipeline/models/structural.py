"""A bank whose CoCo converts at a CET1 trigger (Li 2015, chapter 2)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Split, Stage
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.structural.terms import Conversion
from cocogrid.models.shared.bank import (
    ABSURD_BANK,
    ABSURD_OTHER_BONDS,
    BANK_PARAMETERS,
    CONVERSION_CAP,
    CONVERSION_PRICE,
    TRIGGER,
    WRITEDOWN_INTERVAL,
    YIELD_OUTPUTS,
    straight_outputs,
    writedown,
)
from cocogrid.models.shared.capital_pitfalls import LOWER_BOUND, STANDARD_FORMULA_PITFALLS
from cocogrid.models.shared.curves import curve_parameters
from cocogrid.models.shared.insurer import (
    CAPITAL,
    EXTRAPOLATION_NAMES,
    INSURER_PARAMETERS,
    NO_LIABILITY,
    all_liquid,
    capital_outputs,
    check_insurer,
    credit_quality_step,
    spread_duration,
)
from cocogrid.models.shared.pitfalls import ABSURD_HOLDING, absurd_results

_TERMS = (
    TRIGGER,
    Choice(
        "conversion",
        "fixed",
        "Shares are issued at a fixed price, at the market price, or at the market price with a floor",
        options=Conversion,
    ),
    CONVERSION_PRICE,
    replace(CONVERSION_CAP, unused_if={"conversion": ("fixed",)}),
    writedown(0.0),
    Number("senior_fraction", 0.0, "Part of the senior bond that is bailed in", unit=Unit.PERCENT, low=0, high=1),
    Number(
        "senior_price_ratio",
        0.95,
        "The senior bond's fixed conversion price over the CoCo's",
        low=0.001,
        high=10,
        unused_if={"senior_fraction": (0.0,), "conversion": ("market", "floored")},
    ),
    Number(
        "senior_writedown_ratio",
        0.4554,
        "The senior bond's write-down over the CoCo's",
        low=0,
        high=10,
        unused_if={"senior_fraction": (0.0,)},
    ),
    Number("deadweight", 0.0, "Share of the creditors' loss at seizure that shareholders do not get", low=0, high=1),
)

_MATURITY = Number(
    "maturity",
    math.inf,
    "When all liabilities fall due",
    unit=Unit.YEARS,
    low=0.001,
    high=10_000,
    or_infinite=True,
    usual=(0.01, 200),
)

_HOLDER = (
    Number(
        "asset_premium",
        0.005,
        "Real-world drift of the assets over the rate",
        unit=Unit.PERCENT,
        low=-0.5,
        high=0.5,
        usual=(-0.1, 0.15),
    ),
    Number(
        "sale_discount",
        0.0,
        "What the shares fetch below their model value when sold at conversion (internal model)",
        unit=Unit.PERCENT,
        low=0,
        high=1,
        unused_if={"writedown": (1.0,)},
    ),
    Number(
        "spread_volatility",
        0.0,
        "Deviation of a year's move in market spreads (internal model)",
        unit=Unit.PERCENT,
        low=0,
        high=0.1,
        usual=(0, 0.05),
    ),
    Choice(
        "treatment",
        "split",
        "The standard formula stresses expected shares as equity and the rest as a bond, or all of it as one of them",
        options=Treatment,
        unused_if={"bond_weight": (0,)},
    ),
    spread_duration("For the spread stress, such as the years to a call; none takes that of the promised payments"),
    credit_quality_step(3, "The rating that sets the spread stress"),
    *INSURER_PARAMETERS,
    *curve_parameters(None, "The insurer's discount curve; without one it is flat at the rate"),
)
_HOLDER_NAMES = tuple(parameter.name for parameter in _HOLDER)
_WRITEDOWN_ENDS = tuple(output.name for output in WRITEDOWN_INTERVAL)

_COCO_BANK_OUTPUTS = (
    *YIELD_OUTPUTS,
    Output("effective_loss", Unit.PERCENT, "Share of the CoCo's face lost at conversion", always_kept=True),
)


def _by_maturity(kernel: str) -> Split:
    return Split("maturity", infinite=f"structural.{kernel}", finite=f"structural.dated.{kernel}")


def _dated_cost(times_dearer: float, fields: Mapping[str, np.ndarray]) -> float:
    """A unit of work can consist of dated cells alone, so any one of them sets the cost."""
    return times_dearer if np.isfinite(fields["maturity"]).any() else 1.0


def _capital_cost(fields: Mapping[str, np.ndarray]) -> float:
    """Each market that moves is one more integral."""
    moving = sum(bool(np.any(fields[name] > 0)) for name in ("rate_volatility", "spread_volatility"))
    return _dated_cost(18, fields) + (0, 1, 6)[moving]


def _nothing_is_extrapolated(
    maturity: np.ndarray,
    treatment: np.ndarray,
    liability_maturity: np.ndarray,
    government_maturity: np.ndarray,
    first_smoothing_point: np.ndarray,
) -> np.ndarray:
    bond = np.where(treatment == Treatment.EQUITY, 0, maturity)
    return all_liquid(bond, liability_maturity, government_maturity, first_smoothing_point)


MODEL = Model(
    "structural",
    "Par yields, reasonable terms and an insurer's capital for a CoCo with a CET1 trigger (Li 2015)",
    (*_TERMS, _MATURITY, *BANK_PARAMETERS, *_HOLDER),
    (
        Stage(
            PRICING,
            _by_maturity("stages:pricing"),
            (
                *(replace(output, ignores=("junior_recovery",)) for output in _COCO_BANK_OUTPUTS),
                *straight_outputs(tuple(term.name for term in _TERMS)),
                Output("reasonable", Unit.FLAG, "Seniority holds, and conversion does not reward the shareholders"),
            ),
            ignores=_HOLDER_NAMES,
            cell_seconds=5e-7,
            cost_factor=partial(_dated_cost, 1e3),
        ),
        Stage(
            "price_interval",
            _by_maturity("stages:price_interval"),
            (
                Output("price_low", Unit.PLAIN, "Lowest reasonable conversion price"),
                Output("price_high", Unit.PLAIN, "Highest reasonable conversion price"),
            ),
            ignores=("conversion_price", *_HOLDER_NAMES),
            cell_seconds=3e-5,
            cost_factor=partial(_dated_cost, 300),
        ),
        Stage(
            "writedown_interval",
            _by_maturity("stages:writedown_interval"),
            WRITEDOWN_INTERVAL,
            ignores=("writedown", *_HOLDER_NAMES),
            cell_seconds=3e-5,
            cost_factor=partial(_dated_cost, 300),
        ),
        Stage(
            CAPITAL,
            _by_maturity("capital:capital"),
            capital_outputs(
                "asset_premium",
                prices_on_curve=False,
                standard_only=("treatment", "spread_duration"),
                resale=("sale_discount", "spread_volatility"),
            ),
            ignores=("junior_recovery",),
            cell_seconds=3e-5,
            cost_factor=_capital_cost,
        ),
    ),
    check=check_insurer,
    pitfalls=(
        *absurd_results(
            "check volatility, which is the assets', and how near the bank is to its trigger",
            "conversion gives shares worth far more than the face, so raise conversion_price or writedown",
        ),
        ABSURD_OTHER_BONDS,
        ABSURD_BANK,
        ABSURD_HOLDING,
        *STANDARD_FORMULA_PITFALLS,
        LOWER_BOUND,
    ),
    idle=(
        Idle(
            lambda writedown, senior_fraction: (writedown == 1) & (senior_fraction == 0),
            "writedown is 100% and no senior debt converts",
            ("conversion_price", "conversion_cap"),
            unless=_WRITEDOWN_ENDS,
        ),
        Idle(lambda writedown: writedown == 0, "writedown is 0%", ("senior_writedown_ratio",), unless=_WRITEDOWN_ENDS),
        Idle(
            lambda conversion, conversion_cap, writedown, sale_discount, spread_volatility: (
                (conversion == Conversion.MARKET)
                & np.isnan(conversion_cap)
                & (writedown == 0)
                & (sale_discount + spread_volatility == 0)
            ),
            "the bond converts at the market price and loses nothing",
            ("stock_correlation",),
        ),
        NO_LIABILITY,
        Idle(lambda maturity: maturity <= 1, "the bond matures within the year", ("spread_volatility",)),
        Idle(
            _nothing_is_extrapolated, "nothing that is shocked lies beyond first_smoothing_point", EXTRAPOLATION_NAMES
        ),
    ),
)
