"""The insurer's balance sheet, and the descriptions that a model gives of its bond."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.curve import Shocks, read_shocks
from cocogrid.kernels.numerics.normal import normal_cdf, normal_quantile

# Ranked scenarios are cut into slices no wider than this in their normal score, out to this score.
SLICE_WIDTH = 0.1
SCORE_LIMIT = 5.0
NEGLIGIBLE_WEIGHT = 1e-10


class Insurer(NamedTuple):
    """Amounts are shares of total assets. What is neither stock nor the bond is a government zero."""

    stock_weight: float
    bond_weight: float
    government_maturity: float
    liability_maturity: float
    liability_ratio: float
    stock_drift: float
    stock_volatility: float
    stock_correlation: float
    rate_volatility: float
    symmetric_adjustment: float
    shocks: Shocks


class Charges(NamedTuple):
    """What the bond loses under each of the standard formula's shocks, over its value. Gains are negative."""

    rate_up: float
    rate_down: float
    equity: float
    spread: float


class Sensitivity(NamedTuple):
    """How the bond still held at the year's end answers to the market, in the internal model."""

    duration: float  # today's
    spread_volatility: float  # deviation of the year's move in market spreads


class Scenarios(NamedTuple):
    """Real-world outcomes of the first year, per unit of face, in any order."""

    weight: np.ndarray  # probabilities, which sum to 1
    cash: np.ndarray  # all that was received, grown risk-free to the year's end
    held: np.ndarray  # year-end value of what is still held
    score: np.ndarray  # the bank's fortune as a standard normal, low when it is bad
    score_variance: np.ndarray  # of the score within the scenario; 0 for a simulated path


@linked
def read_insurer(cell: Record) -> Insurer:
    return Insurer(
        cell.stock_weight,
        cell.bond_weight,
        cell.government_maturity,
        cell.liability_maturity,
        cell.liability_ratio,
        cell.stock_drift,
        cell.stock_volatility,
        cell.stock_correlation,
        cell.rate_volatility,
        cell.symmetric_adjustment,
        read_shocks(cell),
    )


@linked
def is_overinvested(insurer: Insurer) -> bool:
    """Whether stock and bond exceed all assets, which makes a cell's terms invalid."""
    return insurer.stock_weight + insurer.bond_weight > 1.0 + 1e-12


@linked
def without_bond(insurer: Insurer) -> Insurer:
    """The same insurer with the bond's weight in its government zero."""
    return Insurer(insurer.stock_weight, 0.0, *insurer[2:])


@linked
def ranked_scenarios(weight: np.ndarray, cash: np.ndarray, held: np.ndarray) -> Scenarios:
    """Scenarios from outcomes ranked from the bank's worst fortune to its best; the score is the rank's quantile.

    A heavy outcome spans a wide range of scores, so it is cut into slices. Weights are scaled to sum to 1, and
    negligible or negative ones, which a PDE can leave, are dropped.
    """
    total = 0.0
    for each in weight:
        total += each if each > NEGLIGIBLE_WEIGHT else 0.0
    rows = np.empty((5, len(weight) + int(2.0 * SCORE_LIMIT / SLICE_WIDTH) + 2))
    count, rank, low = 0, 0.0, -SCORE_LIMIT
    for outcome in range(len(weight)):
        if not (weight[outcome] > NEGLIGIBLE_WEIGHT and total < math.inf):
            continue
        last_rank = rank + weight[outcome] / total
        high = max(min(normal_quantile(last_rank), SCORE_LIMIT), low)
        slices = max(math.ceil((high - low) / SLICE_WIDTH), 1)
        width = (high - low) / slices
        variance = width * width / 12.0
        for piece in range(1, slices + 1):
            next_rank = last_rank if piece == slices else normal_cdf(low + piece * width)
            rows[0, count], rows[1, count], rows[2, count] = next_rank - rank, cash[outcome], held[outcome]
            # The density slopes across a slice, which draws its mean towards zero.
            rows[3, count], rows[4, count] = (low + (piece - 0.5) * width) * (1.0 - variance), variance
            count, rank = count + 1, next_rank
        low = high
    return Scenarios(rows[0, :count], rows[1, :count], rows[2, :count], rows[3, :count], rows[4, :count])
