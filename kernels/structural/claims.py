"""What each party of the perpetual bank holds just after conversion."""

from typing import NamedTuple

from cocogrid.kernels.compiler.jit import linked_inline
from cocogrid.kernels.numerics.kummer import Diffusion, Passage, passage
from cocogrid.kernels.structural.bank import Bank
from cocogrid.kernels.structural.sharing import Terms, share_equity


class Claims(NamedTuple):
    senior_loss: float  # per unit of face, counting the bond that remains and any shares
    coco_loss: float  # per unit of face
    old_equity: float  # the old shareholders' part
    senior_write_off: float  # the senior loss before what its spread earns until seizure
    senior_survival: float  # what a spread equal to the rate would earn


@linked_inline
def remaining_senior(bank: Bank, terms: Terms) -> float:
    return (1.0 - terms.senior_fraction) * bank.senior


@linked_inline
def coupons_after_conversion(bank: Bank, terms: Terms, senior_spread: float) -> float:
    return bank.rate * bank.deposits + (bank.rate + senior_spread) * remaining_senior(bank, terms)


@linked_inline
def seizure_after_conversion(bank: Bank, terms: Terms) -> float:
    """The level falls with the liabilities, which Li's equation 2.25 overlooks."""
    return bank.seizure_level * (bank.deposits + remaining_senior(bank, terms))


@linked_inline
def fall_to_seizure(bank: Bank, terms: Terms, motion: Diffusion, senior_spread: float, precision: float) -> Passage:
    coupons = coupons_after_conversion(bank, terms, senior_spread)
    return passage(terms.trigger_level, seizure_after_conversion(bank, terms), coupons, motion, precision)


@linked_inline
def claims_at_conversion(
    bank: Bank, terms: Terms, senior_spread: float, trigger_discount: float, seizure_odds: float
) -> Claims:
    """`seizure_odds` is u / (1 - u) for the discount u from the trigger to seizure."""
    survival = 1.0 / (1.0 + seizure_odds)
    haircut = (1.0 - bank.senior_recovery) * seizure_odds * survival
    below_par = haircut - senior_spread / bank.rate * survival
    remaining = remaining_senior(bank, terms)
    cost = terms.deadweight * remaining * haircut
    equity = terms.trigger_level - bank.deposits - remaining * (1.0 - below_par) - cost
    equity_at_issue = bank.assets - 1.0 - cost * trigger_discount
    shares = share_equity(bank, terms, equity, equity_at_issue)
    kept, lost_in_shares = 1.0 - terms.senior_fraction, terms.senior_fraction - shares.senior
    senior_loss, write_off = kept * below_par + lost_in_shares, kept * haircut + lost_in_shares
    return Claims(senior_loss, 1.0 - shares.coco, shares.old, write_off, kept * survival)


@linked_inline
def creditors_loss(bank: Bank, claims: Claims) -> float:
    return bank.senior * claims.senior_loss + bank.junior * claims.coco_loss


@linked_inline
def surely_has_no_par(bank: Bank, terms: Terms) -> bool:
    """Whether the old shareholders would hold more than the equity at issue at any coupons, which par rules out.

    Until conversion they have dividends worth at least a perpetual on the trigger level. At conversion they gain what
    creditors lose, and the senior bond can make that no smaller than it is with the remaining bond at its face value.
    """
    remaining = remaining_senior(bank, terms)
    least_at_issue = bank.assets - 1.0 - terms.deadweight * remaining * (1.0 - bank.senior_recovery)
    shares = share_equity(bank, terms, terms.trigger_level - bank.deposits - remaining, least_at_issue)
    least_loss = bank.junior * (1.0 - shares.coco) + bank.senior * min(terms.senior_fraction - shares.senior, 0.0)
    ample_dividends = bank.payout * terms.trigger_level > bank.rate * (bank.assets - 1.0)
    return ample_dividends & (least_loss > bank.assets - terms.trigger_level)
