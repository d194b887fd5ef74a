"""Brownian motion between two known heights, above a barrier at zero. `variance` is that of the whole interval."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.random import Word, keyed_uniform, keyed_word, normal_pair

WORDS_PER_HEIGHT = 3


@linked
def keyed_normals(key: Word, position: int) -> tuple[float, float]:
    word = keyed_word(key, position)
    first, second = normal_pair(np.uint32(word), np.uint32(word >> np.uint64(32)))
    return float(np.float64(first)), float(np.float64(second))


@linked_inline
def touch_probability(start: float, end: float, variance: float) -> float:
    return math.exp(-2.0 * start * max(end, 0.0) / variance)


@linked
def share_before_touch(start: float, end: float, variance: float, normal: float, uniform: float) -> float:
    """The share of the interval that passes before the first touch, given that there is one.

    Its odds are inverse Gaussian, drawn as in Michael, Schucany and Haas (1976).
    """
    ratio, noise = abs(end) / start, 0.5 * variance * (normal / start) ** 2
    root = ratio + noise + math.sqrt(noise * (noise + 2.0 * ratio))
    return 1.0 / (1.0 + (root if uniform * (root + ratio) <= root else ratio * ratio / root))


@linked
def height_between(start: float, end: float, variance: float, share: float, key: Word, position: int) -> float:
    """The height after `share` of the interval, given no touch on the way.

    Such a path is the distance from the origin of a bridge in three dimensions, whose ends lie at a random angle.
    """
    uniform, pull = keyed_uniform(key, position), start * end / variance
    cosine = 1.0 + math.log1p(uniform * math.expm1(-2.0 * pull)) / pull if pull > 1e-12 else 1.0 - 2.0 * uniform
    (first, second), (third, _) = keyed_normals(key, position + 1), keyed_normals(key, position + 2)
    scatter = math.sqrt(variance * share * (1.0 - share))
    along = (1.0 - share) * start + share * end * cosine + scatter * first
    across = share * end * math.sqrt(max(1.0 - cosine * cosine, 0.0)) + scatter * second
    return math.sqrt(along * along + across * across + (scatter * third) ** 2)
