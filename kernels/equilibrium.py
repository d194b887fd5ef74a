"""A CoCo whose trigger is the share price that it helps to set, on a binomial tree of assets (Tian 2012)."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked, linked_inline
from cocogrid.kernels.status import Status

# Amounts within this share of the assets are equal, so that rounding settles no tie.
TIE = 1e-11
# The firm is wound up at nodes too remote to move any value: those this many times the root of the
# period from the mean (Hoeffding's inequality), and those whose assets have grown or shrunk by this much, in logs.
_REACH, _MOST_GROWTH = 5.0, 200.0


class Claims(NamedTuple):
    """A node's values. `junior` is the CoCo, or the straight bond in its place."""

    equity: float
    junior: float
    senior: float
    tax_benefit: float
    default_cost: float
    conversion_probability: float
    default_probability: float


_FIELDS = len(Claims._fields)


class Period(NamedTuple):
    up_chance: float
    discount: float
    tax: float


class Debt(NamedTuple):
    junior_face: float
    junior_coupon: float  # an amount, as is the next
    senior_face: float
    senior_coupon: float
    default_cost: float


class Covenant(NamedTuple):
    """The terms of conversion in one period."""

    face: float
    trigger_price: float
    shares: float


@linked
def _covenant(cell: Record, time: int) -> Covenant:
    share = time / cell.periods
    trigger_price = _between(cell.trigger_price, cell.final_trigger_price, share)
    return Covenant(cell.face, trigger_price, _between(cell.shares, cell.final_shares, share))


@linked_inline
def _between(first: float, final: float, share: float) -> float:
    """At a constant rate of growth, so that shares times trigger price is least at one of the ends."""
    return first if math.isnan(final) else first ** (1.0 - share) * final**share


@linked_inline
def _store(row: np.ndarray, node: int, claims: Claims) -> None:
    for field in range(_FIELDS):
        row[node, field] = claims[field]


@linked_inline
def _going_on(row: np.ndarray, node: int, period: Period, debt: Debt) -> Claims:
    """`row` holds the next period. Shareholders pay the coupons now, after tax, and the assets are untouched."""
    up, down = period.up_chance, 1.0 - period.up_chance
    up_value, down_value = up * period.discount, down * period.discount
    coupons = debt.junior_coupon + debt.senior_coupon
    return Claims(
        up_value * row[node + 1, 0] + down_value * row[node, 0] - (1.0 - period.tax) * coupons,
        up_value * row[node + 1, 1] + down_value * row[node, 1] + debt.junior_coupon,
        up_value * row[node + 1, 2] + down_value * row[node, 2] + debt.senior_coupon,
        up_value * row[node + 1, 3] + down_value * row[node, 3] + period.tax * coupons,
        up_value * row[node + 1, 4] + down_value * row[node, 4],
        up * row[node + 1, 5] + down * row[node, 5],
        up * row[node + 1, 6] + down * row[node, 6],
    )


@linked_inline
def _wound_up(assets: float, debt: Debt) -> Claims:
    """Straight debt is repaid at par if that leaves the shareholders anything, and else defaults."""
    equity = assets - debt.junior_face - debt.senior_face
    if equity > TIE * assets:
        return Claims(equity, debt.junior_face, debt.senior_face, 0.0, 0.0, 0.0, 0.0)
    cost = debt.default_cost * assets
    senior = min(assets - cost, debt.senior_face)
    return Claims(0.0, assets - cost - senior, senior, 0.0, cost, 0.0, 1.0)


@linked_inline
def _straight_node(row: np.ndarray, node: int, assets: float, period: Period, debt: Debt, last: bool) -> Claims:
    claims = _wound_up(assets, debt)
    if not last:
        going_on = _going_on(row, node, period, debt)
        if going_on.equity > claims.equity + TIE * assets:
            claims = going_on
    _store(row, node, claims)
    return claims


