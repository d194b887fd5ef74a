"""A bond that converts on the share's daily or mean price, alone or together with an index."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Pitfall, Stage
from cocogrid.core.parameters import Number
from cocogrid.models.shared.market import MATURITY, PAYMENTS, RATE, STOCK, WRITEDOWN, percent, pricing_outputs
from cocogrid.models.shared.share_pitfalls import SHARE_PITFALLS
from cocogrid.models.shared.simulation import SEED

_NO_INDEX = {"index_trigger": (None,)}
_LEAST_CONVERSIONS = 30

_TRIGGERS = (
    Number(
        "average_days", 1, "Trading days in the mean that is tested, that day's included", low=1, high=750, whole=True
    ),
    percent("index_trigger", None, "Share of its start that an index must also have fallen to", 1e-4, 10, (0.45, 1.5)),
    replace(percent("index_volatility", 0.2, "Volatility of the index", 1e-6, 3, (0.01, 1)), unused_if=_NO_INDEX),
    replace(percent("index_correlation", 0.85, "Of the index with the share", -1, 1), unused_if=_NO_INDEX),
    Number("paths", 65_536, "Paths simulated, in mirrored pairs", low=100, high=2**21, whole=True),
    SEED,
)


def _path_days(fields: Mapping[str, np.ndarray]) -> float:
    return float(np.mean(fields["paths"]) * (250 * np.mean(fields["maturity"]) + 100))


_STAGE = Stage(
    PRICING,
    "share_trigger:price",
    tuple(replace(output, simulated=True) for output in pricing_outputs("spot")),
    cell_seconds=1e-9,
    cost_factor=_path_days,
    least_cells=16,
    rough_caps={"paths": 4096},
)

MODEL = Model(
    "share-trigger",
    "Conversion on the share's mean price, or on a share and an index together (McDonald; Calomiris and Herring 2011)",
    (*STOCK, RATE, MATURITY, WRITEDOWN, *PAYMENTS, *_TRIGGERS),
    (_STAGE,),
    pitfalls=(
        Pitfall(
            lambda spot, trigger_price: spot <= trigger_price,
            "the share is already at trigger_price and only the index holds off conversion; such a bank may fail "
            "alone, which this model leaves out, so the price is an upper bound",
        ),
        Pitfall(
            lambda conversion_probability, paths: conversion_probability * paths < _LEAST_CONVERSIONS,
            f"fewer than {_LEAST_CONVERSIONS} paths convert, too few to trust the spread or the standard errors; "
            "raise paths",
        ),
        *SHARE_PITFALLS,
    ),
)
