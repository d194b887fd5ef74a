"""The insurer's parameters and outputs, for any model's `capital` stage.

A model declares INSURER_PARAMETERS, `curve_parameters(...)` and `credit_quality_step(...)`, gives its capital stage
`capital_outputs(...)`, and calls `check_insurer` from its check. Its kernel follows kernels/insurer/capital.py.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from cocogrid.core.declaration import Idle, Output
from cocogrid.core.parameters import Choice, Number, Parameter, Value
from cocogrid.core.units import Unit
from cocogrid.kernels.insurer.regulation import ADJUSTMENT_CAP_2027, UNRATED, Rules
from cocogrid.models.shared.curves import LONGEST_MATURITY, refuse_short_curve

CAPITAL = "capital"

_percent = partial(Number, unit=Unit.PERCENT)
_maturity = partial(Number, unit=Unit.YEARS, low=0, high=LONGEST_MATURITY)
_WITHOUT_STOCK = {"stock_weight": (0,)}
_WITHOUT_BOND = {"bond_weight": (0,)}
_NOT_EXTRAPOLATED = {"rules": ("2015",)}

_EXTRAPOLATION = (
    Number(
        "first_smoothing_point",
        20,
        "Beyond it the 2027 rules extrapolate the shocked curve; 20 for the euro",
        unit=Unit.YEARS,
        low=1,
        high=LONGEST_MATURITY,
        whole=True,
        unused_if=_NOT_EXTRAPOLATED,
    ),
    _percent(
        "convergence",
        0.11,
        "Speed of that extrapolation; 40% for the Swedish krona",
        low=0,
        high=1,
        above_low=True,
        unused_if=_NOT_EXTRAPOLATED,
    ),
    _percent(
        "ultimate_forward_rate",
        0.033,
        "The forward rate that it tends to, annually compounded",
        low=-0.05,
        high=0.2,
        usual=(0, 0.08),
        unused_if=_NOT_EXTRAPOLATED,
    ),
)
EXTRAPOLATION_NAMES = tuple(parameter.name for parameter in _EXTRAPOLATION)

# All that kernels/insurer/curve.py reads of a cell, and the equity shock's adjustment.
RULE_PARAMETERS: tuple[Parameter, ...] = (
    _percent(
        "symmetric_adjustment",
        0,
        "Added to the 39% equity shock, after capping at 10% either way (13% under the 2027 rules)",
        low=-ADJUSTMENT_CAP_2027,
        high=ADJUSTMENT_CAP_2027,
    ),
    Choice(
        "rules",
        "2015",
        "Standard formula; 2027 is provisional, as its rate shocks come from secondary sources",
        options={str(rules.value): rules.value for rules in Rules},
    ),
    *_EXTRAPOLATION,
)

INSURER_PARAMETERS: tuple[Parameter, ...] = (
    _percent("stock_weight", 0.10, "Share of the insurer's assets in stocks", low=0, high=1),
    _percent("bond_weight", 0.05, "Share in the bond, bought at par; the rest is a government zero", low=0, high=1),
    _maturity("government_maturity", 10, "Maturity of the insurer's government zero"),
    _maturity("liability_maturity", 12, "When the insurer's liability falls due, as one payment"),
    Number("liability_ratio", 1, "Value of that liability today, over the insurer's assets", low=0, high=2),
    _percent(
        "stock_drift",
        0.06,
        "Real-world drift of the stocks",
        low=-0.5,
        high=0.5,
        usual=(-0.2, 0.2),
        unused_if=_WITHOUT_STOCK,
    ),
    _percent("stock_volatility", 0.25, "Volatility of the stocks", low=0, high=1, unused_if=_WITHOUT_STOCK),
    Number(
        "stock_correlation",
        0.2,
        "Correlation of the stocks with the bank",
        low=-1,
        high=1,
        unused_if={**_WITHOUT_STOCK, "stock_volatility": (0,), "bond_weight": (0,)},
    ),
    _percent(
        "rate_volatility",
        0,
        "Deviation of a year's parallel shift of the curve (internal model)",
        low=0,
        high=0.05,
        usual=(0, 0.03),
    ),
    *RULE_PARAMETERS,
)

# What a model's other stages ignore; those that do not price on the curve ignore CURVE_NAMES too.
INSURER_NAMES = (*(parameter.name for parameter in INSURER_PARAMETERS), "credit_quality_step")
CURVE_NAMES = ("curve", "curve_region", "curve_adjustment", "curve_compounding", "curve_date")


_NO_SPREAD_RISK: dict[str, tuple[Value, ...]] = {**_WITHOUT_BOND, "treatment": ("equity",)}


def credit_quality_step(default: int | None, help: str, *, has_treatment: bool = True) -> Number:
    return Number(
        "credit_quality_step",
        default,
        help,
        low=0,
        high=UNRATED,
        whole=True,
        unit=Unit.RATING,
        unused_if=_NO_SPREAD_RISK if has_treatment else _WITHOUT_BOND,
    )


def spread_duration(help: str) -> Number:
    return Number(
        "spread_duration", None, help, unit=Unit.YEARS, low=0, high=1000, usual=(0.05, 150), unused_if=_NO_SPREAD_RISK
    )


def capital_outputs(
    *real_world: str,
    prices_on_curve: bool,
    simulated: bool = False,
    standard_only: tuple[str, ...] = (),
    resale: tuple[str, ...] = (),
) -> tuple[Output, ...]:
    """Of the model's own parameters, `real_world` move only the bank's year, `resale` only what the bond then fetches,
    and `standard_only` only the standard formula."""
    output = partial(Output, unit=Unit.PERCENT, simulated=simulated)
    rates = ("government_maturity", "liability_maturity", "liability_ratio", *EXTRAPOLATION_NAMES)
    spread = ("credit_quality_step", *(name for name in standard_only if name == "spread_duration"))
    standard = ("stock_drift", "stock_volatility", "stock_correlation", "rate_volatility", *real_world, *resale)
    internal = (*(parameter.name for parameter in RULE_PARAMETERS), "credit_quality_step", *standard_only)
    alone = (*INSURER_NAMES, *standard_only)
    curve = () if prices_on_curve else CURVE_NAMES
    return (
        output(
            "scr_standard",
            help="Market-risk SCR by the standard formula, over assets (2027 rules: provisional)",
            ignores=standard,
        ),
        output(
            "scr_interest",
            help="Interest risk within scr_standard",
            ignores=(*standard, "symmetric_adjustment", *spread),
        ),
        output(
            "scr_equity",
            help="Equity risk within scr_standard",
            ignores=(*standard, *rates, *curve, *spread),
        ),
        output(
            "scr_spread",
            help="Spread risk within scr_standard",
            ignores=(*standard, *rates, *curve, "stock_weight", "symmetric_adjustment", "rules"),
        ),
        output("scr_standard_added", help="scr_standard less that with government bonds instead", ignores=standard),
        output("scr_internal", help="SCR as the 99.5% one-year loss, over assets", ignores=internal),
        output("scr_internal_added", help="scr_internal less that with government bonds instead", ignores=internal),
        output(
            "tvar_internal", help="Mean one-year loss beyond 99% (the Swiss measure), over assets", ignores=internal
        ),
        output("scr_standalone", help="99.5% one-year loss on the bond alone, over its face", ignores=alone),
        output(
            "conversion_probability_1y",
            help="Real-world probability of conversion within a year",
            ignores=(*alone, *resale, *curve),
        ),
    )


NO_LIABILITY = Idle(lambda liability_ratio: liability_ratio == 0, "liability_ratio is 0", ("liability_maturity",))


def all_liquid(
    maturity: np.ndarray,
    liability_maturity: np.ndarray,
    government_maturity: np.ndarray,
    first_smoothing_point: np.ndarray,
) -> np.ndarray:
    """Whether no payment lies in the extrapolated part of the curve."""
    return np.maximum(maturity, np.maximum(liability_maturity, government_maturity)) <= first_smoothing_point


def check_insurer(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> None:
    refuse_short_curve(fields, tables, "liability_maturity", "government_maturity")
