"""The insurer's balance sheet, and the descriptions that a model gives of its bond."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    any_of,
    load,
    store,
    where,
)
from cocogrid.kernels.insurer.curve import Shocks, read_shocks
from cocogrid.kernels.numerics import vector_functions as lanewise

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
    """For comparison: government bonds take the CoCo's place."""
    return Insurer(insurer.stock_weight, 0.0, *insurer[2:])


@linked
def ranked_scenarios(weight: np.ndarray, cash: np.ndarray, held: np.ndarray) -> Scenarios:
    """Scenarios from outcomes ranked from the bank's worst fortune to its best; the score is the rank's quantile.

    A heavy outcome spans a wide range of scores, so it is cut into slices. Weights are scaled to sum to 1, and
    negligible or negative ones, which a PDE can leave, are dropped.
    """
    ranks, scores, cumulative = np.empty(len(weight)), np.empty(len(weight)), 0.0
    for outcome in range(len(weight)):
        cumulative += weight[outcome] if weight[outcome] > NEGLIGIBLE_WEIGHT else 0.0
        ranks[outcome] = cumulative
    for outcome in range(0, len(weight), WIDTH):
        rank = load(ranks, outcome) / cumulative
        store(ranks, outcome, rank)
        store(scores, outcome, lanewise.at_most(lanewise.normal_quantile(rank), SCORE_LIMIT))

    # Rows of the scenarios, and of each one's upper end as a score and, if that ends an outcome, as a rank.
    rows = np.empty((7, len(weight) + int(2.0 * SCORE_LIMIT / SLICE_WIDTH) + 2))
    count, low = np.uint64(0), -SCORE_LIMIT
    for outcome in range(len(weight) if cumulative < math.inf else 0):
        if not weight[outcome] > NEGLIGIBLE_WEIGHT:
            continue
        high = max(scores[outcome], low)
        slices = max(math.ceil((high - low) * (1.0 / SLICE_WIDTH)), 1)
        width = (high - low) / slices
        for piece in range(1, slices + 1):
            rows[1, count], rows[2, count], rows[4, count] = cash[outcome], held[outcome], width
            rows[5, count], rows[6, count] = low + piece * width, ranks[outcome] if piece == slices else -1.0
            count += np.uint64(1)
        low = high

    scenarios = Scenarios(rows[0, :count], rows[1, :count], rows[2, :count], rows[3, :count], rows[4, :count])
    ends, ranks = rows[5, :count], rows[6, :count]
    for start in range(0, ends.size, WIDTH):
        end, rank, span = load(ends, start), load(ranks, start), load(scenarios.score_variance, start)
        if any_of(rank < 0.0):
            store(ranks, start, where(rank < 0.0, lanewise.normal_cdf_and_pdf(end)[0], rank))
        variance = span * span * (1.0 / 12.0)
        # The density slopes across a slice, which draws its mean towards zero.
        store(scenarios.score, start, (end - 0.5 * span) * (1.0 - variance))
        store(scenarios.score_variance, start, variance)
    for start in range(1, ends.size, WIDTH):
        store(scenarios.weight, start, load(ranks, start) - load(ranks, start - 1))
    rows[0, 0] = rows[6, 0]
    return scenarios
