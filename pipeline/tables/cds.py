"""A CDS curve from a table of tenor and spread."""

from pathlib import Path

import numpy as np

from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.tables.reader import read_table

MAX_TENORS = 200

_TENOR = Number("tenor", 1, "Years of protection", unit=Unit.YEARS, low=1e-3, high=100)
# Stopping short of 100% keeps a column of bare percentages or basis points from being read as fractions.
_SPREAD = Number("spread", 0.01, "Par spread", unit=Unit.BASIS_POINTS, low=1e-6, high=1, below_high=True)
_ALIASES = {
    **dict.fromkeys(("tenors", "maturity", "maturities", "term", "year", "years"), "tenor"),
    **dict.fromkeys(("spreads", "cds", "cds_spread", "par_spread", "mid", "quote", "rate"), "spread"),
}


def read_cds(path: Path) -> np.ndarray:
    """Rows of (tenor, spread), by rising tenor."""
    table = read_table(path, required=("tenor", "spread"), aliases=_ALIASES)
    if len(table.rows) > MAX_TENORS:
        raise table.error(table.rows[MAX_TENORS], "tenor", f"a CDS curve can have {MAX_TENORS} tenors; remove some")
    tenors, spreads = table.distinct_values(_TENOR), table.values(_SPREAD)
    return np.array(sorted(zip(tenors, spreads, strict=True)), np.float64)
