"""The regulator's intensity of conversion (Li 2015, eq. 4.11 and 4.13), and a grid that resolves it.

A node's height is log(assets / seizure level). The intensity's argument, the distance, is the assets' excess over the
seizure level in units of the assets at issue.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.structural.bank import Bank

# In standard deviations of the log distance. Beyond the tail the intensity is under 1e-13 of its peak.
_BODY, _TAIL = 4.0, 8.0
# Over the spacing. Steps grow geometrically away from each feature, so no valid input comes near this.
_MOST_NODES = 600


class Intensity(NamedTuple):
    log_peak: float  # of the distance at which the lognormal density is greatest
    uncertainty: float
    too_big_to_fail: bool


class Grid(NamedTuple):
    heights: np.ndarray
    assets: np.ndarray
    intensities: np.ndarray
    start: int  # the node of the assets at issue; or, if they are above all intensity, the node by which paths enter
    rescue: float  # the chance that a path at the lowest node converts before it gets back to the next


@linked_inline
def log_distance(bank: Bank, assets: float) -> float:
    return math.log((assets - bank.seizure_level) / bank.assets)


@linked_inline
def _height(bank: Bank, log_of_distance: float) -> float:
    return math.log1p(math.exp(log_of_distance) * bank.assets / bank.seizure_level)


@linked_inline
def _past_peak(bank: Bank, intensity: Intensity, height: float) -> float:
    """The log of the distance over the peak's."""
    return math.log(math.expm1(height) * bank.seizure_level / bank.assets) - intensity.log_peak


@linked_inline
def _intensity_at(intensity: Intensity, past_peak: float) -> float:
    log_peak, deviation, too_big_to_fail = intensity
    drop = 2.0 * past_peak if too_big_to_fail and past_peak < 0.0 else 0.5 * (past_peak / deviation) ** 2
    return math.exp(-log_peak - 0.5 * deviation * deviation - drop) / (math.sqrt(2.0 * math.pi) * deviation)


@linked
def build_grid(bank: Bank, intensity: Intensity, spacing: float) -> Grid:
    """Nodes whose steps are the share `spacing` of the length over which anything changes."""
    deviation = intensity.uncertainty
    # Paths spend longer at greater distances, which moves the weight of conversions up from the peak.
    shift = min(max(-intensity.log_peak, 0.0), 3.0 * deviation * deviation)
    top = _height(bank, intensity.log_peak + shift + _TAIL * deviation)
    start = min(math.log1p((bank.assets - bank.seizure_level) / bank.seizure_level), top)
    floor = min(_height(bank, intensity.log_peak), start, 0.02) * spacing**4
    stopping = _intensity_at(intensity, _past_peak(bank, intensity, start)) + bank.rate + bank.payout
    reach = bank.volatility / math.sqrt(2.0 * stopping)

    room = int(_MOST_NODES / spacing)
    heights, intensities = np.empty(2 * room + 1), np.empty(2 * room + 1)
    first = last = room
    for direction in (-1, 1):
        node, height = room, start
        for count in range(room):
            past_peak = _past_peak(bank, intensity, height)
            node = room + direction * count
            heights[node], intensities[node] = height, _intensity_at(intensity, past_peak)
            if height < floor or height > top:
                break
            of_intensity = _log_distance_scale(intensity, past_peak, shift, spacing) * height / (1.0 + height)
            height += direction * spacing * min(of_intensity, reach + abs(height - start))
        first, last = min(first, node), max(last, node)
    return _close_grid(bank, intensity, heights[first : last + 1], intensities[first : last + 1], room - first)


@linked_inline
def _log_distance_scale(intensity: Intensity, past_peak: float, shift: float, spacing: float) -> float:
    deviation = intensity.uncertainty
    outside = max(-past_peak - _BODY * deviation, past_peak - shift - _BODY * deviation, 0.0)
    scale = min(deviation + outside, 1.5)
    if intensity.too_big_to_fail:
        # The slope jumps at the peak. Steps of the spacing's square there keep the error of the fourth order.
        scale = min(scale, 2.0 * (abs(past_peak) + spacing * min(deviation, 1.0)))
    return scale


@linked
def _close_grid(bank: Bank, intensity: Intensity, heights: np.ndarray, intensities: np.ndarray, start: int) -> Grid:
    """Settle what happens at the lowest node: seizure, or the power law of an intensity in 1 / distance^2."""
    rescue = 0.0
    if intensity.too_big_to_fail:
        power = 0.5 + math.sqrt(0.25 + 2.0 * intensities[0] * (heights[0] / bank.volatility) ** 2)
        rescue = -math.expm1(power * math.log(heights[0] / heights[1]))
    else:
        heights[0] = intensities[0] = 0.0
    assets = np.empty(heights.size)
    for node in range(heights.size):
        assets[node] = bank.seizure_level * math.exp(heights[node])
    return Grid(heights, assets, intensities, start, rescue)
