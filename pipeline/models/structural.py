"""A bank whose CoCo converts at a CET1 trigger (Li 2015, chapter 2)."""

from dataclasses import replace

from cocogrid.declaration import PRICING, Model, Output, Stage
from cocogrid.kernels.structural.terms import Conversion
from cocogrid.models.shared.bank import (
    BANK_PARAMETERS,
    CONVERSION_PRICE,
    TRIGGER,
    YIELD_OUTPUTS,
    straight_outputs,
    writedown,
)
from cocogrid.parameters import Choice, Number
from cocogrid.units import Unit

_TERMS = (
    TRIGGER,
    Choice(
        "conversion",
        "fixed",
        "Shares are issued at a fixed price, at the market price, or at the market price with a floor",
        options=Conversion,
    ),
    CONVERSION_PRICE,
    writedown(0.0),
    Number("senior_fraction", 0.0, "Share of the senior bond that converts too", unit=Unit.PERCENT, low=0, high=1),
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

_COCO_BANK_OUTPUTS = (
    *YIELD_OUTPUTS,
    Output("effective_loss", Unit.PERCENT, "Share of the CoCo's face lost at conversion", always_kept=True),
)

MODEL = Model(
    "structural",
    "Par yields and reasonable terms of a CoCo with a CET1 trigger (Li 2015)",
    (*_TERMS, *BANK_PARAMETERS),
    (
        Stage(
            PRICING,
            "structural.stages:pricing",
            (
                *(replace(output, ignores=("junior_recovery",)) for output in _COCO_BANK_OUTPUTS),
                *straight_outputs(tuple(term.name for term in _TERMS)),
                Output("reasonable", Unit.FLAG, "Seniority holds, and conversion does not reward the shareholders"),
            ),
            cell_seconds=5e-7,
        ),
        Stage(
            "price_interval",
            "structural.stages:price_interval",
            (
                Output("price_low", Unit.PLAIN, "Lowest reasonable conversion price"),
                Output("price_high", Unit.PLAIN, "Highest reasonable conversion price"),
            ),
            ignores=("conversion_price",),
            cell_seconds=5e-5,
        ),
        Stage(
            "writedown_interval",
            "structural.stages:writedown_interval",
            (
                Output("writedown_low", Unit.PERCENT, "Lowest reasonable write-down"),
                Output("writedown_high", Unit.PERCENT, "Highest reasonable write-down"),
            ),
            ignores=("writedown",),
            cell_seconds=5e-5,
        ),
    ),
)
