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
from cocogrid.kernels.short_selling.returns import Collar, Return, conversion_return, short_return
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import asset_level, read_bank
from cocogrid.kernels.structural.straight import straight_hazard
from cocogrid.kernels.structural.terms import Conversion

_WORTHLESS = 1e-10  # equity below this is rounding
_RISKLESS = 1e-3  # a smaller deviation is too near its own error to divide by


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
        status, campaign, issuer, averaging = _read(cell)
        result.status = status.value
        if status != Status.OK:
            continue
        if wants_short and (short_inputs is None or short_inputs != (campaign, issuer, cell.stop_loss)):
            short, short_inputs = short_return(campaign, issuer, cell.stop_loss), (campaign, issuer, cell.stop_loss)
        if wants_conversion and (conversion_inputs is None or conversion_inputs != (campaign, issuer, averaging)):
            conversion, precise = _from_conversion(campaign, issuer, averaging)
            conversion_inputs = (campaign, issuer, averaging)
        _report(result, conversion, short, cell.short_size)
        if not (precise and short.precise):
            result.status = Status.IMPRECISE.value


@entry_point
def sharpe_ratios(cells: Records, out: Records, wanted: Record) -> None:
    """Li 2015, figure 3.6."""
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        status, campaign, issuer, averaging = _read(cell)
        if status == Status.OK:
            precise, least_deviation = True, math.inf
            if wanted.short_sharpe:
                short = short_return(campaign, issuer, cell.stop_loss)
                result.short_sharpe = _sharpe(short.mean, short.deviation, cell.rate)
                precise, least_deviation = short.precise, short.deviation
            if wanted.conversion_sharpe:
                gain, gain_is_precise = _from_conversion(campaign, issuer, averaging)
                result.conversion_sharpe = ratio = _sharpe(gain.mean, gain.deviation, cell.rate)
                # A bound, which holds however the two errors are correlated.
                result.conversion_sharpe_se = (gain.mean_error + abs(ratio) * gain.deviation_error) / gain.deviation
                precise, least_deviation = precise and gain_is_precise, min(least_deviation, gain.deviation)
            status = Status.OK if precise else Status.IMPRECISE
            status = Status.NOT_APPLICABLE if least_deviation < _RISKLESS else status
        result.status = status.value


@linked
def _sharpe(mean: float, deviation: float, rate: float) -> float:
    return math.nan if deviation < _RISKLESS else (mean - rate) / deviation


@linked
def _read(cell: Record) -> tuple[Status, Campaign, Issuer, Averaging]:
    """The rest means nothing unless the status is OK."""
    bank = read_bank(cell)
    status, issuer = coco_issuer(bank, cell)
    campaign, at_issue = read_campaign(cell, issuer), math.nan
    floor = cell.conversion_price if cell.conversion == Conversion.FLOORED else 0.0
    cap = math.inf if math.isnan(cell.conversion_cap) else cell.conversion_cap
    if status == Status.OK:
        status = Status.INVALID_TERMS if floor > cap else _campaign_status(campaign, issuer, cell.stop_loss)
        at_issue = (bank.assets - 1.0) / equity(issuer, issuer.level)
    collar = Collar(floor * at_issue, cap * at_issue)
    return status, campaign, issuer, Averaging(cell.averaging_days, collar, cell.paths, cell.seed)


@linked
def _campaign_status(campaign: Campaign, issuer: Issuer, stop_loss: float) -> Status:
    if not 0.0 < campaign.start < math.inf:
        return Status.INVALID_TERMS
    stop_price = stop_loss * equity(issuer, issuer.level * math.exp(campaign.start))
    has_price = equity(issuer, issuer.level) > _WORTHLESS
    return Status.OK if has_price and rises_beyond(issuer, stop_price) else Status.NOT_APPLICABLE


@linked
def _from_conversion(campaign: Campaign, issuer: Issuer, averaging: Averaging) -> tuple[Estimate, bool]:
    one_day = conversion_return(campaign, averaging.collar if averaging.days == 1 else Collar(0.0, math.inf))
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