@linked_inline
def _diluted(firm: Claims, shares: float) -> Claims:
    """A firm with the senior bond alone, once the CoCo's holders have their shares of it."""
    equity = firm.equity / (1.0 + shares)
    return Claims(
        equity, shares * equity, firm.senior, firm.tax_benefit, firm.default_cost, 1.0, firm.default_probability
    )


@linked_inline
def _stopped(terms: Covenant, assets: float, senior_debt: Debt, converted_firm: Claims) -> Claims:
    """The better for shareholders of liquidating and of converting, where the share price allows that."""
    tie, repaid = TIE * assets, _wound_up(assets, senior_debt)
    if repaid.equity > terms.face + terms.trigger_price + tie:
        liquidated = Claims(repaid.equity - terms.face, terms.face, repaid.senior, 0.0, 0.0, 0.0, 0.0)
    else:
        liquidated = _diluted(repaid, terms.shares) if repaid.equity > 0.0 else repaid
    converted = _diluted(converted_firm, terms.shares)
    return converted if liquidated.equity + tie < converted.equity <= terms.trigger_price + tie else liquidated


@linked
def _solve(cell: Record, period: Period) -> tuple[Claims, Claims]:
    """Today's claims with the CoCo, and with a straight bond in its place. One row of each tree is kept."""
    senior_coupon = cell.senior_coupon * cell.senior_face
    debt = Debt(cell.face, cell.coupon * cell.face, cell.senior_face, senior_coupon, cell.default_cost)
    senior_debt = Debt(0.0, 0.0, cell.senior_face, senior_coupon, cell.default_cost)
    shape = (cell.periods + 1, _FIELDS)
    coco_row, senior_row, straight_row = np.empty(shape), np.empty(shape), np.empty(shape)
    log_up, log_down = math.log(cell.up), math.log(cell.down)
    weighted_chance = period.up_chance * cell.up * period.discount  # of a rise, with the assets as numeraire
    claims = straight = _wound_up(cell.assets, debt)
    for time in range(cell.periods, -1, -1):
        terms, reach = _covenant(cell, time), _REACH * math.sqrt(time) + 1.0
        low, high = math.floor(time * period.up_chance - reach), math.ceil(time * weighted_chance + reach)
        for node in range(max(low, 0), min(high, time) + 1):
            growth = node * log_up + (time - node) * log_down
            assets = cell.assets * math.exp(min(max(growth, -600.0), 600.0))
            last = time == cell.periods or node in (low, high) or abs(growth) > _MOST_GROWTH
            straight = _straight_node(straight_row, node, assets, period, debt, last)
            converted_firm = _straight_node(senior_row, node, assets, period, senior_debt, last)
            claims = _stopped(terms, assets, senior_debt, converted_firm)
            if not last:
                going_on = _going_on(coco_row, node, period, debt)
                if going_on.equity > max(terms.trigger_price, claims.equity) + TIE * assets:
                    claims = going_on
            _store(coco_row, node, claims)
    return claims, straight


@linked
def _price_cell(cell: Record, out: Record) -> Status:
    growth = math.exp(cell.rate)
    if not cell.down < growth < cell.up:
        return Status.INVALID_TERMS
    claims, straight = _solve(cell, Period((growth - cell.down) / (cell.up - cell.down), 1.0 / growth, cell.tax))
    out.straight_equity_value, out.straight_debt_value = straight.equity, straight.junior + straight.senior
    out.straight_junior_value, out.straight_default_probability = straight.junior, straight.default_probability
    for terms in (_covenant(cell, 0), _covenant(cell, cell.periods)):
        if terms.shares * terms.trigger_price < terms.face * (1.0 - TIE):
            return Status.NO_EQUILIBRIUM
    out.equity_value, out.coco_value, out.senior_value = claims.equity, claims.junior, claims.senior
    out.tax_benefit, out.default_cost_value = claims.tax_benefit, claims.default_cost
    out.conversion_probability = min(claims.conversion_probability, 1.0)
    out.default_probability = min(claims.default_probability, 1.0)
    return Status.OK


@entry_point
def price(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        out[index].status = _price_cell(cells[index], out[index])
