"""The reduced-form model's stage, with the three-step calibration of Shang (2013, section 6.1)."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.market.legs import (
    LEAST_LATTICE_ANNUITY,
    Legs,
    conversion_loss,
    par_coupon,
    record_price,
    slope_and_curvature,
    worth,
)
from cocogrid.kernels.market.schedule import schedule
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.reduced_form.case_study import DEFAULT_SHARE
from cocogrid.kernels.reduced_form.hazard import Discounting, Share, chance_of_falling, discounted_legs, is_affordable
from cocogrid.kernels.status import Status

# The calibration divides by the chance of default, and means nothing where the share price all but rules it out.
LEAST_DEFAULT_CHANCE = 1e-6
_LEAST_LOG_HAZARD, _MOST_LOG_HAZARD = -700.0, 9.0
_BUMP, _SPOT_BUMP = 1e-5, 3e-4


@linked
def _share(cell: Record, volatility: float, rate: float) -> Share:
    drift = rate - cell.dividend - 0.5 * volatility**2 * cell.martingale
    return Share(schedule(cell.maturity, cell.steps_per_year), drift, volatility, cell.jump_rate, cell.jump_size)


@linked
def _hazard_base(cell: Record) -> float:
    """The paper's is half of the ordinary bond's hazard. The cap leaves the slope a part of a very thin spread."""
    if not math.isnan(cell.hazard_base):
        return cell.hazard_base
    spread = min(0.5 * (cell.vanilla_yield - cell.rate), 0.75 * (math.log1p(cell.vanilla_yield) - cell.rate))
    return spread / (1.0 - cell.recovery) if spread >= 0.0 else math.nan


@linked
def _vanilla_excess(cell: Record, share: Share, log_hazard: float) -> float:
    """The ordinary bond's value less par, given the hazard that the share price adds today."""
    loss = 1.0 - cell.recovery
    rate = Discounting(cell.rate + loss * _hazard_base(cell), loss * math.exp(log_hazard))
    return worth(discounted_legs(share, schedule(cell.maturity, 1.0), rate), cell.vanilla_yield) - 1.0


@linked
def _vanilla_slope(cell: Record, share: Share) -> float:
    """Sought in logs, because a share price that is sure to collapse needs only a minute slope. NaN if none fits."""
    near = far = math.log(0.02)
    at_near = at_far = _vanilla_excess(cell, share, near)
    stride = math.copysign(1.0, at_near)
    while at_far * stride > 0.0 and _LEAST_LOG_HAZARD < far < _MOST_LOG_HAZARD:
        near, at_near, far, stride = far, at_far, far + stride, 3.0 * stride
        at_far = _vanilla_excess(cell, share, far)
    search = bracket(near, at_near, far, at_far, 1e-12)
    while not search.done:
        search = narrow(search, _vanilla_excess(cell, share, search.trial))
    return math.exp(search.root) * cell.spot


@linked
def _calibrated_slope(cell: Record, share: Share) -> tuple[float, Status]:
    """The ordinary bond's slope, scaled by the chance of conversion over that of default where default can happen."""
    default_share = DEFAULT_SHARE if math.isnan(cell.default_price) else cell.default_price / cell.spot
    slope = _vanilla_slope(cell, share) if default_share < 1.0 else math.nan
    if math.isnan(slope):
        return slope, Status.NO_CALIBRATION
    default, default_is_precise = chance_of_falling(share, -math.log(default_share))
    if default <= LEAST_DEFAULT_CHANCE:
        return slope, Status.IMPRECISE
    conversion, is_precise = chance_of_falling(share, math.log(cell.spot / cell.trigger_price))
    return slope * conversion / default, Status.OK if is_precise and default_is_precise else Status.IMPRECISE


@linked
def _legs(cell: Record, hazard: float, volatility: float, rate: float) -> Legs:
    loss = conversion_loss(cell)
    discounting = Discounting(rate + cell.liquidity_premium + loss * _hazard_base(cell), loss * hazard)
    return discounted_legs(_share(cell, volatility, rate), schedule(cell.maturity, cell.coupon_frequency), discounting)


@linked
def _record_greeks(cell: Record, out: Record, wanted: Record, hazard: float, coupon: float) -> None:
    """Central differences at a fixed slope. The spot acts through the hazard alone."""
    volatility, rate = cell.volatility, cell.rate
    if wanted.delta or wanted.gamma:
        up = worth(_legs(cell, hazard / (1.0 + _SPOT_BUMP), volatility, rate), coupon)
        down = worth(_legs(cell, hazard / (1.0 - _SPOT_BUMP), volatility, rate), coupon)
        out.delta, out.gamma = slope_and_curvature(down, out.price, up, _SPOT_BUMP * cell.spot)
    out.vega = out.rho = 0.0
    for bump in (_BUMP, -_BUMP):
        if wanted.vega:
            out.vega += worth(_legs(cell, hazard, volatility + bump, rate), coupon) / (2.0 * bump)
        if wanted.rho:
            out.rho += worth(_legs(cell, hazard, volatility, rate + bump), coupon) / (2.0 * bump)


@linked
def _price_cell(cell: Record, out: Record, wanted: Record) -> None:
    share = _share(cell, cell.volatility, cell.rate)
    if not is_affordable(share, schedule(cell.maturity, cell.coupon_frequency)):
        out.status = Status.NUMERICAL_FAILURE
        return
    out.fitted_base = base = _hazard_base(cell)
    if math.isnan(base):
        out.status = Status.NO_CALIBRATION
        return
    slope, fit = _calibrated_slope(cell, share) if math.isnan(cell.hazard_slope) else (cell.hazard_slope, Status.OK)
    if fit == Status.NO_CALIBRATION:
        out.status = fit
        return

    out.fitted_slope, hazard = slope, slope / cell.spot
    if wanted.conversion_probability:
        survival = discounted_legs(share, schedule(cell.maturity, 1.0), Discounting(base, hazard)).principal
        out.conversion_probability = max(1.0 - survival, 0.0)
    if conversion_loss(cell) * slope < 0.0:  # a gain that compounds at one over the share price has no finite mean
        out.status = Status.INVALID_TERMS
        return
    legs = _legs(cell, hazard, cell.volatility, cell.rate)
    coupon = record_price(out, cell, legs, par_coupon(legs, LEAST_LATTICE_ANNUITY))
    if not math.isnan(coupon):
        _record_greeks(cell, out, wanted, hazard, coupon)
    if out.status == Status.OK.value:
        out.status = fit


@entry_point
def price(cells: Records, out: Records, wanted: Record) -> None:
    for index in range(cells.size):
        if cells[index].spot <= cells[index].trigger_price:
            out[index].status = Status.ALREADY_TRIGGERED
        else:
            _price_cell(cells[index], out[index], wanted)
