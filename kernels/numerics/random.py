"""The one source of random numbers. Draws depend on the seed and the stream alone, so all cells share them."""

import math
from typing import Any

import numpy as np

from cocogrid.kernels.compiler.jit import inlined, kernel
from cocogrid.kernels.numerics import vector_math
from cocogrid.kernels.numerics.vector_math import HALF, Single

Word = Any  # an unsigned integer of numpy's


def generator(seed: int, *stream: int) -> np.random.Generator:
    """An independent generator for each `stream`, such as a batch number. Kernels accept it as an argument."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(int(seed), spawn_key=stream)))


def sobol_uniforms(seed: int, replicate: int, points: int, dimensions: int) -> np.ndarray:
    """Scrambled Sobol points inside (0, 1), as (points, dimensions). Replicates are independent; use 2^k points."""
    from scipy.stats import qmc  # slow to import, and most models never need it

    bits = 30
    engine = qmc.Sobol(dimensions, bits=bits, rng=generator(seed, replicate))
    return engine.random(points) + 0.5**bits / 2


# What follows gives each path a stream of its own, for kernels that hold paths in vector lanes: a path's draws then
# depend neither on its lane nor on when other paths end.


def stream_key(seed: int) -> np.uint64:
    """The key from which `keyed_word` derives a seed's streams."""
    return np.uint64(generator(seed).bit_generator.random_raw())


@kernel
def keyed_word(key: Word, position: int) -> Word:
    """The 64 bits at any position of a SplitMix64 stream (Steele, Lea and Flood 2014). They can key another stream."""
    word = key + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def keyed_uniform(key: Word, position: int) -> float:
    """Inside (0, 1)."""
    return (np.int64(keyed_word(key, position) >> np.uint64(12)) + 0.5) * 0.5**52


@inlined
def next_word(state: tuple[Word, Word, Word], counter: int) -> tuple[Word, tuple[Word, Word, Word]]:
    """32 bits and the next state of Doty-Humphrey's SFC32, the narrow sibling of `generator`'s SFC64.

    The state starts as three random words. The caller raises `counter` by one for each draw.
    """
    first, second, third = state
    word = np.uint32(first + second + np.uint32(counter))
    rotated = np.uint32((third << np.uint32(21)) | (third >> np.uint32(11)))
    shuffled = np.uint32(second ^ (second >> np.uint32(9)))
    return word, (shuffled, np.uint32(third + (third << np.uint32(3))), np.uint32(rotated + word))


_PER_WORD, _RADIANS_PER_WORD = np.float32(0.5**31), np.float32(math.pi * 0.5**32)


@inlined
def normal_pair(radius_word: Word, angle_word: Word) -> tuple[Single, Single]:
    """Two independent single-precision normals from two 32-bit words (Box and Muller 1958), out to 6.6 deviations."""
    log_uniform = vector_math.log((np.float32(np.int32(radius_word >> np.uint32(1))) + HALF) * _PER_WORD)
    radius = np.sqrt(-log_uniform - log_uniform)
    sine, cosine = vector_math.sine_and_cosine(np.float32(np.int32(angle_word)) * _RADIANS_PER_WORD)
    # The angle covers half a turn, and the radius's spare bit chooses which half.
    return radius * sine, radius * (cosine if np.uint32(radius_word & np.uint32(1)) else -cosine)
