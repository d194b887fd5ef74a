"""The `curve` parameter and its qualifiers: a built-in curve or a file, as zero rates for whole years."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cocogrid.core.dates import Date
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Choice, Parameter, Table, Text

BUNDESBANK_2013 = "bundesbank-2013-12"
LONGEST_MATURITY = 150  # where EIOPA's curves end
_QUARTERS = np.linspace(0, 1, 5)

# German government zero rates in percent, continuously compounded. Years 4, 6, 8, 9, 11 and 12 are interpolated.
_BUNDESBANK_YEARS = (*range(1, 13), 15, 20)
_BUNDESBANK_PERCENT = (0.13, 0.24, 0.44, 0.69, 0.95, 1.22, 1.47, 1.71, 1.92, 2.11, 2.28, 2.43, 2.75, 2.97)


def load_curve(source: str | Path, within_years: bool = False, **qualifiers: Any) -> np.ndarray:
    """Rows of (year, zero rate as quoted, 1 if annually compounded) for every whole year that the curve covers.

    Rates are linear between the quoted maturities, and flat before the first. `within_years` adds three columns: what
    to add to the log discount factor, which kernels take as linear between whole years, at each quarter of the year
    that the row ends. They are zero for a year within which the curve quotes nothing.
    """
    if isinstance(source, Path):
        from cocogrid.tables.curves import read_curve

        maturities, rates, annual = read_curve(source, **qualifiers).T
    else:
        maturities, rates, annual = np.array(_BUNDESBANK_YEARS), np.array(_BUNDESBANK_PERCENT) / 100, np.zeros(1)
    if maturities[-1] < 1:
        raise InputError(f"curve {source} ends at {maturities[-1]:g} years; give rates out to one year at least")
    years = np.arange(1.0, math.floor(min(maturities[-1], LONGEST_MATURITY)) + 1)
    rows = np.column_stack([years, np.interp(years, maturities, rates), np.full(len(years), annual[0])])
    if not within_years:
        return rows
    times = years[:, None] - 1 + _QUARTERS
    quoted = np.interp(times, maturities, rates)
    logs = -times * (np.log1p(quoted) if annual[0] else quoted)
    bends = logs - (logs[:, :1] * (1 - _QUARTERS) + logs[:, -1:] * _QUARTERS)
    is_quoted = np.isin(years, np.ceil(maturities[maturities % 1 > 0]))
    return np.column_stack([rows, bends[:, 1:-1] * is_quoted[:, None]])


def curve_parameters(default: str | None, help: str, *, within_years: bool = False) -> tuple[Parameter, ...]:
    without_file = {"curve": (None, BUNDESBANK_2013)}
    qualifiers = (
        Text("curve_region", "Euro", "Region, sheet or column to read from a file of curves", unused_if=without_file),
        Choice(
            "curve_adjustment",
            "no_va",
            "Sheet to read from an EIOPA workbook: without or with the volatility adjustment",
            options={"no_va": 0, "with_va": 1},
            unused_if=without_file,
        ),
        Choice(
            "curve_compounding",
            "annual",
            "Compounding of the rates in a table of maturity and rate",
            options={"annual": 0, "continuous": 1},
            unused_if=without_file,
        ),
        Date(
            "curve_date",
            None,
            "Date to read from a history of curves; none is the valuation date if there is one, else the latest",
            tenors=False,
            or_latest=True,
            unused_if=without_file,
        ),
    )
    names = (*(qualifier.name for qualifier in qualifiers), "valuation_date")
    load = partial(load_curve, within_years=within_years)
    return Table("curve", default, help, load=load, built_in=(BUNDESBANK_2013,), qualifiers=names), *qualifiers


def refuse_short_curve(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray], *maturities: str) -> None:
    """Raise if in any cell one of the named maturities lies beyond the cell's curve."""
    # The appended length serves index -1, a cell with no curve.
    lengths = np.append(np.isfinite(tables["curve"][..., :1]).sum(axis=(1, 2)), np.inf)[fields["curve"]]
    for name in maturities:
        needed, covered = np.broadcast_arrays(fields[name], lengths)
        if (short := needed > covered).any():
            raise InputError(
                f"{name} = {needed[short][0]:g} lies beyond the curve, whose last whole year is {covered[short][0]:g}; "
                f"give a curve that reaches {math.ceil(needed[short][0])} years, or a shorter {name}"
            )
