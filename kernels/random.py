"""The one source of random numbers. Draws depend on the seed and the stream alone, so all cells share them."""

import numpy as np


def generator(seed: int, *stream: int) -> np.random.Generator:
    """An independent generator for each `stream`, such as a batch number. Kernels accept it as an argument."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(int(seed), spawn_key=stream)))


def sobol_uniforms(seed: int, replicate: int, points: int, dimensions: int) -> np.ndarray:
    """Scrambled Sobol points inside (0, 1), as (points, dimensions). Replicates are independent; use 2^k points."""
    from scipy.stats import qmc  # slow to import, and most models never need it

    bits = 30
    engine = qmc.Sobol(dimensions, bits=bits, rng=generator(seed, replicate))
    return engine.random(points) + 0.5**bits / 2
