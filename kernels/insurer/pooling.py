"""Fewer scenarios with the same loss distribution, where the stock's own shock blurs their differences."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.compiler.vectors import WIDTH, filled, load, total
from cocogrid.kernels.insurer.holdings import Scenarios

# The widest pool, in deviations of the shock. Its error goes with the fourth power: under 1e-4 of a tail's probability.
POOL_WIDTH = 0.25


class Leverage(NamedTuple):
    """What a unit of each field of a scenario is worth, in deviations of the stock's own shock."""

    cash: float
    held: float
    score: float


@linked
def pooled(scenarios: Scenarios, leverage: Leverage) -> Scenarios:
    """Each run of close scenarios becomes the two points of Gauss's rule, which keep three moments of their worth."""
    weight, cash, held, score, variance = scenarios
    rows, count, first = np.empty((5, weight.size)), 0, 0
    while first < weight.size:
        end = first + 1
        while end < weight.size and (held[end] > 0.0) == (held[first] > 0.0):
            gap = leverage.cash * abs(cash[end] - cash[first]) + leverage.held * abs(held[end] - held[first])
            if not gap + abs(leverage.score * (score[end] - score[first])) < POOL_WIDTH:
                break
            end += 1
        if end - first > 2 and _two_points(scenarios, first, end, leverage, rows, count):
            count += 2
        else:
            for each in range(first, end):
                rows[0, count], rows[1, count], rows[2, count] = weight[each], cash[each], held[each]
                rows[3, count], rows[4, count] = score[each], variance[each]
                count += 1
        first = end
    return Scenarios(rows[0, :count], rows[1, :count], rows[2, :count], rows[3, :count], rows[4, :count])


@linked
def _two_points(scenarios: Scenarios, first: int, end: int, leverage: Leverage, rows: np.ndarray, place: int) -> bool:
    """Write the run's two points at `place`, unless it has no weight. Fields follow their regression on the worth."""
    weights, (_, cash, held, score, variance) = scenarios.weight[:end], scenarios
    mass = firsts = squares = cubes = variances = filled(0.0)
    cashes = helds = scores = cash_products = held_products = score_products = filled(0.0)
    for start in range(first, end, WIDTH):
        weight, more_cash = load(weights, start), load(cash, start) - cash[first]
        more_held, more_score = load(held, start) - held[first], load(score, start) - score[first]
        worth = leverage.cash * more_cash + leverage.held * more_held + leverage.score * more_score
        moment = weight * worth
        mass, variances = mass + weight, variances + weight * load(variance, start)
        firsts, squares, cubes = firsts + moment, squares + moment * worth, cubes + moment * worth * worth
        cashes, cash_products = cashes + weight * more_cash, cash_products + moment * more_cash
        helds, held_products = helds + weight * more_held, held_products + moment * more_held
        scores, score_products = scores + weight * more_score, score_products + moment * more_score

    probability = total(mass)
    if not probability > 0.0:
        return False
    scale = 1.0 / probability
    mean, square = scale * total(firsts), scale * total(squares)
    spread = max(square - mean * mean, 0.0) + 1e-14
    half_skew = 0.5 * (scale * total(cubes) - mean * (3.0 * square - 2.0 * mean * mean)) / spread
    reach = math.sqrt(half_skew * half_skew + spread)
    rows[0, place] = probability * (reach + half_skew) / (2.0 * reach)
    rows[0, place + 1] = probability - rows[0, place]
    rows[4, place] = rows[4, place + 1] = scale * total(variances)
    for row, origin, sums, products in (
        (1, cash[first], total(cashes), total(cash_products)),
        (2, held[first], total(helds), total(held_products)),
        (3, score[first], total(scores), total(score_products)),
    ):
        centre, slope = origin + scale * sums, scale * (products - mean * sums) / spread
        rows[row, place], rows[row, place + 1] = (
            centre + slope * (half_skew - reach),
            centre + slope * (half_skew + reach),
        )
    return True
