"""The catastrophe put by SciPy's adaptive quadrature."""

import math

import numpy as np
from scipy import integrate, stats


def by_quadrature(spot, strike, volatility, dividend, rate, maturity, **losses):
    """With a fixed rate. Each count's gamma is integrated over its quantiles."""
    expected, impact, trigger = losses["catastrophe_rate"] * maturity, losses["loss_impact"], losses["loss_trigger"]
    shape, deviation = losses["loss_variation"] ** -2, volatility * math.sqrt(maturity)
    scale = losses["loss_mean"] / shape
    forward = spot * math.exp((rate - dividend) * maturity + expected * (1 - (1 + impact * scale) ** -shape))
    counts = np.arange(1, expected + 10 * math.sqrt(expected) + 20)
    passing = stats.gamma.sf(trigger, counts * shape, scale=scale)
    weights = stats.poisson.pmf(counts, expected) * passing

    def payoff(share):
        loss = stats.gamma.isf(np.maximum(share[:, :1] * passing, 1e-300), counts * shape, scale=scale)
        score = (math.log(forward / strike) - impact * loss) / deviation
        put = stats.norm.cdf(deviation / 2 - score) - np.exp(score * deviation) * stats.norm.cdf(-deviation / 2 - score)
        return strike * put @ weights

    return math.exp(-rate * maturity) * integrate.cubature(payoff, [0], [1], atol=1e-8, rtol=0).estimate, weights.sum()
