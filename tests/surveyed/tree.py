"""The capital access bond on a trinomial tree."""

import math

import numpy as np
from scipy.interpolate import CubicSpline


def on_a_tree(spot, conversion_price, volatility, dividend, hazard, rate, maturity, coupon, first_call, steps):
    step, killing = maturity / steps, rate + hazard
    move, level = volatility * math.sqrt(3 * step), math.log(spot / conversion_price)
    moments = [1, (killing - dividend - volatility**2 / 2) * step, math.exp((killing - dividend) * step)]
    chances = np.linalg.solve([[1, 1, 1], [-move, 0, move], np.exp([-move, 0, move])], moments)
    # A node lies on the kink, and several remain around the spot.
    levels = move * (round(level / move) + np.arange(-steps - 3, steps + 4))
    shares, income = np.exp(np.minimum(levels, 50)), coupon * step * math.exp(-killing * step / 2)
    values = np.minimum(shares, 1)
    for done in range(1, steps + 1):
        values = np.minimum(math.exp(-killing * step) * np.correlate(values, chances) + income, shares[done:-done])
        if first_call is not None and maturity - done * step > first_call - 1e-9:
            values = np.minimum(values, 1)
    return float(CubicSpline(levels[steps:-steps], values)(level))


def twin(**terms):
    """A tree's error is in proportion to the length of its steps."""
    return 2 * on_a_tree(**terms, steps=3000) - on_a_tree(**terms, steps=1500)
