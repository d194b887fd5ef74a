"""An insurer's right to sell its own shares at a fixed price after catastrophes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Pitfall, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.models.shared.market import DIVIDEND, MATURITY, RATE, SPOT, VOLATILITY, hull_white, share_price

_MARKET = (
    SPOT,
    share_price("strike", 40, "At which the insurer may sell a share at maturity"),
    replace(VOLATILITY, default=0.25, help="Volatility of the share price between catastrophes"),
    DIVIDEND,
    RATE,
    *hull_white(reversion=0.3, volatility=0, correlation=0),
)
_LOSSES = (
    Number("loss_trigger", 3, "Total loss that must be exceeded by maturity", low=0, high=1e15),
    Number("catastrophe_rate", 0.5, "Expected catastrophes a year", low=0, above_low=True, high=20),
    Number("loss_mean", 1, "Mean loss from one, in the unit of `loss_trigger`", low=1e-9, high=1e15),
    Number("loss_variation", 0.5, "Its standard deviation over its mean; 0 is a constant loss", low=0, high=10),
    Number("loss_impact", 0.1, "Fall of the log share price per unit of loss", low=0, high=1e9),
)

_OUTPUTS = (
    Output("price", Unit.PLAIN, "Price of the put on one share"),
    Output(
        "trigger_probability",
        Unit.PERCENT,
        "Chance that the losses exceed the trigger by maturity",
        ignores=(*(parameter.name for parameter in _MARKET), "loss_impact"),
    ),
)


def _counts(fields: Mapping[str, np.ndarray]) -> float:
    return float(1 + np.sqrt(np.mean(fields["catastrophe_rate"]) * np.mean(fields["maturity"])))


MODEL = Model(
    "catastrophe-put",
    "An insurer's put on its own shares, live once catastrophe losses pass a trigger (Jaimungal and Wang 2006)",
    (*_MARKET, replace(MATURITY, default=5), *_LOSSES),
    (Stage(PRICING, "catastrophe_put:price", _OUTPUTS, cell_seconds=5e-5, cost_factor=_counts),),
    pitfalls=(
        Pitfall(
            lambda loss_impact, loss_mean, catastrophe_rate: (
                loss_impact * loss_mean * np.maximum(catastrophe_rate, 1) > 0.7
            ),
            "one catastrophe, or an ordinary year's, halves the share price, which must soar between them to make up "
            "for it; loss_impact is per unit of loss, so scale it with loss_mean",
        ),
        Pitfall(
            lambda trigger_probability: trigger_probability < 1e-4,
            "the trigger is passed less than once in 10,000 terms, and real losses have a far heavier tail than the "
            "gamma's; check that loss_trigger is in the unit of loss_mean",
        ),
    ),
)
