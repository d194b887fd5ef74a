"""Niedrig and Gruendl (2015): a bank whose CoCo converts in parts, and the insurer that holds it."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Stage
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.units import Unit
from cocogrid.kernels.partial_conversion.choices import BondKind
from cocogrid.models.shared.capital_pitfalls import HIGH_DRIFT, STANDARD_FORMULA_PITFALLS
from cocogrid.models.shared.curves import BUNDESBANK_2013, curve_parameters, refuse_short_curve
from cocogrid.models.shared.insurer import (
    CAPITAL,
    EXTRAPOLATION_NAMES,
    INSURER_NAMES,
    INSURER_PARAMETERS,
    NO_LIABILITY,
    all_liquid,
    capital_outputs,
    check_insurer,
    credit_quality_step,
)
from cocogrid.models.shared.pitfalls import ABSURD_HOLDING, absurd_results
from cocogrid.models.shared.simulation import SEED

DEFAULT_PATHS, DEFAULT_MATURITY = 2**16, 5
MAX_PATH_YEARS = 10 * 2**20  # a cell then holds about a third of a gigabyte

_percent = partial(Number, unit=Unit.PERCENT)

PARAMETERS = (
    Choice(
        "bond",
        "sold",
        "A CoCo whose shares are sold at conversion or held to maturity, a straight bond, or a write-down bond",
        options=BondKind,
    ),
    _percent(
        "trigger",
        0.05125,
        "Equity over assets below which the bond converts",
        low=0,
        high=0.5,
        usual=(0.005, 0.2),
        unused_if={"bond": ("straight",)},
    ),
    _percent(
        "restore_level",
        None,
        "Equity over assets that a conversion restores; none is the trigger",
        low=0,
        high=0.9,
        usual=(0.005, 0.3),
        unused_if={"bond": ("straight",)},
    ),
    _percent(
        "writedown",
        0.2,
        "Share of the new equity that the holder does not get; 100% is a write-down bond",
        low=0,
        high=1,
        unused_if={"bond": ("straight", "writedown")},
    ),
    _percent("volatility", 0.04, "Volatility of the bank's assets", low=0, high=1, usual=(0, 0.2)),
    _percent(
        "asset_drift",
        0.05,
        "Real-world drift of the bank's assets, for capital only",
        low=-0.5,
        high=0.5,
        usual=(-0.1, 0.15),
    ),
    _percent(
        "asset_premium",
        None,
        "Replaces asset_drift by the forward rate plus this",
        low=-0.5,
        high=0.5,
        usual=(-0.1, 0.15),
    ),
    _percent(
        "capital",
        0.125,
        "The bank's equity over its assets, at issue",
        low=0,
        high=0.9,
        above_low=True,
        usual=(0.01, 0.4),
    ),
    _percent(
        "bond_size",
        0.05,
        "The bond's face over the bank's assets; deposits are the rest",
        low=1e-4,
        high=0.9,
        usual=(0.001, 0.25),
    ),
    Number(
        "maturity", DEFAULT_MATURITY, "Of the bond; coupons are yearly", unit=Unit.YEARS, low=1, high=50, whole=True
    ),
    *curve_parameters(
        BUNDESBANK_2013, "Risk-free curve: an EIOPA workbook, one of its sheets, or a table of maturity and rate"
    ),
    credit_quality_step(
        None,
        "The bond's rating for the standard formula; none derives it from default_probability",
        has_treatment=False,
    ),
    *INSURER_PARAMETERS,
    Number("paths", DEFAULT_PATHS, "Pricing paths, rounded up to a power of two", low=2**10, high=2**20, whole=True),
    SEED,
)


def _path_years(fields: Mapping[str, np.ndarray]) -> float:
    return float((2 ** np.ceil(np.log2(fields["paths"])) * fields["maturity"]).max())


def _pricing_cost(fields: Mapping[str, np.ndarray]) -> float:
    return 0.1 + _path_years(fields) / (DEFAULT_PATHS * DEFAULT_MATURITY)


def _capital_cost(fields: Mapping[str, np.ndarray]) -> float:
    return _pricing_cost(fields) * (1.5 if fields["rate_volatility"].any() else 1)


def _check(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> None:
    refuse_short_curve(fields, tables, "maturity")
    check_insurer(fields, tables)
    if _path_years(fields) > MAX_PATH_YEARS:
        raise InputError(
            f"paths times maturity reaches {_path_years(fields):,.0f}, and more than {MAX_PATH_YEARS:,} takes too much "
            "memory; use fewer paths"
        )


MODEL = Model(
    "partial-conversion",
    "A dated CoCo that converts just enough to restore its trigger, and its insurer (Niedrig and Gruendl 2015)",
    PARAMETERS,
    (
        Stage(
            PRICING,
            "partial_conversion.stages:pricing",
            (
                Output(
                    "coco_yield", Unit.PERCENT, "Lowest yearly coupon at which the bond is worth par", simulated=True
                ),
                Output("coco_spread", Unit.BASIS_POINTS, "coco_yield over the curve's par rate", simulated=True),
                Output("default_probability", Unit.PERCENT, "Of the bank, to maturity", simulated=True),
                Output(
                    "implied_credit_quality_step", Unit.RATING, "The rating that default_probability implies, 0 to 5"
                ),
            ),
            ignores=(*INSURER_NAMES, "asset_drift", "asset_premium"),
            cell_seconds=0.008,
            cost_factor=_pricing_cost,
        ),
        Stage(
            CAPITAL,
            "partial_conversion.stages:capital",
            capital_outputs("asset_drift", "asset_premium", prices_on_curve=True, simulated=True),
            cell_seconds=0.05,
            cost_factor=_capital_cost,
        ),
    ),
    check=_check,
    pitfalls=(
        *absurd_results(
            "no coupon that the bank can sustain reaches par, so lower volatility, trigger or writedown",
            "held shares are worth more than the face, so check bond, writedown and the curve",
        ),
        ABSURD_HOLDING,
        *STANDARD_FORMULA_PITFALLS,
        HIGH_DRIFT,
    ),
    idle=(
        NO_LIABILITY,
        Idle(lambda asset_premium: ~np.isnan(asset_premium), "asset_premium is given", ("asset_drift",)),
        Idle(all_liquid, "nothing that is shocked lies beyond first_smoothing_point", EXTRAPOLATION_NAMES),
    ),
)
