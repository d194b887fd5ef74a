"""Real-world scenarios of the first year."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point
from cocogrid.kernels.insurer.holdings import Scenarios
from cocogrid.kernels.partial_conversion.bank import QUARTERS, Bank, Paths, advance, start_paths
from cocogrid.kernels.partial_conversion.pricing import Priced
from cocogrid.kernels.partial_conversion.sampling import REPLICATES, Purpose, draw_shocks, to_sample
from cocogrid.kernels.partial_conversion.value_grid import ValueGrid, axes_around, value_grids, value_held

# Pooled scenarios lie this close together, in standard deviations of the score and of the holder's wealth.
POOL_SCORE_WIDTH, POOL_WEALTH_WIDTH = 0.1, 0.05


class FirstYear(NamedTuple):
    scenarios: Scenarios  # the replicates' paths one after another
    conversion_probability: float


@entry_point
def _run_year(bank: Bank, coupon: float, growth: np.ndarray) -> Paths:
    paths = start_paths(growth.shape[1], 1.0, bank.face)
    for quarter in range(QUARTERS):
        advance(bank, coupon, quarter, growth[quarter], paths)
    return paths


def _outcome(bank: Bank, grid: ValueGrid | None, paths: Paths, score: np.ndarray, weight: np.ndarray) -> FirstYear:
    """Without a grid the bond matures at the year's end, and all is cash."""
    cash = paths.paid / (bank.discounts[QUARTERS] * bank.face)
    if grid is None:
        equity = np.maximum(paths.assets - bank.deposits - paths.face, 0.0)
        cash += (paths.face + bank.held_share * (1.0 - paths.undiluted) * equity) / bank.face
    held = np.zeros_like(cash) if grid is None else value_held(bank, grid, paths)
    converted = min(float(weight[paths.undiluted < 1.0].sum()), 1.0)
    return FirstYear(Scenarios(weight, cash, held, score, np.zeros_like(cash)), converted)


def simulate_first_year(
    priced: Priced, volatility: float, asset_growth: np.ndarray, seed: int, paths: int
) -> list[FirstYear]:
    """The year on all paths, then on each replicate with its own coupon and its own grid of values."""
    bank = priced.bank
    real_world = bank._replace(asset_growth=asset_growth)
    shocks = draw_shocks(Purpose.FIRST_YEAR, seed, paths, QUARTERS)
    growth, weight = to_sample(shocks, volatility)
    score = shocks.score.sum(axis=1, dtype=float) / math.sqrt(QUARTERS)
    all_paths = _run_year(real_world, priced.coupon, np.concatenate(growth, axis=1))

    grids: Sequence[ValueGrid | None] = [None] * (1 + REPLICATES)
    if later_quarters := len(bank.asset_growth) - QUARTERS:
        later = to_sample(draw_shocks(Purpose.LATER_YEARS, seed, paths, later_quarters), volatility)
        grids = value_grids(priced, axes_around(bank, all_paths, volatility, priced.sample.weight.size), later)

    replicates = [
        _outcome(bank, grids[1 + each], _run_year(real_world, coupon, growth[each]), score[each], weight[each])
        for each, coupon in enumerate(priced.coupons)
    ]
    return [_outcome(bank, grids[0], all_paths, score.ravel(), weight.ravel() / REPLICATES), *replicates]


def pool(scenarios: Scenarios) -> Scenarios:
    """Paths merged with their near neighbours, keeping every mean and the score's variance."""
    weight, cash, held, score, _ = scenarios
    wealth = cash + held - np.average(cash + held, weights=weight)
    width = POOL_WEALTH_WIDTH * max(math.sqrt(np.average(wealth**2, weights=weight)), 1e-9)
    boxes = np.rint(wealth / width) * 2**16 + np.rint(score / POOL_SCORE_WIDTH)
    box = np.unique(boxes, return_inverse=True)[1]
    total = np.bincount(box, weight)
    cash, held, mean, square = (np.bincount(box, weight * each) / total for each in (cash, held, score, score**2))
    return Scenarios(total, cash, held, mean, np.maximum(square - mean**2, 0.0))
