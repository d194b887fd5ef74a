"""The model step by step in NumPy, with pseudo-random numbers and no shortcut. It is the benchmark's baseline too."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from cocogrid.models.shared.curves import BUNDESBANK_2013, load_curve
from tests.insurer.twins import discounts


class State(NamedTuple):
    assets: np.ndarray
    face: np.ndarray
    stake: np.ndarray
    alive: np.ndarray


@dataclass
class Terms:
    bond: str = "sold"
    trigger: float = 0.05125
    restore_level: float | None = None
    writedown: float = 0.2
    volatility: float = 0.04
    capital: float = 0.125
    bond_size: float = 0.05
    maturity: int = 5
    rates: np.ndarray = field(default_factory=lambda: load_curve(BUNDESBANK_2013)[:, 1])
    annual: bool = False

    def __post_init__(self):
        self.deposits = 1 - self.capital - self.bond_size
        self.quarters = 4 * self.maturity
        self.discounts = discounts(self.rates, self.annual, np.arange(self.quarters + 1) / 4)
        self.forwards = -np.diff(np.log(self.discounts))
        self.par_rate = (1 - self.discounts[-1]) / self.discounts[4::4].sum()

    def at_issue(self):
        return State(1.0, self.bond_size, 0.0, True)

    def growth(self, shocks, drifts=None):
        """Each quarter's factor on the assets. Without drifts, the shocks are those of the last quarters."""
        drifts = self.forwards[-len(shocks) :, None] if drifts is None else drifts
        return np.exp(drifts - self.volatility**2 / 8 + self.volatility * shocks / 2)


def one_quarter(terms, coupon, quarter, growth, state):
    """The next state, the proceeds of shares sold, and all other payments."""
    assets, face, stake, alive = state
    assets = assets * growth - terms.deposits * np.expm1(terms.forwards[quarter])
    alive = alive & (assets >= terms.deposits + (face if terms.bond == "straight" else 0))
    proceeds = payment = 0.0
    if terms.bond != "straight":
        equity = assets - terms.deposits - face
        converted = (
            alive
            * (equity < terms.trigger * assets)
            * np.clip((terms.restore_level or terms.trigger) * assets - equity, 0, face)
        )
        face, old_equity = face - converted, np.maximum(equity, 0)
        shares = (1 - terms.writedown) * (equity + converted - old_equity) * (converted > 0)
        if terms.bond == "sold":
            proceeds = shares
        else:
            stake = np.where(
                converted > 0, (stake * old_equity + shares) / np.maximum(equity + converted, 1e-300), stake
            )
    if quarter % 4 == 3:
        payment = alive * coupon * face
        assets = assets - payment
    if quarter == terms.quarters - 1:
        payment = payment + alive * (face + stake * np.maximum(assets - terms.deposits - face, 0))
    return State(assets, face, stake, alive), proceeds, payment


def run(terms, coupon, growth, state=None, first=0):
    """Each path's payments, discounted to the start of quarter `first` and per unit of face, and its last state."""
    state, value = state or terms.at_issue(), 0.0
    for quarter, factor in enumerate(growth, first):
        state, proceeds, payment = one_quarter(terms, coupon, quarter, factor, state)
        value = value + terms.discounts[quarter + 1] * (proceeds + payment)
    return value / (terms.discounts[first] * terms.bond_size), state


def par_spread(terms, paths, seed=0):
    """The spread to 0.1 bp, where it lies between -2% and 15%."""
    growth = terms.growth(np.random.default_rng(seed).standard_normal((terms.quarters, paths)))
    return brentq(lambda spread: run(terms, terms.par_rate + spread, growth)[0].mean() - 1, -0.02, 0.15, xtol=1e-5)


def spread_deviation(terms, coupon, paths, seed=0):
    """The spread's standard error on one path: the payments' deviation over their slope in the coupon."""
    growth = terms.growth(np.random.default_rng(seed).standard_normal((terms.quarters, paths)))
    lower, upper = (run(terms, coupon + step, growth)[0] for step in (-0.002, 0.002))
    return (lower.std() + upper.std()) / 2 / ((upper - lower).mean() / 0.004)
