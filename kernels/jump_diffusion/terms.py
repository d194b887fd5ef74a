"""A bond and its bank as the simulation reads them, and what the contract pays."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.jump_diffusion.choices import CouponType, Sharing

# Sums of decimal inputs miss by this much, so capital of 6% counts as being at a threshold of 2% + 4%.
ROUNDING = 1e-12


class Terms(NamedTuple):
    """All but the starting capital and the coupon, so that cells which differ only in those share their tables.

    Sizes are over deposits. The last three fields load the index on the three independent shocks of a step.
    """

    bond_size: float
    maturity: float
    steps: int
    floating: bool
    equity_trigger: float  # e of equation 15
    kept: float  # p: the share of face that conversion aims to return
    fixed_shares: bool
    largest_share: float  # the most of the bank that variable shares can come to
    capital_target: float
    reversion: float
    volatility: float
    jump_rate: float
    jump_mean: float
    jump_volatility: float
    rate: float
    rate_mean: float
    rate_reversion: float
    rate_volatility: float
    rate_correlation: float
    may_fall_short: bool  # a bank that is still open at maturity can have less capital than the face
    dual: bool = False
    log_index_trigger: float = 0.0
    index_volatility: float = 0.0
    index_on_assets: float = 0.0
    index_on_rate: float = 0.0
    index_on_own: float = 0.0


_AS_GIVEN = (
    *("bond_size", "maturity", "capital_target", "reversion", "volatility"),
    *("jump_rate", "jump_mean", "jump_volatility"),
    *("rate", "rate_mean", "rate_reversion", "rate_volatility", "rate_correlation"),
)


def read_terms(cell: Record) -> Terms:
    converts = cell["sharing"] != Sharing.SUBORDINATED
    terms = Terms(
        steps=max(1, round(float(cell["maturity"] * cell["steps_per_year"]))),
        floating=bool(cell["coupon_type"] == CouponType.FLOATING),
        equity_trigger=float(cell["trigger"] + cell["writedown"] * cell["bond_size"]) if converts else 0.0,
        kept=float(1.0 - cell["writedown"]) if converts else float(1.0 - cell["closure_loss"]),
        may_fall_short=bool(not converts and cell["closure_loss"] > 0.0),
        fixed_shares=bool(cell["sharing"] == Sharing.FIXED),
        largest_share=float(cell["coerc_share"]) if cell["sharing"] == Sharing.COERC else 1.0,
        **{name: float(cell[name]) for name in _AS_GIVEN},  # type: ignore[arg-type]
    )
    # Unused values would still shape the guide, and so move the answer within its error.
    if terms.jump_rate == 0.0:
        terms = terms._replace(jump_mean=0.0, jump_volatility=0.0)
    if terms.reversion == 0.0:
        terms = terms._replace(capital_target=0.0)
    return _with_index(terms, cell) if converts and not math.isnan(cell["index_trigger"]) else terms


def _with_index(terms: Terms, cell: Record) -> Terms:
    """The Cholesky row of the index, whose last entry is NaN if the correlations form no valid matrix."""
    on_assets = float(cell["index_correlation"])
    unexplained = float(cell["index_rate_correlation"]) - on_assets * terms.rate_correlation
    rate_on_own = math.sqrt(1.0 - terms.rate_correlation**2)
    on_rate = unexplained / max(rate_on_own, math.sqrt(ROUNDING))
    own_variance = 1.0 - on_assets**2 - on_rate**2
    return terms._replace(
        may_fall_short=True,
        dual=True,
        log_index_trigger=math.log(max(cell["index_trigger"], 1e-300)),
        index_volatility=float(cell["index_volatility"]),
        index_on_assets=on_assets,
        index_on_rate=on_rate,
        index_on_own=math.sqrt(max(own_variance, 0.0)) if own_variance > -ROUNDING else math.nan,
    )


def is_valid(terms: Terms) -> bool:
    """A step may hold at most one jump, and may not carry the rate or the capital past its target."""
    fastest = max(terms.jump_rate, terms.rate_reversion, terms.reversion)
    return fastest * terms.maturity <= terms.steps * (1.0 + ROUNDING) and not math.isnan(terms.index_on_own)


def is_triggered(terms: Terms, capital: float) -> bool:
    armed = terms.log_index_trigger >= 0.0
    return capital <= (terms.equity_trigger if armed else 0.0) + terms.kept * terms.bond_size + ROUNDING


@linked
def conversion_payment(terms: Terms, capital: float, bond_size: float) -> float:
    """Per unit of face (equation 11)."""
    at_trigger = terms.equity_trigger + terms.kept * bond_size
    per_capital = terms.kept / at_trigger if terms.fixed_shares else terms.largest_share / bond_size
    return min(terms.kept, per_capital * max(capital, 0.0))


@linked
def liquidation_payment(capital: float, bond_size: float) -> float:
    """Per unit of face (equation 10)."""
    return min(1.0, max(capital, 0.0) / bond_size)
