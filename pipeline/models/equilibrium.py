"""A firm whose shareholders choose between going on, converting the CoCo and liquidating (Tian 2012)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Idle, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.spellings import Quantity
from cocogrid.core.units import Unit
from cocogrid.models.shared.market import percent
from cocogrid.models.shared.pitfalls import HIGHEST_PRICE

_COVENANT = ("trigger_price", "shares", "final_trigger_price", "final_shares")


def _amount(name: str, default: float | None, meaning: str, low: float = 1e-9) -> Number:
    return Number(name, default, meaning, low=low, high=1e15, quantity=Quantity.AMOUNT)


def _straight(name: str, unit: Unit, meaning: str) -> Output:
    text = f"{meaning}, with the CoCo as straight debt"
    return Output(f"straight_{name}", unit, text, always_kept=True, ignores=_COVENANT)


def _nodes(fields: Mapping[str, np.ndarray]) -> float:
    return float(np.mean((fields["periods"] + 4.0) ** 2)) / 2


_PARAMETERS = (
    Number("periods", 3, "Periods to maturity", low=1, high=50_000, whole=True),
    _amount("assets", 100, "Value of the assets today"),
    Number("up", 1.2, "Factor on the assets in a good period", low=0.5, high=10),
    Number("down", 0.8, "Factor on the assets in a bad period", low=0.01, high=2),
    percent("rate", 0, "Risk-free rate per period, continuously compounded", -0.2, 0.5, (-0.02, 0.15)),
    percent("tax", 0.4, "Share of the coupons that tax relief pays", 0, 1),
    percent("default_cost", 0.4, "Share of the assets lost in default", 0, 1),
    _amount("face", 90, "Face of the CoCo", low=0),
    percent("coupon", 0.02, "Coupon rate of the CoCo, per period", 0, 1, (0, 0.25)),
    _amount("trigger_price", 25, "Price of the one original share at or below which the CoCo converts", low=0),
    Number("shares", 3.6, "Shares that the CoCo converts into, beside the one original share", low=0, high=1e15),
    _amount("final_trigger_price", None, "trigger_price at maturity, reached at a constant rate of growth", low=0),
    Number("final_shares", None, "shares at maturity, likewise", low=0, high=1e15),
    _amount("senior_face", 0, "Face of the senior bond; 0 is the basic model", low=0),
    replace(
        percent("senior_coupon", 0, "Coupon rate of the senior bond, per period", 0, 1, (0, 0.25)),
        unused_if={"senior_face": (0,)},
    ),
)

_OUTPUTS = (
    Output("equity_value", Unit.PLAIN, "Value of the original share"),
    Output("coco_value", Unit.PLAIN, "Value of the CoCo"),
    Output("senior_value", Unit.PLAIN, "Value of the senior bond"),
    Output("tax_benefit", Unit.PLAIN, "Value of the tax relief on coupons"),
    Output("default_cost_value", Unit.PLAIN, "Value of the assets lost in default"),
    Output("conversion_probability", Unit.PERCENT, "Chance that the CoCo becomes shares, in liquidation too"),
    Output("default_probability", Unit.PERCENT, "Chance of default on the senior bond, before or after conversion"),
    _straight("equity_value", Unit.PLAIN, "Value of the share"),
    _straight("debt_value", Unit.PLAIN, "Value of both bonds together"),
    _straight("junior_value", Unit.PLAIN, "Value of the junior bond alone"),
    _straight("default_probability", Unit.PERCENT, "Chance of default"),
)

_PITFALLS = (
    Pitfall(
        lambda assets, senior_face: assets <= senior_face,
        "the assets do not cover the senior bond, so the firm is insolvent today; check the amounts' units",
    ),
    Pitfall(
        lambda coco_value, face: (coco_value > HIGHEST_PRICE * face) & (face > 0),
        "the CoCo is worth over twice its face; check coupon, which is per period, and shares times trigger_price",
    ),
)

_IDLE = (
    Idle(lambda face: face == 0, "face is 0", ("coupon",)),
    Idle(
        lambda face, coupon, senior_face, senior_coupon: face * coupon + senior_face * senior_coupon == 0,
        "no coupon is paid",
        ("tax",),
    ),
)

MODEL = Model(
    "equilibrium",
    "Share and CoCo prices that are consistent with a trigger on the share price itself (Tian 2012)",
    _PARAMETERS,
    (Stage(PRICING, "equilibrium:price", _OUTPUTS, cell_seconds=2e-8, cost_factor=_nodes),),
    pitfalls=_PITFALLS,
    idle=_IDLE,
)
