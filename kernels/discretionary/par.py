"""The intensity and par spreads that go with a contract, on grids refined until the spreads stand still."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked, linked_inline
from cocogrid.kernels.discretionary.bonds import Spreads, par_spreads, total_coupons
from cocogrid.kernels.discretionary.choices import Anchor, Regulator
from cocogrid.kernels.discretionary.distribution import conversion_moments
from cocogrid.kernels.discretionary.intensity import Intensity, build_grid, log_distance
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank, asset_level, trigger_status

_FIRST_SPACING, _REFINEMENTS = 0.25, 6
# On the change from one grid to the next, of which the finer one's error is about a fifteenth.
_TOLERANCE, _RELATIVE_TOLERANCE, _NEGLIGIBLE = 2e-6, 1e-4, 1e-12
# In the log of the peak's distance, and of the mean's.
_PEAK_RANGE, _PEAK_TOLERANCE = 40.0, 5e-4
_MEAN_TOLERANCE, _MEAN_JUMP = 1e-7, 1e-2


class Discretion(NamedTuple):
    trigger_level: float
    uncertainty: float
    regulator: int
    anchor: int


class Par(NamedTuple):
    status: Status  # the other fields mean nothing unless it is OK or IMPRECISE
    spreads: Spreads
    intensity: Intensity
    spacing: float  # of the last grid


@linked_inline
def read_discretion(cell: Record) -> Discretion:
    return Discretion(asset_level(cell.trigger, cell.rwa_density), cell.uncertainty, cell.regulator, cell.anchor)


@linked
def solve_par(bank: Bank, discretion: Discretion, writedown: float) -> Par:
    status = trigger_status(bank, discretion.trigger_level)
    if status != Status.OK:
        return Par(status, Spreads(math.nan, math.nan), Intensity(math.nan, math.nan, False), math.nan)
    log_peak = log_distance(bank, discretion.trigger_level)
    if discretion.anchor == Anchor.MEAN:
        log_peak -= 2.0 * discretion.uncertainty**2
    coarse = par_on_grid(bank, discretion, writedown, log_peak, _FIRST_SPACING)
    for _ in range(_REFINEMENTS):
        log_peak = coarse.intensity.log_peak if coarse.status == Status.OK else log_peak
        fine = par_on_grid(bank, discretion, writedown, log_peak, 0.5 * coarse.spacing)
        if fine.status == coarse.status and (fine.status != Status.OK or _agree(coarse, fine)):
            return fine
        coarse = fine
    status = Status.IMPRECISE if coarse.status == Status.OK else coarse.status
    return Par(status, coarse.spreads, coarse.intensity, coarse.spacing)


@linked_inline
def _agree(coarse: Par, fine: Par) -> bool:
    senior, coco = fine.spreads
    change, size = abs(senior - coarse.spreads.senior) + abs(coco - coarse.spreads.coco), abs(senior) + abs(coco)
    same_peak = abs(fine.intensity.log_peak - coarse.intensity.log_peak) < _PEAK_TOLERANCE
    return same_peak and change < min(_TOLERANCE * max(size, 1.0), _RELATIVE_TOLERANCE * size + _NEGLIGIBLE)


@linked
def par_on_grid(bank: Bank, discretion: Discretion, writedown: float, log_peak: float, spacing: float) -> Par:
    """Under the `mean` anchor, `log_peak` is only a first guess."""
    too_big_to_fail = discretion.regulator == Regulator.TBTF
    if discretion.anchor == Anchor.MEAN:
        fitted = _fit_peak(bank, discretion, writedown, log_peak, spacing)
        if fitted.status != Status.OK or not too_big_to_fail:
            return fitted
        log_peak = fitted.intensity.log_peak
    intensity = Intensity(log_peak, discretion.uncertainty, too_big_to_fail)
    spreads = par_spreads(bank, build_grid(bank, intensity, spacing), writedown)
    return Par(_status_of(spreads), spreads, intensity, spacing)


@linked
def _fit_peak(bank: Bank, discretion: Discretion, writedown: float, log_peak: float, spacing: float) -> Par:
    """Move the peak until the `nsi` regulator, at its own par coupons, converts at the trigger on average."""
    miss, par = _mean_miss(bank, discretion, writedown, log_peak, spacing)
    # The mean's distance is about proportional to the peak's, so the first step usually just brackets the answer.
    step, before, miss_before = -1.1 * miss, log_peak, miss
    while miss * miss_before > 0.0 and abs(step) < _PEAK_RANGE:
        before, miss_before, log_peak, step = log_peak, miss, log_peak + step, 2.0 * step
        miss, par = _mean_miss(bank, discretion, writedown, log_peak, spacing)
    search = bracket(before, miss_before, log_peak, miss, 0.1 * _MEAN_TOLERANCE)
    while not search.done:
        miss, par = _mean_miss(bank, discretion, writedown, search.trial, spacing)
        search = narrow(search, miss)
    if par.status == Status.OK and not abs(miss) < _MEAN_JUMP * spacing**2:
        return Par(Status.NO_CALIBRATION, par.spreads, par.intensity, spacing)
    return par


@linked
def _mean_miss(
    bank: Bank, discretion: Discretion, writedown: float, log_peak: float, spacing: float
) -> tuple[float, Par]:
    """The log of the mean's distance from `liquidation` over the trigger's; zero if that is close enough."""
    intensity = Intensity(log_peak, discretion.uncertainty, False)
    grid = build_grid(bank, intensity, spacing)
    spreads = par_spreads(bank, grid, writedown)
    # A trial peak without par coupons must still point the way to the right one.
    coupons = total_coupons(bank, spreads) if math.isfinite(spreads.coco) else bank.rate
    target = (1.0 / bank.seizure_level - 1.0 / discretion.trigger_level) / bank.rwa_density
    miss = math.log(conversion_moments(bank, grid, coupons)[0].mean / target)
    return 0.0 if abs(miss) < _MEAN_TOLERANCE else miss, Par(_status_of(spreads), spreads, intensity, spacing)


@linked_inline
def _status_of(spreads: Spreads) -> Status:
    if math.isfinite(spreads.coco):
        return Status.OK
    return Status.NO_PAR_COUPON if spreads.coco == math.inf else Status.NUMERICAL_FAILURE
