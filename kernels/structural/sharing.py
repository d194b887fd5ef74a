"""The conversion terms, and how they share the bank's equity at the trigger."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked, linked_inline
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank, asset_level, trigger_status
from cocogrid.kernels.structural.terms import Conversion


class Terms(NamedTuple):
    trigger_level: float  # assets at conversion
    conversion: int
    price: float
    writedown: float
    senior_fraction: float
    senior_price_ratio: float
    senior_writedown_ratio: float
    deadweight: float
    cap: float  # on the conversion price; NaN for none


class Shares(NamedTuple):
    """Value of the shares that each party holds just after conversion."""

    coco: float  # per unit of the CoCo's face
    senior: float  # per unit of the whole senior bond's face
    old: float  # the old shareholders' total


@linked_inline
def read_terms(cell: Record) -> Terms:
    return Terms(
        asset_level(cell.trigger, cell.rwa_density),
        cell.conversion,
        cell.conversion_price,
        cell.writedown,
        cell.senior_fraction,
        cell.senior_price_ratio,
        cell.senior_writedown_ratio,
        cell.deadweight,
        math.nan if cell.conversion == Conversion.FIXED else cell.conversion_cap,
    )


@linked_inline
def with_open_term(terms: Terms, value: float) -> Terms:
    """The terms with `value` as the write-down if that is still to be chosen (NaN), and otherwise as the price."""
    price, writedown = (
        (terms.price, value) if math.isnan(terms.writedown) else (up_to_cap(terms, value), terms.writedown)
    )
    return Terms(terms.trigger_level, terms.conversion, price, writedown, *terms[4:])


@linked_inline
def up_to_cap(terms: Terms, price: float) -> float:
    return terms.cap if price > terms.cap else price


@linked
def terms_status(bank: Bank, terms: Terms) -> Status:
    """OK if the terms can be priced. A write-down that is still to be chosen (NaN) passes."""
    if terms.senior_fraction > 0.0 and terms.senior_writedown_ratio * terms.writedown > 1.0:
        return Status.INVALID_TERMS
    if terms.conversion == Conversion.FLOORED and terms.price > terms.cap:
        return Status.INVALID_TERMS
    return trigger_status(bank, terms.trigger_level)


@linked_inline
def share_equity(bank: Bank, terms: Terms, equity: float, equity_at_issue: float) -> Shares:
    """Divide `equity`, which is all the equity just after conversion."""
    coco_claim = 1.0 - terms.writedown
    senior_claim = (1.0 - terms.senior_writedown_ratio * terms.writedown) * terms.senior_fraction
    if terms.conversion == Conversion.FIXED:
        senior_claim /= terms.senior_price_ratio
    new_claims = coco_claim * bank.junior + senior_claim * bank.senior
    old_claim = 0.0 if terms.conversion == Conversion.MARKET else terms.price * max(equity_at_issue, 0.0)
    old_claim_at_cap = terms.cap * max(equity_at_issue, 0.0)
    is_capped = old_claim_at_cap + new_claims < equity
    worth = equity / max((old_claim_at_cap if is_capped else old_claim) + new_claims, 1e-200)
    if (terms.conversion != Conversion.FIXED) & (not is_capped):
        worth = min(worth, 1.0)
    return Shares(coco_claim * worth, senior_claim * worth, equity - new_claims * worth)
