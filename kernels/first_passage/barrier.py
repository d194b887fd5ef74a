"""The barrier that fits a capital ratio and a share price (Shang 2013, appendix B, steps 1 to 3)."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.first_passage.bootstrap import (
    Firm,
    Volatilities,
    bootstrap,
    cds_spread,
    default_probability,
    fit_status,
    level_at,
    read_firm,
    variance_over,
)
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.status import Status

# The shape acts through its product with the log distance to default, so that bounds the search.
_STEEPEST = 20.0
_EQUITY_TOLERANCE = 1e-9


@linked
def equity_value(firm: Firm, fitted: Volatilities) -> float:
    """A call on the firm, struck at the barrier at the last tenor, that default knocks out."""
    curve, tenor = Volatilities(fitted.tenors, fitted.levels, 0.0), fitted.tenors[-1]
    # With the firm as numeraire, its log drifts faster by its variance.
    weighted = Firm(firm.barrier, firm.barrier_shape + 1.0, firm.rate, firm.recovery)
    strike = firm.barrier * math.exp(-firm.barrier_shape * variance_over(curve, tenor, tenor))
    return 1.0 - default_probability(weighted, curve, tenor) - strike * (1.0 - default_probability(firm, curve, tenor))


@linked
def _excess_equity(cell: Record, quotes: np.ndarray, shape: float) -> float:
    """Equity rises with the shape, so one too steep to fit the quotes counts as overshooting."""
    firm = Firm(cell.barrier, shape, cell.rate, cell.recovery)
    curve, complete = bootstrap(firm, quotes, 0.0)
    return equity_value(firm, curve) - cell.spot / cell.assets_per_share if complete else math.copysign(1.0, shape)


@linked
def _fitted_shape(cell: Record, quotes: np.ndarray) -> float:
    """NaN if there is none. Without a shape, equity is exactly one less the barrier."""
    excess = 1.0 - cell.barrier - cell.spot / cell.assets_per_share
    if abs(excess) < 1e-3 * _EQUITY_TOLERANCE:
        return 0.0
    far = math.copysign(_STEEPEST / math.log(cell.barrier), -excess)
    search = bracket(0.0, excess, far, _excess_equity(cell, quotes, far), 1e-12)
    while not search.done:
        search = narrow(search, _excess_equity(cell, quotes, search.trial))
    if math.isnan(search.root) or not abs(_excess_equity(cell, quotes, search.root)) < _EQUITY_TOLERANCE:
        return math.nan
    return search.root


@linked
def _debt_share(cell: Record, capital_ratio: float) -> float:
    """The barrier over the firm's value, at this capital ratio."""
    return 1.0 - cell.rwa_density * (capital_ratio - cell.liquidation)


@linked
def fit_barrier(cell: Record, cds: np.ndarray) -> Status:
    """Overwrite the cell's barrier and its shape, where it has a capital ratio or a share price to fit them to."""
    if not math.isnan(cell.capital_ratio):
        cell.barrier = _debt_share(cell, cell.capital_ratio)
    if not 0.0 < cell.barrier < 1.0:
        return Status.INVALID_TERMS
    if not math.isnan(cell.spot):
        cell.barrier_shape = _fitted_shape(cell, cds[cell.cds])
    return Status.NO_CALIBRATION if math.isnan(cell.barrier_shape) else Status.OK


@linked
def fit_trigger(cell: Record) -> Status:
    """Likewise for its trigger."""
    if not math.isnan(cell.trigger_ratio):
        if cell.trigger_ratio < cell.liquidation:
            return Status.INVALID_TERMS
        cell.trigger = 1.0 / max(_debt_share(cell, cell.trigger_ratio), 1e-300)
    is_breached = cell.barrier * cell.trigger >= 1.0 or cell.capital_ratio <= cell.trigger_ratio
    return Status.ALREADY_TRIGGERED if is_breached else Status.OK


@entry_point
def calibration(cells: Records, out: Records, cds: np.ndarray) -> None:
    cells = cells.copy()  # the fit overwrites them
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        status = fit_barrier(cell, cds)
        if status == Status.OK:
            firm = read_firm(cell)
            curve, complete = bootstrap(firm, cds[cell.cds], cell.volatility_shift)
            result.fitted_tenor = curve.tenors[-1] if curve.tenors.size else 0.0
            result.fitted_barrier, result.fitted_barrier_shape = firm.barrier, firm.barrier_shape
            result.equity_value = equity_value(firm, curve) if complete else math.nan
            status = fit_status(curve, complete, cell.maturity)
            if status == Status.OK:
                result.firm_volatility = level_at(curve, cell.maturity)[0]
                result.cds_spread = cds_spread(firm, curve, cell.maturity)
                result.default_probability = default_probability(firm, curve, cell.maturity)
        result.status = status
