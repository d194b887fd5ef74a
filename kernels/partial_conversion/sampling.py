"""Quarterly shocks from scrambled Sobol points, in independent replicates whose scatter gives standard errors."""

import math
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from cocogrid.kernels.compiler.jit import entry_point, inlined
from cocogrid.kernels.numerics import vector_math
from cocogrid.kernels.numerics.random import generator, sobol_uniforms
from cocogrid.kernels.numerics.vector_math import HALF, ONE, Single

REPLICATES = 16
SOBOL_CELLS = 2**30
BLOCK = 256  # paths whose components fit the fastest cache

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


# With t = sqrt(-2 log p), t less the normal score of the tail p is close to a polynomial in 1 / sqrt(t).
_CENTRE = np.float32(0.65)
_SCORE_GAP = vector_math.fit_polynomial(
    lambda offset: (t := (offset + float(_CENTRE)) ** -2) + ndtri(math.exp(-t * t / 2)), -0.265, 0.275, 8
)
_PER_CELL = np.float32(1 / SOBOL_CELLS)


@inlined
def _normal_score(cell: int) -> Single:
    """The normal quantile of the middle of one of the unit interval's cells, to 2e-6 and in vector lanes."""
    mirrored = SOBOL_CELLS - 1 - cell
    log_tail = vector_math.log((np.float32(np.int32(min(cell, mirrored))) + HALF) * _PER_CELL)
    t = np.sqrt(-log_tail - log_tail)
    score = t - vector_math.polynomial(_SCORE_GAP, ONE / np.sqrt(t) - _CENTRE)
    return score if cell > mirrored else -score


@entry_point
def _shift_and_rotate(net: np.ndarray, shifts: np.ndarray, basis: np.ndarray, shocks: Shocks) -> None:
    quarters, points = net.shape
    size = min(points, BLOCK)
    components = np.empty((quarters, size), np.float32)
    for replicate in range(REPLICATES):
        for start in range(0, points, size):
            for order in range(quarters):
                cells, shift, scores = net[order, start : start + size], shifts[replicate, order], components[order]
                for path in range(size):
                    scores[path] = _normal_score(cells[path] ^ shift)
            for path in range(size):
                drawn = components[0, path]
                components[0, path] = leading = LEADING_MEAN + LEADING_DEVIATION * drawn
                shocks.weight[replicate, start + path] = math.exp(0.5 * (drawn * drawn - leading * leading))
            for quarter in range(quarters):
                scores = shocks.score[replicate, quarter, start : start + size]
                for order in range(quarters):
                    loading, component = basis[quarter, order], components[order]
                    for path in range(size):
                        scores[path] = vector_math.multiply_add(loading, component[path], scores[path])


@lru_cache(maxsize=len(Purpose))
def _net(points: int, quarters: int) -> tuple[np.ndarray, np.ndarray]:
    """Scrambled Sobol points as (dimension, point), and each dimension's loadings on the quarters.

    The cosines are Brownian motion's principal components, so Sobol's best dimensions shape the path most.
    """
    net = (sobol_uniforms(0, 0, points, quarters).T * SOBOL_CELLS).astype(np.int32, order="C")
    middles = np.arange(quarters) + 0.5
    basis = math.sqrt(2 / quarters) * np.cos(np.pi * np.outer(middles, middles) / quarters)
    return net, basis.astype(np.float32)


@lru_cache(maxsize=len(Purpose))
def draw_shocks(purpose: Purpose, seed: int, paths: int, quarters: int) -> Shocks:
    """Each replicate is a random digital shift of the same net, which makes them independent and unbiased."""
    divisor, least = _SIZES[purpose]
    points = max(2 ** math.ceil(math.log2(paths)) // (REPLICATES * divisor), least)
    net, basis = _net(points, quarters)
    shifts = generator(seed, purpose, 1).integers(SOBOL_CELLS, size=(REPLICATES, quarters), dtype=np.int32)
    shocks = Shocks(np.zeros((REPLICATES, quarters, points), np.float32), np.empty((REPLICATES, points)))
    _shift_and_rotate(net, shifts, basis, shocks)
    return shocks._replace(weight=shocks.weight / shocks.weight.sum(axis=1, keepdims=True))


def to_sample(shocks: Shocks, volatility: float) -> Sample:
    growth = shocks.score * np.float32(volatility / 2)
    growth -= np.float32(volatility**2 / 8)
    return Sample(np.exp(growth, out=growth), shocks.weight)


def standard_error(estimate: ArrayLike, by_replicate: ArrayLike) -> np.ndarray:
    """Sectioning: the scatter of the replicates' own answers about the answer from all paths."""
    return np.sqrt((np.subtract(by_replicate, estimate) ** 2).sum(axis=0) / (REPLICATES * (REPLICATES - 1)))
