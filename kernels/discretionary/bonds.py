"""The par spreads on one grid (Li 2015, eq. 4.16 and 4.17)."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.discretionary.boundary_problems import Fate, solve_fate
from cocogrid.kernels.discretionary.intensity import Grid
from cocogrid.kernels.numerics.kummer import discount_and_annuity, passage_excesses
from cocogrid.kernels.structural.bank import Bank, asset_motion, coupon_scale
from cocogrid.kernels.structural.lowest_spread import climb, settled, start_climb

_TOLERANCE = 1e-9


class Spreads(NamedTuple):
    """Infinite if no coupon gives par, and NaN if the search failed."""

    senior: float
    coco: float


@linked_inline
def total_coupons(bank: Bank, spreads: Spreads) -> float:
    return bank.rate + bank.senior * spreads.senior + bank.junior * spreads.coco


@linked
def par_spreads(bank: Bank, grid: Grid, writedown: float) -> Spreads:
    """The lowest solution. Climbs in the total of spreads, pricing both bonds at each trial."""
    search = start_climb(0.0, coupon_scale(bank))
    while True:
        fate = solve_fate(bank, grid, bank.rate + search.trial, bank.rate)
        senior_spread, excesses = _price_senior(bank, grid, fate)
        if not math.isfinite(senior_spread):
            return Spreads(senior_spread, senior_spread)
        loss = fate.seizure * (1.0 - bank.junior_recovery)
        for node in range(excesses.size):
            equity = equity_after_conversion(bank, senior_spread, grid.assets[node], excesses[node])
            loss += fate.conversions[node] * max(writedown, 1.0 - equity / bank.junior)
        required = bank.senior * senior_spread + bank.junior * loss / fate.annuity
        search = climb(search, settled(search.trial, required, _TOLERANCE))
        if search.done:
            found = math.isfinite(search.trial)
            return Spreads(senior_spread, loss / fate.annuity) if found else Spreads(search.trial, search.trial)


@linked
def _price_senior(bank: Bank, grid: Grid, fate: Fate) -> tuple[float, np.ndarray]:
    """The lowest par spread, and with it each node's `seizure_excesses`."""
    search = start_climb(0.0, coupon_scale(bank))
    while True:
        excesses = seizure_excesses(bank, search.trial, grid.assets)
        seizure, annuity = fate.seizure, fate.annuity
        for node in range(excesses.size):
            discount, later_annuity = discount_and_annuity(bank.rate, excesses[node])
            seizure += fate.conversions[node] * discount
            annuity += fate.conversions[node] * later_annuity
        required = (1.0 - bank.senior_recovery) * max(seizure, 0.0) / annuity
        search = climb(search, settled(search.trial, required, _TOLERANCE))
        if search.done:
            return search.trial, excesses


@linked_inline
def seizure_excesses(bank: Bank, senior_spread: float, assets: np.ndarray) -> np.ndarray:
    """1 / discount - 1 for the fall to seizure after conversion, from each of the rising `assets`."""
    liabilities = bank.deposits + bank.senior
    coupons = bank.rate * liabilities + senior_spread * bank.senior
    return passage_excesses(assets, bank.seizure_level * liabilities, coupons, asset_motion(bank))


@linked_inline
def equity_after_conversion(bank: Bank, senior_spread: float, assets: float, excess: float) -> float:
    discount, annuity = discount_and_annuity(bank.rate, excess)
    senior_value = 1.0 + senior_spread * annuity - (1.0 - bank.senior_recovery) * discount
    return assets - bank.deposits - bank.senior * senior_value
