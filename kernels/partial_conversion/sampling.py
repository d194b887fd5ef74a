"""Quarterly shocks from scrambled Sobol points, in independent replicates whose scatter gives standard errors."""

import math
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct
from scipy.special import ndtri

from cocogrid.kernels.random import generator, sobol_uniforms

REPLICATES = 16
SOBOL_CELLS = 2**30

# Losses come from the bank's bad paths, so the leading component is drawn lower and wider, then reweighted.
LEADING_MEAN = -0.7
LEADING_DEVIATION = 1.3


class Purpose(IntEnum):
    """Each has its own stream of random numbers."""

    PRICING = 0
    FIRST_YEAR = 1
    LATER_YEARS = 2


# Per purpose: what `paths` is divided by, and the least points in a replicate.
_SIZES = {Purpose.PRICING: (1, 1), Purpose.FIRST_YEAR: (4, 256), Purpose.LATER_YEARS: (16, 64)}


class Shocks(NamedTuple):
    score: np.ndarray  # (replicate, quarter, path)
    weight: np.ndarray  # (replicate, path); each replicate's sum to 1


class Sample(NamedTuple):
    growth: np.ndarray  # (replicate, quarter, path): the random factor on the assets, with mean 1
    weight: np.ndarray


@lru_cache(maxsize=len(Purpose))
def draw_shocks(purpose: Purpose, seed: int, paths: int, quarters: int) -> Shocks:
    """Random digital shifts of one scrambled net: given the net, the replicates are independent and unbiased."""
    divisor, least = _SIZES[purpose]
    points = max(2 ** math.ceil(math.log2(paths)) // (REPLICATES * divisor), least)
    net = (sobol_uniforms(seed, purpose, points, quarters).T * SOBOL_CELLS).astype(np.int32, order="C")
    shifts = generator(seed, purpose, 1).integers(SOBOL_CELLS, size=(REPLICATES, quarters, 1), dtype=np.int32)
    score, weight = np.empty((REPLICATES, quarters, points), np.float32), np.empty((REPLICATES, points))
    for replicate, shift in enumerate(shifts):
        components = ndtri(((net ^ shift) + 0.5) / SOBOL_CELLS)
        leading = LEADING_MEAN + LEADING_DEVIATION * components[0]
        likelihood = np.exp(0.5 * (components[0] ** 2 - leading**2))
        weight[replicate], components[0] = likelihood / likelihood.sum(), leading
        # These cosines are Brownian motion's principal components, so Sobol's best dimensions shape the path most.
        score[replicate] = dct(components.astype(np.float32), type=4, norm="ortho", axis=0)
    return Shocks(score, weight)


def to_sample(shocks: Shocks, volatility: float) -> Sample:
    growth = shocks.score * np.float32(volatility / 2)
    growth -= np.float32(volatility**2 / 8)
    return Sample(np.exp(growth, out=growth), shocks.weight)


def standard_error(estimate: ArrayLike, by_replicate: ArrayLike) -> np.ndarray:
    """Sectioning: the scatter of the replicates' own answers about the answer from all paths."""
    return np.sqrt((np.subtract(by_replicate, estimate) ** 2).sum(axis=0) / (REPLICATES * (REPLICATES - 1)))
