"""The capital access bond on a trinomial tree, cut off seven deviations from the spot."""

import math

import numpy as np
from scipy.interpolate import CubicSpline


def on_a_tree(spot, conversion_price, volatility, dividend, hazard, rate, maturity, coupon, first_call, steps=10_000):
    step, killing = maturity / steps, rate + hazard
    move, level = volatility * math.sqrt(1.5 * step), math.log(spot / conversion_price)
    moments = [1, (killing - dividend - volatility**2 / 2) * step, math.exp((killing - dividend) * step)]
    chances = np.linalg.solve([[1, 1, 1], [-move, 0, move], np.exp([-move, 0, move])], moments)
    reach = math.ceil(7 * math.sqrt(steps / 1.5))
    levels = move * (round(level / move) + np.arange(-reach, reach + 1))  # with a node on the kink
    weights, income = chances * math.exp(-killing * step), coupon * step * math.exp(-killing * step / 2)
    shares = np.exp(levels)
    values = cheaper = np.minimum(shares, 1)
    for done in range(1, steps + 1):
        is_callable = first_call is not None and maturity - done * step > first_call - 1e-9
        values = np.minimum(np.correlate(values, weights, "same") + income, cheaper if is_callable else shares)
    return float(CubicSpline(levels, values)(level))
