"""The perpetual bank with coupons at par for market conversion, and what its shares are worth as the assets move."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.numerics.kummer import Diffusion, hit_discount, hit_discount_slope
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank, asset_level, asset_motion
from cocogrid.kernels.structural.claims import creditors_loss
from cocogrid.kernels.structural.perpetual import solve_par
from cocogrid.kernels.structural.sharing import Terms, terms_status
from cocogrid.kernels.structural.straight import seizure_loss
from cocogrid.kernels.structural.terms import Conversion


class Issuer(NamedTuple):
    """Equity is the assets, less the debt if it were safe, plus what creditors give up when assets fall to `level`."""

    level: float
    coupons: float
    safe_debt: float
    at_stake: float  # the creditors' loss of face, and of all later spreads
    junior_at_stake: float
    motion: Diffusion


@linked
def coco_issuer(bank: Bank, cell: Record) -> tuple[Status, Issuer]:
    """The issuer means nothing unless the status is OK."""
    level = asset_level(cell.trigger, cell.rwa_density)
    terms = Terms(level, Conversion.MARKET.value, 1.0, cell.writedown, 0.0, 1.0, 0.0, 0.0, math.nan)
    status, hazard, loss, junior_loss = terms_status(bank, terms), math.nan, math.nan, math.nan
    if status == Status.OK:
        par = solve_par(bank, terms)
        status, loss, junior_loss = par.status, creditors_loss(bank, par.claims), par.claims.coco_loss
        hazard = bank.rate * par.trigger_discount / (1.0 - par.trigger_discount)
    return status, _issuer(bank, level, hazard, loss, junior_loss)


@linked
def straight_issuer(bank: Bank, hazard: float) -> Issuer:
    return _issuer(bank, bank.seizure_level, hazard, seizure_loss(bank), 1.0 - bank.junior_recovery)


@linked
def _issuer(bank: Bank, level: float, hazard: float, loss: float, junior_loss: float) -> Issuer:
    """At par, each bond's spread is the hazard times its loss."""
    spreads, with_spreads = hazard * loss, 1.0 + hazard / bank.rate
    junior_at_stake = bank.junior * junior_loss * with_spreads
    safe_debt = 1.0 + spreads / bank.rate
    return Issuer(level, bank.rate + spreads, safe_debt, loss * with_spreads, junior_at_stake, asset_motion(bank))


@linked
def equity(issuer: Issuer, assets: float) -> float:
    """Fundamental value of the shares that exist before conversion."""
    discount = hit_discount(assets, issuer.level, issuer.coupons, issuer.motion)
    return assets - issuer.safe_debt + issuer.at_stake * discount


@linked
def hedge_ratio(issuer: Issuer, assets: float) -> float:
    """Share of the equity whose value moves as much as the junior bond's does (Li 2015, eq. 3.3)."""
    slope = hit_discount_slope(assets, issuer.level, issuer.coupons, issuer.motion)
    return -issuer.junior_at_stake * slope / (1.0 + issuer.at_stake * slope)


@linked
def assets_for_equity(issuer: Issuer, target: float, lowest: float) -> float:
    """The assets above `lowest` at which the equity is `target`."""
    highest = 1.001 * (target + issuer.safe_debt + abs(issuer.at_stake))
    search = bracket(lowest, equity(issuer, lowest) - target, highest, equity(issuer, highest) - target, 1e-15)
    while not search.done:
        search = narrow(search, equity(issuer, search.trial) - target)
    return search.root


@linked
def rises_beyond(issuer: Issuer, target: float) -> bool:
    """Whether the equity rises with the assets wherever it is above `target`. A large write-down can prevent that."""
    # Any dip lies where the discount still moves, so the points crowd towards the level.
    points, span = 128, abs(target + issuer.safe_debt - issuer.level) + 2.0 * abs(issuer.at_stake)
    previous = equity(issuer, issuer.level)
    for point in range(1, points + 1):
        current = equity(issuer, issuer.level + span * (point / points) ** 2)
        if previous >= target and current <= previous:
            return False
        previous = current
    return True
