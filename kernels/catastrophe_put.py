"""A put on an insurer's share that needs catastrophe losses (Cox and others 2004; Jaimungal and Wang 2006).

Given the total loss the price is Black's. The total of n catastrophes is gamma, and is integrated over its logarithm.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.numerics.normal import normal_cdf
from cocogrid.kernels.status import Status

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEGLIGIBLE_LOG = -32.0  # of a probability
_LEAST_VARIATION = 1e-6  # a loss that varies less is constant
_MOST_PANELS = 2000


class Put(NamedTuple):
    moneyness: float  # log of the forward price with no loss, over the strike
    deviation: float  # of that log at maturity
    loss_impact: float
    loss_trigger: float


@linked
def _forward_variance(cell: Record) -> float:
    """Of the log of the share price over a zero bond's, under a Hull-White short rate."""
    speed, time = cell.rate_reversion, cell.maturity
    decayed, twice_decayed = -math.expm1(-speed * time) / speed, -math.expm1(-2.0 * speed * time) / (2.0 * speed)
    bond_volatility = cell.rate_volatility / speed
    cross = 2.0 * cell.rate_correlation * cell.volatility * bond_volatility * (time - decayed)
    return cell.volatility**2 * time + cross + bond_volatility**2 * (time - 2.0 * decayed + twice_decayed)


@linked
def _black(put: Put, loss: float) -> float:
    """Undiscounted, per unit of the strike."""
    moneyness = put.moneyness - put.loss_impact * loss
    score, half = moneyness / put.deviation, 0.5 * put.deviation
    return max(normal_cdf(half - score) - math.exp(min(moneyness, 700.0)) * normal_cdf(-half - score), 0.0)


@linked
def _panel_width(put: Put, shape: float, mean: float, top: float) -> float:
    """How far below the log loss `top` both the gamma density and Black's price stay nearly polynomial."""
    curvature, fall = shape * math.exp(top), put.loss_impact * mean * math.exp(top)
    width = min(6.0 / abs(shape * math.expm1(top)), 2.5 / math.sqrt(curvature))
    width = min(width, 1.5 - min(math.log(max(curvature, fall, fall / put.deviation)), 0.0) / 3.0)
    distance = abs(put.moneyness - fall) - 0.5 * put.deviation**2  # to where the price bends
    return min(width, max(min(2.5 * put.deviation, 5.0), 0.5 * distance) / fall)


@linked
def _over_gamma(put: Put, shape: float, mean: float, least_log: float) -> tuple[float, float]:
    """The mean payoff, and the chance of passing the trigger. Densities below exp(`least_log`) are left out."""
    # The exact scale loses its digits as the shape grows.
    stirling = 0.5 * math.log(shape / (2.0 * math.pi)) - 1.0 / (12.0 * shape)
    log_scale = stirling if shape > 1e3 else shape * (math.log(shape) - 1.0) - math.lgamma(shape)
    reach = -least_log / shape
    top, bottom = math.log1p(reach + math.sqrt(2.0 * reach)), np.log(put.loss_trigger / mean)
    payoff = chance = 0.0
    for _ in range(_MOST_PANELS):
        if top <= bottom or (top < 0.0 and math.expm1(top) - top > reach):
            return payoff, chance
        low = max(top - _panel_width(put, shape, mean, top), bottom)
        for node in range(_NODES.size):
            log_loss = top - 0.5 * (top - low) * (1.0 + _NODES[node])
            excess = math.expm1(log_loss)
            mass = 0.5 * (top - low) * _WEIGHTS[node] * math.exp(log_scale + shape * (log_loss - excess))
            payoff += mass * _black(put, mean * (1.0 + excess))
            chance += mass
        top = low
    return math.nan, math.nan


@linked
def _price_cell(cell: Record, out: Record) -> None:
    expected, impact = cell.catastrophe_rate * cell.maturity, cell.loss_impact * cell.loss_mean
    is_constant, shape = cell.loss_variation < _LEAST_VARIATION, 1.0 / cell.loss_variation**2
    share_lost = -math.expm1(-impact if is_constant else -shape * math.log1p(impact / shape))  # at each, on average
    moneyness = math.log(cell.spot / cell.strike) + (cell.rate - cell.dividend) * cell.maturity + expected * share_lost
    put = Put(moneyness, math.sqrt(max(_forward_variance(cell), 1e-20)), cell.loss_impact, cell.loss_trigger)
    payoff = chance = 0.0
    for count in range(1, int(expected + 9.0 * math.sqrt(expected)) + 25):
        log_weight, mean = count * math.log(expected) - expected - math.lgamma(count + 1.0), count * cell.loss_mean
        if log_weight <= _NEGLIGIBLE_LOG:
            continue
        if is_constant:
            passes = 1.0 if mean > cell.loss_trigger * (1.0 + 1e-12) else 0.0
            pays = passes * _black(put, mean)
        else:
            pays, passes = _over_gamma(put, count * shape, mean, _NEGLIGIBLE_LOG - log_weight)
        payoff += math.exp(log_weight) * pays
        chance += math.exp(log_weight) * passes
    out.price = cell.strike * math.exp(-cell.rate * cell.maturity) * payoff
    out.trigger_probability, out.status = min(chance, 1.0), Status.OK


@entry_point
def price(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        _price_cell(cells[index], out[index])
