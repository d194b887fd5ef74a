"""Firm volatilities that reprice a CDS curve, in the first-passage model of Shang (2013, appendix B)."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, entry_point, linked
from cocogrid.kernels.market.hitting import passage
from cocogrid.kernels.market.schedule import SAME_DAY, period_end, period_length, schedule
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.status import Status

HIGHEST_VOLATILITY = 5.0


class Firm(NamedTuple):
    """A firm of value one, which defaults on touching its barrier."""

    barrier: float
    barrier_shape: float
    rate: float
    recovery: float


class Volatilities(NamedTuple):
    """Each level holds up to its tenor, and the last one for ever."""

    tenors: np.ndarray
    levels: np.ndarray
    shift: float


@linked
def read_firm(cell: Record) -> Firm:
    return Firm(cell.barrier, cell.barrier_shape, cell.rate, cell.recovery)


@linked
def variance_over(curve: Volatilities, end: float, length: float) -> float:
    """Periods of one length within one segment get the same bits, so that their steps can share a transition."""
    total = 0.0
    for segment in range(curve.levels.size):
        early = curve.tenors[segment - 1] - (end - length) if segment > 0 else 0.0
        late = end - curve.tenors[segment] if segment < curve.levels.size - 1 else 0.0
        total += (curve.levels[segment] + curve.shift) ** 2 * max(length - max(early, 0.0) - max(late, 0.0), 0.0)
    return total


@linked
def default_probability(firm: Firm, curve: Volatilities, time: float) -> float:
    deviation = math.sqrt(variance_over(curve, time, time))
    if deviation < 1e-100:
        return 0.0
    return passage(-math.log(firm.barrier) / deviation, (firm.barrier_shape - 0.5) * deviation).hit


@linked
def cds_spread(firm: Firm, curve: Volatilities, tenor: float) -> float:
    """Both legs pay yearly in arrears, and a default owes half of its period's premium."""
    dates = schedule(tenor, 1.0)
    protection = premium = before = 0.0
    for index in range(dates.periods):
        time = period_end(dates, index)
        discount, after = math.exp(-firm.rate * time), default_probability(firm, curve, time)
        protection += discount * (after - before)
        premium += discount * period_length(dates, index) * (1.0 - 0.5 * (before + after))
        before = after
    return (1.0 - firm.recovery) * protection / premium


@linked
def _spread_at(firm: Firm, curve: Volatilities, level: float) -> float:
    """To the curve's last tenor, once its last volatility is set to `level`."""
    curve.levels[-1] = level
    return cds_spread(firm, curve, curve.tenors[-1])


@linked
def bootstrap(firm: Firm, quotes: np.ndarray, shift: float) -> tuple[Volatilities, bool]:
    """The levels for rows of (tenor, spread), up to the first that none can reprice; and whether all were fitted."""
    tenors, levels = np.empty(quotes.shape[0]), np.empty(quotes.shape[0])
    fitted, complete = 0, True
    while complete and fitted < quotes.shape[0] and not math.isnan(quotes[fitted, 0]):
        tenors[fitted], quote = quotes[fitted, 0], quotes[fitted, 1]
        curve = Volatilities(tenors[: fitted + 1], levels[: fitted + 1], 0.0)
        lowest, highest = _spread_at(firm, curve, 0.0), _spread_at(firm, curve, HIGHEST_VOLATILITY)
        search = bracket(0.0, lowest - quote, HIGHEST_VOLATILITY, highest - quote, 1e-15)
        while not search.done:
            search = narrow(search, _spread_at(firm, curve, search.trial) - quote)
        levels[fitted] = search.root
        complete = not math.isnan(search.root)
        fitted += complete
    return Volatilities(tenors[:fitted], levels[:fitted], shift), complete


@linked
def level_at(curve: Volatilities, time: float) -> tuple[float, float]:
    """The volatility just before `time`, and the lowest until then."""
    level = lowest = curve.levels[0]
    for segment in range(1, curve.levels.size):
        if curve.tenors[segment - 1] < time - SAME_DAY:
            level = curve.levels[segment]
            lowest = min(lowest, level)
    return level + curve.shift, lowest + curve.shift


@linked
def fit_status(curve: Volatilities, complete: bool, maturity: float) -> Status:
    if not complete:
        return Status.NO_CALIBRATION
    return Status.INVALID_TERMS if level_at(curve, maturity)[1] < 0.0 else Status.OK


@entry_point
def first_misfit(firm: Firm, quotes: np.ndarray) -> tuple[int, float, float]:
    """The first row that cannot be fitted, or -1, and the lowest and highest spread that it could have had."""
    fitted, complete = bootstrap(firm, quotes, 0.0)
    if complete:
        return -1, math.nan, math.nan
    row = fitted.levels.size
    curve = Volatilities(np.empty(row + 1), np.zeros(row + 1), 0.0)
    for segment in range(row + 1):
        curve.tenors[segment] = quotes[segment, 0]
        curve.levels[segment] = fitted.levels[segment] if segment < row else 0.0
    return row, _spread_at(firm, curve, 0.0), _spread_at(firm, curve, HIGHEST_VOLATILITY)
