"""Pennacchi's (2010) bank: assets that jump, fairly priced deposits, and a short rate that follows a CIR process."""

from collections.abc import Mapping

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Choice, Number, Value
from cocogrid.core.units import Unit
from cocogrid.kernels.jump_diffusion.choices import CouponType, Sharing
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, HIGHEST_SPREAD, absurd_results
from cocogrid.models.shared.simulation import SEED

_Unused = Mapping[str, tuple[Value, ...]]
_NO_CONVERSION: _Unused = {"sharing": ("subordinated",)}
_NO_INDEX: _Unused = {"index_trigger": (None,), **_NO_CONVERSION}
_NO_JUMPS: _Unused = {"jump_rate": (0.0,)}


def _share(
    name: str,
    default: Value,
    text: str,
    low: float,
    high: float,
    unused_if: _Unused | None = None,
    usual: tuple[float, float] | None = None,
) -> Number:
    return Number(name, default, text, unit=Unit.PERCENT, low=low, high=high, usual=usual, unused_if=unused_if or {})


def _correlation(name: str, default: float, text: str, unused_if: _Unused) -> Number:
    return Number(name, default, f"Correlation of {text}", low=-1, high=1, unused_if=unused_if)


_BANK = (
    _share("capital", 0.10, "Total capital, equity plus the bond, over deposits", 0, 1, usual=(0.01, 0.4)),
    _share(
        "capital_target",
        0.10,
        "Capital at which deposits stop growing or shrinking",
        0,
        1,
        {"reversion": (0.0,)},
        (0.01, 0.4),
    ),
    Number("reversion", 0.5, "Yearly growth of deposits per unit of capital above its target", low=0, high=10),
    _share("volatility", 0.02, "Volatility of the assets between jumps", 0, 0.5, usual=(0, 0.2)),
    Number("jump_rate", 1.0, "Expected jumps in the assets a year", low=0, high=50),
    _share("jump_mean", -0.01, "Mean of the log of a jump", -0.9, 0.5, _NO_JUMPS, (-0.3, 0.1)),
    _share("jump_volatility", 0.02, "Standard deviation of the log of a jump", 0, 0.5, _NO_JUMPS, (0, 0.2)),
)
_BOND = (
    _share("bond_size", 0.04, "Face of the bond over deposits", 0.0001, 0.9, usual=(0.001, 0.25)),
    Number("maturity", 5.0, "Life of the bond", unit=Unit.YEARS, low=0.001, high=100, usual=(0.01, 100)),
    _share(
        "trigger", 0.02, "Equity over deposits at conversion, before any write-down", 0, 0.5, _NO_CONVERSION, (0, 0.2)
    ),
    _share("writedown", 0.0, "Share of face lost at conversion", 0, 1, _NO_CONVERSION),
    Choice("sharing", "variable", "How conversion shares out the bank; subordinated debt never does", options=Sharing),
    _share(
        "coerc_share",
        0.83,
        "Share of the bank that a COERC's holders would get",
        0,
        1,
        {"sharing": ("variable", "fixed", "subordinated")},
    ),
    _share(
        "closure_loss",
        0.0,
        "Share of subordinated debt that is lost before the bank is closed",
        0,
        1,
        {"sharing": ("variable", "fixed", "coerc")},
    ),
    Choice("coupon_type", "fixed", "A fixed coupon, or a margin over the short rate", options=CouponType),
    _share(
        "coupon",
        None,
        "Coupon or floating margin at which to value the bond; none for par",
        -0.5,
        1,
        usual=(-0.02, 0.2),
    ),
    Number(
        "steps_per_year",
        250,
        "Time steps a year, and so tests of the trigger: a contract term",
        low=1,
        high=10_000,
        whole=True,
    ),
)
_RATES = (
    _share("rate", 0.035, "Short rate today", 0, 0.5, usual=(0, 0.15)),
    _share("rate_mean", 0.069, "Level to which the short rate reverts", 0, 0.5, {"rate_reversion": (0.0,)}, (0, 0.15)),
    Number("rate_reversion", 0.114, "Yearly speed at which the short rate reverts", low=0, high=10),
    _share("rate_volatility", 0.07, "Volatility of the short rate, over its square root", 0, 0.9, usual=(0, 0.3)),
    _correlation("rate_correlation", -0.2, "the short rate with the assets", {}),
)
_INDEX = (
    _share(
        "index_trigger", None, "Dual trigger: share of its start to which the index must fall", 0, 2, _NO_CONVERSION
    ),
    _share("index_volatility", 0.20, "Volatility of the index of financial stocks", 0, 1.5, _NO_INDEX),
    _correlation("index_correlation", 0.85, "the index with the assets", _NO_INDEX),
    _correlation("index_rate_correlation", -0.2, "the index with the short rate", _NO_INDEX),
)
_SIMULATION = (
    SEED,
    Number(
        "target_error",
        1e-4,
        "Standard error of the par spread to reach",
        unit=Unit.BASIS_POINTS,
        low=1e-8,
        high=0.1,
        usual=(1e-8, 0.01),
    ),
    Number("max_paths", 2_000_000, "Most paths for one estimate", low=100, high=10**8, whole=True),
)
_PARAMETERS = (*_BANK, *_BOND, *_RATES, *_INDEX, *_SIMULATION)
_ROUGH = {"max_paths": 1024}


