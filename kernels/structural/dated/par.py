"""Par coupons of the dated senior bond and CoCo.

The law of conversion depends only on the total of spreads, and the law of seizure only on the senior spread. A climb
on coarse meshes finds the lowest solution roughly. Newton's method then follows it to meshes twice as fine each time,
until two in a row agree.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.passage_times import Law, passage_law, plan_mesh
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.asset_falls import fall_to_trigger
from cocogrid.kernels.structural.bank import coupon_scale
from cocogrid.kernels.structural.dated.settlement import Contract, Settlement, fall_to_seizure, settle
from cocogrid.kernels.structural.dated.timing import average, convolve
from cocogrid.kernels.structural.lowest_spread import climb, start_climb
from cocogrid.kernels.structural.terms import Conversion

# Halving the spacing cuts the error about sixteen-fold, so meshes that agree this well leave well under 0.1 bp.
SPREAD_AGREEMENT = 3e-5
_LOSS_AGREEMENT = 1e-4
_USUAL_ERROR = 3e-4  # of a spread on the coarsest mesh, relative to itself
_COARSEST, _FINEST = 1.0, 16.0
_MAX_NEWTON_STEPS = 16
# Relative changes of a spread: one that ends a climb, one after which Newton's step is final, and a derivative's.
_ROUGH, _SETTLED, _BUMP = 5e-4, 5e-3, 1e-6
_NEGLIGIBLE_SPREAD = 1e-8
# Coupons of this many times the liabilities each year convert the bond within minutes.
_HIGHEST_SPREADS = 1e5


class DatedPar(NamedTuple):
    status: Status  # the other fields mean nothing unless it is OK or IMPRECISE
    senior_spread: float
    coco_spread: float
    spreads: float  # of both bonds, weighted by their shares of the liabilities
    settlement: Settlement
    fineness: float


@linked
def solve_dated(contract: Contract, agreement: float) -> DatedPar:
    """The lowest coupons at which both bonds are worth par. `terms_status` must be OK.

    Meshes are refined until the spreads change by less than `agreement`.
    """
    spreads, senior_spread = _rough_par(contract)
    status = Status.NO_PAR_COUPON if spreads == math.inf else Status.NUMERICAL_FAILURE
    best = DatedPar(status, math.nan, math.nan, math.nan, Settlement(math.nan, math.nan, math.nan, math.nan), math.nan)
    fineness = _COARSEST
    for _ in range(_MAX_NEWTON_STEPS):
        if not (abs(spreads) < 2.0 * _HIGHEST_SPREADS and math.isfinite(senior_spread) and fineness <= _FINEST):
            break
        par = newton_step(contract, spreads, senior_spread, fineness)
        size = abs(spreads) + abs(senior_spread)
        if abs(par.spreads - spreads) + abs(par.senior_spread - senior_spread) < _SETTLED * size + _NEGLIGIBLE_SPREAD:
            if _agree(par, best, agreement):
                return DatedPar(Status.OK, *par[1:])
            best, fineness = par, 2.0 * fineness
        spreads, senior_spread = par.spreads, par.senior_spread
    return best


@linked
def _agree(fine: DatedPar, coarse: DatedPar, agreement: float) -> bool:
    largest = max(abs(fine.coco_spread), abs(fine.senior_spread))
    return (
        _USUAL_ERROR * largest < agreement * coarse.fineness**4  # or the two agree only by chance
        and abs(fine.coco_spread - coarse.coco_spread) < agreement
        and abs(fine.senior_spread - coarse.senior_spread) < agreement
        and abs(fine.settlement.coco_loss - coarse.settlement.coco_loss) < _LOSS_AGREEMENT
        and abs(fine.settlement.senior_loss - coarse.settlement.senior_loss) < _LOSS_AGREEMENT
    )


@linked
def _required(contract: Contract, found: Settlement) -> tuple[float, float]:
    """The total of spreads, and the senior spread, that would pay for these losses."""
    senior_spread = found.hazard * found.senior_loss
    return contract.bank.senior * senior_spread + contract.bank.junior * found.hazard * found.coco_loss, senior_spread


@linked
def _is_rough_root(trial: float, next_trial: float) -> bool:
    return abs(next_trial - trial) <= _ROUGH * abs(trial) + 0.1 * _NEGLIGIBLE_SPREAD


@linked
def _rough_par(contract: Contract) -> tuple[float, float]:
    """The total of spreads (inf if there is no par) and the senior spread."""
    bank, senior_start = contract.bank, 0.0
    search = start_climb(0.0, coupon_scale(bank))
    while True:
        spreads = search.trial
        fall = fall_to_trigger(bank, contract.terms.trigger_level, spreads)
        conversion = passage_law(fall, plan_mesh(fall, contract.maturity, bank.rate, _COARSEST))
        senior_spread, found = _rough_senior(contract, conversion, senior_start)
        shortfall = spreads - _required(contract, found)[0]
        search = climb(search, shortfall if math.isfinite(senior_spread) else math.nan)
        if search.trial > _HIGHEST_SPREADS or senior_spread == math.inf:
            return math.inf, senior_spread
        if search.done or _is_rough_root(spreads, search.trial):
            return search.trial, senior_spread
        if shortfall < 0.0:
            senior_start = senior_spread


@linked
def _rough_senior(contract: Contract, conversion: Law, start: float) -> tuple[float, Settlement]:
    """The lowest senior spread that is at par under this law of conversion."""
    search = start_climb(start, coupon_scale(contract.bank) + abs(start))
    while True:
        spread = search.trial
        fall = fall_to_seizure(contract, spread)
        seizure = passage_law(fall, plan_mesh(fall, contract.maturity, 0.0, _COARSEST))
        timing = convolve(conversion, seizure, contract.bank.rate)
        found = settle(contract, timing, spread)[0]
        # Coupons earned after conversion also count, so this gives the climb the slope near 1 that it starts from.
        slope = 1.0 + found.hazard * (1.0 - contract.terms.senior_fraction) * average(timing, timing.seizure_annuity)
        search = climb(search, (spread - found.hazard * found.senior_loss) / slope)
        if search.done or _is_rough_root(spread, search.trial):
            return search.trial, found
        if search.trial > 1e3 * _HIGHEST_SPREADS:
            return math.inf, found


@linked
def newton_step(contract: Contract, spreads: float, senior_spread: float, fineness: float) -> DatedPar:
    """One step towards par on meshes of this fineness. Its status is IMPRECISE, as nothing has confirmed it yet."""
    bank, terms, maturity = contract
    total_bump = _BUMP * (coupon_scale(bank) + abs(spreads))
    senior_bump = _BUMP * (coupon_scale(bank) + abs(senior_spread))
    fall = fall_to_trigger(bank, terms.trigger_level, spreads)
    mesh = plan_mesh(fall, maturity, bank.rate, fineness)
    conversion = passage_law(fall, mesh)
    sooner_conversion = passage_law(fall_to_trigger(bank, terms.trigger_level, spreads + total_bump), mesh)
    fall = fall_to_seizure(contract, senior_spread)
    mesh = plan_mesh(fall, maturity, 0.0, fineness)
    seizure = passage_law(fall, mesh)
    sooner_seizure = passage_law(fall_to_seizure(contract, senior_spread + senior_bump), mesh)

    here = settle(contract, convolve(conversion, seizure, bank.rate), senior_spread)[0]
    by_total = settle(contract, convolve(sooner_conversion, seizure, bank.rate), senior_spread)[0]
    by_senior = settle(contract, convolve(conversion, sooner_seizure, bank.rate), senior_spread + senior_bump)[0]

    # Cramer's rule, for how many of each bump close both gaps between the required spreads and the given ones.
    total, senior = _required(contract, here)
    first, second = _required(contract, by_total), _required(contract, by_senior)
    a, b = total_bump - (first[0] - total), total - second[0]
    c, d = senior - first[1], senior_bump - (second[1] - senior)
    total_bumps = ((total - spreads) * d - b * (senior - senior_spread)) / (a * d - b * c)
    senior_bumps = (a * (senior - senior_spread) - (total - spreads) * c) / (a * d - b * c)

    found = _moved(_moved(here, here, by_total, total_bumps), here, by_senior, senior_bumps)
    at_most_par = terms.conversion != Conversion.FIXED and math.isnan(terms.cap)
    if terms.senior_fraction == 0.0 or (at_most_par and terms.senior_writedown_ratio * terms.writedown >= 0.0):
        # The senior bond cannot gain, and its loss may be far smaller than the error, whose sign must not count.
        found = Settlement(found.hazard, max(found.senior_loss, 0.0), found.coco_loss, found.old_equity)
    total, senior = _required(contract, found)
    return DatedPar(Status.IMPRECISE, senior, found.hazard * found.coco_loss, total, found, fineness)


@linked
def _moved(start: Settlement, before: Settlement, after: Settlement, times: float) -> Settlement:
    return Settlement(
        start.hazard + times * (after.hazard - before.hazard),
        start.senior_loss + times * (after.senior_loss - before.senior_loss),
        start.coco_loss + times * (after.coco_loss - before.coco_loss),
        start.old_equity + times * (after.old_equity - before.old_equity),
    )
