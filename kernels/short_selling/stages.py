"""The entry points of the `short-selling` model."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.short_selling.averaging import Averaging, Estimate, averaged_return
from cocogrid.kernels.short_selling.campaign import Campaign, read_campaign
from cocogrid.kernels.short_selling.issuer import (
    Issuer,
    coco_issuer,
    equity,
    hedge_ratio,
    rises_beyond,
    straight_issuer,
)
from cocogrid.kernels.short_selling.returns import Return, conversion_return, short_return
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import asset_level, read_bank
from cocogrid.kernels.structural.straight import straight_hazard
from cocogrid.kernels.structural.terms import Conversion

_WORTHLESS = 1e-10  # equity below this is rounding


@entry_point
def hedges(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        bank, opening = read_bank(cell), asset_level(cell.short_level, cell.rwa_density)
        status, issuer = coco_issuer(bank, cell)
        if status == Status.OK:
            straight = straight_issuer(bank, straight_hazard(bank))
            has_straight = math.isfinite(straight.coupons)
            result.hedge_ratio = hedge_ratio(issuer, issuer.level)
            result.straight_hedge_ratio = hedge_ratio(straight, issuer.level) if has_straight else math.nan
            if issuer.level < opening < math.inf:
                result.hedge_ratio_at_short = hedge_ratio(issuer, opening)
                result.straight_hedge_ratio_at_short = hedge_ratio(straight, opening) if has_straight else math.nan
                status = Status.OK if has_straight else Status.NO_STRAIGHT_COUPON
            else:
                status = Status.INVALID_TERMS
        result.status = status.value


@entry_point
def returns(cells: Records, out: Records, wanted: Record) -> None:
    wants_total = wanted.total_return
    wants_conversion = wants_total or wanted.conversion_return or wanted.conversion_return_std
    wants_short = wants_total or wanted.short_return or wanted.short_return_std or wanted.stop_loss_probability
    # Neighbouring cells often differ only in what one of the two returns ignores, so each is kept with its inputs.
    short_inputs, conversion_inputs = None, None
    short = Return(math.nan, math.nan, math.nan, True)
    conversion, precise = Estimate(math.nan, math.nan, math.nan, math.nan), True
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        bank = read_bank(cell)
        status, issuer = coco_issuer(bank, cell)
        campaign = read_campaign(cell, issuer)
        if status == Status.OK:
            status = _campaign_status(campaign, issuer, cell.stop_loss)
        result.status = status.value
        if status != Status.OK:
            continue
        floor = cell.conversion_price * (bank.assets - 1.0) if cell.conversion == Conversion.FLOORED else 0.0
        averaging = Averaging(cell.averaging_days, floor / equity(issuer, issuer.level), cell.paths, cell.seed)
        if wants_short and (short_inputs is None or short_inputs != (campaign, issuer, cell.stop_loss)):
            short, short_inputs = short_return(campaign, issuer, cell.stop_loss), (campaign, issuer, cell.stop_loss)
        if wants_conversion and (conversion_inputs is None or conversion_inputs != (campaign, issuer, averaging)):
            conversion, precise = _from_conversion(campaign, issuer, averaging)
            conversion_inputs = (campaign, issuer, averaging)
        _report(result, conversion, short, cell.short_size)
        if not (precise and short.precise):
            result.status = Status.IMPRECISE.value


@linked
def _campaign_status(campaign: Campaign, issuer: Issuer, stop_loss: float) -> Status:
    if not 0.0 < campaign.start < math.inf:
        return Status.INVALID_TERMS
    stop_price = stop_loss * equity(issuer, issuer.level * math.exp(campaign.start))
    has_price = equity(issuer, issuer.level) > _WORTHLESS
    return Status.OK if has_price and rises_beyond(issuer, stop_price) else Status.NOT_APPLICABLE


@linked
def _from_conversion(campaign: Campaign, issuer: Issuer, averaging: Averaging) -> tuple[Estimate, bool]:
    one_day = conversion_return(campaign, averaging.floor if averaging.days == 1 else 0.0)
    if averaging.days == 1:
        return Estimate(one_day.mean, 0.0, one_day.deviation, 0.0), one_day.precise
    return averaged_return(campaign, issuer, averaging, one_day), one_day.precise


@linked
def _report(result: Record, conversion: Estimate, short: Return, short_size: float) -> None:
    result.conversion_return, result.conversion_return_se = conversion.mean, conversion.mean_error
    result.conversion_return_std, result.conversion_return_std_se = conversion.deviation, conversion.deviation_error
    result.short_return, result.short_return_std = short.mean, short.deviation
    result.stop_loss_probability = short.ceiling_probability
    result.total_return = (conversion.mean + short_size * short.mean) / (1.0 + short_size)  # Li 2015, eq. 3.18
    result.total_return_se = conversion.mean_error / (1.0 + short_size)
