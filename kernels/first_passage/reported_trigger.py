"""The value of a CoCo whose trigger is tested when the firm reports its value over its default barrier."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.first_passage.bootstrap import Volatilities, variance_over
from cocogrid.kernels.market.legs import Legs
from cocogrid.kernels.market.schedule import period_end, period_holding, period_length, schedule
from cocogrid.kernels.numerics.monitoring import Walk, follow, panel_width

# A barrier that grows by more than this, in logs, would magnify the lattice's rounding into the price.
_MOST_BARRIER_GROWTH = 18.0
_SLICES_PER_JUMP, _MOST_SLICES = 24, 96


class Jumps(NamedTuple):
    rate: float
    asset: float
    barrier: float


class Market(NamedTuple):
    """What the Greeks and the stress move. The bond's terms stay in the cell."""

    barrier: float
    rate: float
    curve: Volatilities
    jumps: Jumps


class Valuation(NamedTuple):
    legs: Legs
    conversion_probability: float


@linked
def _slices(cell: Record, market: Market, variances: np.ndarray) -> int:
    """Of a reporting period: enough to place a default among the coupons and jumps, and to keep the drift small."""
    jumps = max(market.jumps.rate, _weighted_rate(market.jumps)) / cell.reports_per_year
    needed = _SLICES_PER_JUMP * jumps if market.jumps.asset != market.jumps.barrier else 0.0
    for variance in variances:
        needed = max(needed, 4.0 * (cell.barrier_shape - 0.5) ** 2 * variance)
    group = 2 * min(math.ceil(cell.coupon_frequency / cell.reports_per_year), 12)
    return group * max(math.ceil(min(needed, _MOST_SLICES) / group), 1)


@linked
def _defaulted_within(absorbed: np.ndarray, share: float) -> float:
    """The chance of a default in the first `share` of a reporting period."""
    place = min(max(share, 0.0), 1.0) * absorbed.size
    index = min(int(place), absorbed.size - 1)
    before = absorbed[index - 1] if index else 0.0
    return before + (place - index) * (absorbed[index] - before)


@linked
def _walk(cell: Record, market: Market, jump_rate: float) -> Walk:
    """The log of the firm's value over its barrier, less the trigger's. The rate cancels out of it."""
    reports = schedule(cell.maturity, cell.reports_per_year)
    lengths, variances, drifts = np.empty(reports.periods), np.empty(reports.periods), np.empty(reports.periods)
    for index in range(reports.periods):
        lengths[index] = period_length(reports, index)
        variances[index] = variance_over(market.curve, period_end(reports, index), lengths[index])
        drifts[index] = (cell.barrier_shape - 0.5) * variances[index]
    return Walk(
        -math.log(market.barrier * cell.trigger),
        lengths,
        variances,
        drifts,
        jump_rate,
        market.jumps.asset - market.jumps.barrier,
        0.0 if math.isnan(cell.spiral_level) else math.log(cell.spiral_level / cell.trigger),
        cell.barrier * cell.spiral_level > 1.0,  # the cell's barrier, so that a Greek stays on one side
        -math.log(cell.trigger),
        _slices(cell, market, variances) if cell.ends_at_default else 0,
    )


@linked
def _weighted_rate(jumps: Jumps) -> float:
    """Shares pay in proportion to the barrier. Weighting paths by its jumps is a change of their rate (Esscher)."""
    return jumps.rate * math.exp(jumps.barrier)


@linked
def lattice_width(cell: Record, market: Market) -> tuple[float, bool]:
    return panel_width(_walk(cell, market, max(market.jumps.rate, _weighted_rate(market.jumps))))


@linked
def value(cell: Record, market: Market, width: float) -> Valuation:
    walk, weighted_rate = _walk(cell, market, market.jumps.rate), _weighted_rate(market.jumps)
    chance, payout, absorbed = follow(walk, width)
    if weighted_rate != market.jumps.rate:
        payout = follow(_walk(cell, market, weighted_rate), width).payout

    reports, coupons = schedule(cell.maturity, cell.reports_per_year), schedule(cell.maturity, cell.coupon_frequency)
    discount_rate = market.rate + cell.liquidity_premium
    converted = annuity = equity = barrier_growth = 0.0
    paid = 0
    for report in range(reports.periods):
        # A coupon is paid unless an earlier report has converted the bond, or a default has ended it.
        while paid < coupons.periods and period_holding(reports, period_end(coupons, paid)) == report:
            time = period_end(coupons, paid)
            end = period_end(reports, report)
            elapsed = 1.0 - (end - time) / walk.lengths[report]
            if cell.ends_at_default and walk.variances[report] > 0.0:
                # The slices share the period's variance equally, though the volatility may change within it.
                elapsed = 1.0 - variance_over(market.curve, end, end - time) / walk.variances[report]
            alive = max(1.0 - converted - _defaulted_within(absorbed[report], elapsed), 0.0)
            annuity += period_length(coupons, paid) * math.exp(-discount_rate * time) * alive
            paid += 1
        converted = min(converted + max(chance[report], 0.0), 1.0)
        barrier_growth += (weighted_rate - market.jumps.rate - cell.liquidity_premium) * walk.lengths[report]
        barrier_growth -= cell.barrier_shape * walk.variances[report]
        scale = math.exp(barrier_growth) if barrier_growth < _MOST_BARRIER_GROWTH else math.nan
        equity += market.barrier * scale * max(payout[report], 0.0)

    face = math.exp(-discount_rate * cell.maturity) * (1.0 - converted)
    return Valuation(Legs(annuity, face + (1.0 - cell.writedown) / cell.conversion_price * equity), converted)