def _all_but(*names: str) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in _PARAMETERS if parameter.name not in names)


def _cost_factor(fields: Mapping[str, np.ndarray]) -> float:
    """Steps times paths, against the defaults'. Short bonds need more paths, and so do large losses at conversion."""
    mean = {name: float(np.mean(fields[name])) for name in ("maturity", "steps_per_year", "max_paths")}
    variance = np.mean((1.0 + 7.0 * fields["writedown"]) ** 2) * 5.0 / mean["maturity"]
    paths = min(max(3000 * variance * np.mean((1e-4 / fields["target_error"]) ** 2), 1000), mean["max_paths"])
    index = 1.0 + np.mean(~np.isnan(fields["index_trigger"]))
    return float(max(index * paths / 3000 * mean["maturity"] * mean["steps_per_year"] / 1250, 0.1))


def _gain(name: str, cause: str) -> Output:
    return Output(name, Unit.BASIS_POINTS, f"Shareholders' gain, over deposits, from {cause}", simulated=True)


_PRICING = Stage(
    PRICING,
    "jump_diffusion.stages:pricing",
    (
        Output(
            "coco_yield",
            Unit.PERCENT,
            "Par coupon; for a floater, riskless_yield plus its par margin",
            simulated=True,
            ignores=("coupon",),
        ),
        Output(
            "coco_spread",
            Unit.BASIS_POINTS,
            "Par coupon less riskless_yield, or a floater's par margin",
            simulated=True,
            ignores=("coupon",),
        ),
        Output(
            "riskless_yield",
            Unit.PERCENT,
            "Par yield of a riskless bond of the same maturity",
            always_kept=True,
            ignores=_all_but("maturity", "rate", "rate_mean", "rate_reversion", "rate_volatility"),
        ),
        Output(
            "deposit_spread",
            Unit.BASIS_POINTS,
            "Fair spread on deposits today",
            always_kept=True,
            ignores=_all_but("capital", "jump_rate", "jump_mean", "jump_volatility"),
        ),
        Output(
            "conversion_probability",
            Unit.PERCENT,
            "Chance of conversion, or for subordinated debt of closure, at the given coupon or else at par",
            simulated=True,
            always_kept=True,
        ),
        Output(
            "price", Unit.PLAIN, "Value per unit of face at the given coupon, else 1", simulated=True, always_kept=True
        ),
        Output(
            "equity_value",
            Unit.PERCENT,
            "Original shareholders' value over deposits: capital less the bond's",
            simulated=True,
            always_kept=True,
        ),
    ),
    cell_seconds=0.02,
    cost_factor=_cost_factor,
    least_cells=8,
    rough_caps=_ROUGH,
)
_INCENTIVES = Stage(
    "incentives",
    "jump_diffusion.stages:incentives",
    (
        _gain("risk_shift_jump_rate", "25% more jump_rate"),
        _gain("risk_shift_jump_volatility", "25% more jump_volatility"),
        _gain("risk_shift_jump_mean", "25% more jump_mean"),
        _gain("risk_shift_volatility", "25% more volatility"),
        _gain("debt_overhang", "new equity of 0.25% of deposits, net of what is paid in"),
    ),
    cell_seconds=0.2,
    cost_factor=_cost_factor,
    rough_caps=_ROUGH,
    on_request=True,
)

_PITFALLS = (
    *absurd_results(
        "check volatility and the jumps, which are the assets', and how near capital is to trigger plus bond_size",
        "check the short rate's parameters",
    ),
    ABSURD_PRICE,
    Pitfall(
        lambda deposit_spread: deposit_spread > HIGHEST_SPREAD / 5,
        "deposits earn over 500 bp for their risk, as jumps often exceed all the capital; check capital and the jumps",
        shown_only=True,
    ),
    Pitfall(
        lambda equity_value: equity_value < 0,
        "the bond is worth more than all the bank's capital, and shareholders would walk away; lower coupon",
        shown_only=True,
    ),
)
_IDLE = (
    Idle(
        lambda rate_volatility: rate_volatility == 0,
        "rate_volatility is 0%",
        ("rate_correlation", "index_rate_correlation"),
    ),
    Idle(
        lambda jump_mean, jump_volatility: (jump_mean == 0) & (jump_volatility == 0),
        "jump_mean and jump_volatility are 0%",
        ("jump_rate",),
    ),
)

MODEL = Model(
    "jump-diffusion",
    "A bank whose assets jump: sharing rules, dual triggers and shareholders' incentives (Pennacchi 2010)",
    _PARAMETERS,
    (_PRICING, _INCENTIVES),
    pitfalls=_PITFALLS,
    idle=_IDLE,
)
