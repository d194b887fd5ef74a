"""A short position from the moment it opens: how the assets move, and how far it pushes the share price down.

A height is the log of the assets over their level at conversion.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked, linked_inline
from cocogrid.kernels.short_selling.issuer import Issuer
from cocogrid.kernels.structural.bank import asset_level

# In units of 1 / speed, the time after which the depression is below a millionth of its peak.
DURATION = 18.0


class Campaign(NamedTuple):
    start: float  # height at which the short opens
    growth: float  # real-world drift of the height before coupons
    outflow: float  # coupons over the assets at conversion
    volatility: float
    depth: float
    speed: float


@linked
def read_campaign(cell: Record, issuer: Issuer) -> Campaign:
    return Campaign(
        math.log(asset_level(cell.short_level, cell.rwa_density) / issuer.level),
        cell.rate + cell.asset_premium - cell.payout - 0.5 * cell.volatility * cell.volatility,
        issuer.coupons / issuer.level,
        cell.volatility,
        cell.max_depression,
        cell.speed,
    )


@linked_inline
def drift(campaign: Campaign, height: float) -> float:
    return campaign.growth - campaign.outflow * math.exp(-height)


@linked_inline
def price_ratio(campaign: Campaign, time: float) -> float:
    """The market price over the fundamental one (Li 2015, eq. 3.10)."""
    phase = campaign.speed * time
    return 1.0 - campaign.depth * phase * math.exp(1.0 - phase)


@linked
def height_of_no_return(campaign: Campaign, years: float) -> float:
    """A height that fewer than one in 1e8 paths visit and then convert within `years`."""
    # Either the time is too short for the round trip, or one of its legs runs too far against the drift.
    longest, variance = 3.2 * campaign.volatility * math.sqrt(years), campaign.volatility**2
    climb = 1e-6 * longest
    while climb < longest:
        climb *= 1.1
        work = campaign.growth * climb + campaign.outflow * math.exp(-campaign.start) * math.expm1(-climb)
        if abs(work) > 10.0 * variance:
            break
    return campaign.start + climb
