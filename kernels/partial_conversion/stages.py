"""The model's two stages. Every figure comes from all paths, and its error from redoing it on each replicate."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from cocogrid.kernels.compiler.jit import Record, Records
from cocogrid.kernels.insurer.capital import Wanted
from cocogrid.kernels.insurer.holdings import Scenarios
from cocogrid.kernels.partial_conversion.bank import QUARTERS
from cocogrid.kernels.partial_conversion.first_year import pool, simulate_first_year
from cocogrid.kernels.partial_conversion.holder import (
    NO_SCENARIOS,
    Holding,
    describe_bonds,
    insurer_figures,
    overinvests,
    standalone,
)
from cocogrid.kernels.partial_conversion.pricing import Priced, price_at_par
from cocogrid.kernels.partial_conversion.sampling import REPLICATES, standard_error
from cocogrid.kernels.status import Status

# All that decides the bond's price. Those that decide the shocks come first, so that sorted cells reuse them.
_PRICE_FIELDS = [
    "seed",
    "paths",
    "maturity",
    "curve",
    "bond",
    "volatility",
    "capital",
    "bond_size",
    "trigger",
    "restore_level",
    "writedown",
]
_TAIL_MEASURES = ("scr_internal", "scr_internal_added", "tvar_internal", "scr_standalone")
_NEED_SCENARIOS = (*_TAIL_MEASURES, "conversion_probability_1y")


def _groups(cells: Records, indices: list[int], fields: list[str]) -> Iterator[list[int]]:
    """The indices of the cells that agree in `fields`, and so can share their work exactly."""
    # None arrives as NaN, which equals nothing.
    rows = ([math.inf if math.isnan(value) else value for value in row] for row in cells[fields][indices].tolist())
    keys = dict(zip(indices, rows, strict=True))
    return (list(group) for _, group in groupby(sorted(keys, key=keys.__getitem__), keys.__getitem__))


def _priced_groups(cells: Records, out: Records, curves: np.ndarray) -> Iterator[tuple[list[int], Priced]]:
    for group in _groups(cells, list(range(len(cells))), _PRICE_FIELDS):
        priced = price_at_par(cells[group[0]], curves)
        out["status"][group] = priced if isinstance(priced, Status) else Status.OK
        if not isinstance(priced, Status):
            yield group, priced


def _store(out: Records, indices: int | list[int], name: str, value: ArrayLike, error: ArrayLike) -> None:
    out[name][indices], out[f"{name}_se"][indices] = value, error


def pricing(cells: Records, out: Records, curve: np.ndarray) -> None:
    for group, priced in _priced_groups(cells, out, curve):
        coupon_error = standard_error(priced.coupon, priced.coupons)
        _store(out, group, "coco_yield", priced.coupon, coupon_error)
        _store(out, group, "coco_spread", priced.coupon - priced.riskless_coupon, coupon_error)
        _store(out, group, "default_probability", priced.default_probability, priced.default_error)
        out["implied_credit_quality_step"][group] = priced.credit_step


def _real_growth(cell: Record, priced: Priced) -> np.ndarray:
    """Of the bank's assets, as expected over each quarter of the real-world year."""
    if math.isnan(cell["asset_premium"]):
        return np.full(QUARTERS, math.exp(cell["asset_drift"] / QUARTERS))
    return priced.bank.asset_growth[:QUARTERS] * math.exp(cell["asset_premium"] / QUARTERS)


def _scenarios(cells: Records, out: Records, group: list[int], priced: Priced, wanted: Record) -> list[Scenarios]:
    """Simulate the year that a group of cells shares, and store the figures that involve no insurer."""
    if not any(wanted[name] for name in _NEED_SCENARIOS):
        return [NO_SCENARIOS] * (1 + REPLICATES)
    volatility, seed, paths = cells[["volatility", "seed", "paths"]][group[0]].tolist()
    years = simulate_first_year(priced, volatility, _real_growth(cells[group[0]], priced), seed, paths)
    converted, *by_replicate = (year.conversion_probability for year in years)
    _store(out, group, "conversion_probability_1y", converted, standard_error(converted, by_replicate))
    scenarios = [year.scenarios for year in years]
    if wanted["scr_standalone"]:
        _store(out, group, "scr_standalone", *standalone(scenarios, priced.bank.discounts[QUARTERS]))
    return scenarios


def capital(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    measures = Wanted(*(bool(wanted[name]) for name in _TAIL_MEASURES))._replace(standalone=False)
    for same_price, priced in _priced_groups(cells, out, curve):
        bonds = describe_bonds(priced)
        for group in _groups(cells, same_price, ["asset_drift", "asset_premium"]):
            scenarios = _scenarios(cells, out, group, priced, wanted)
            # Each node of the rate's shift costs a pass over all scenarios, so they are pooled for cells with one.
            shifted = any(measures) & (cells["rate_volatility"] > 0.0)
            pooled = [pool(each) for each in scenarios] if shifted[group].any() else []
            for index in group:
                if overinvests(cells[index]):
                    out["status"][index] = Status.INVALID_TERMS
                    continue
                holding = Holding(priced, bonds, pooled if shifted[index] else scenarios)
                for name, value, error in insurer_figures(cells[index], curve, holding, measures):
                    _store(out, index, name, value, error)
