"""What is done to a surface of values, held flat, on and between test dates.

Loops run on unsigned indices, which need no check for wrapping around and so compile to vector instructions.
"""

import math

import numpy as np

from cocogrid.kernels.at1.mesh import CAPITAL_BLUR, FEAR_BLUR, LOAD
from cocogrid.kernels.compiler.arithmetic import multiply_add
from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.numerics.vector_math import polynomial

# A call's edge is averaged with the kernel (1 - u^2)^2 (1 - 3 u^2). Having no second moment, it moves a mean over a
# smooth density only by the fourth power of its width. These are its first and second integrals, in powers of u^2.
STEP = (-45 / 64, 147 / 64, -175 / 64, 105 / 64)
BEND = (-45 / 512, 49 / 128, -175 / 256, 105 / 128, 35 / 512)
# Its half widths in spacings of the nodes. Wider ones bias a bend that recurs on every call date.
STEP_BLUR, BEND_BLUR = 1.6, 0.85
_EXP = tuple(1.0 / math.factorial(power) for power in range(8, -1, -1))


@linked
def blank(size: int) -> np.ndarray:
    """Zeros that start on a cache line, since a vector that straddles two is slow to load."""
    room = np.zeros(size + 8)
    start = -(np.int64(room.ctypes.data) // 8) % 8
    return room[start : start + size]


@linked
def half_survival(factors: np.ndarray, hazard: float, years: float) -> np.ndarray:
    """A step is survived with the product of this at its two ends."""
    survival = blank(factors.shape[1])
    for node in range(len(survival)):
        # The library's exp does not vectorise. This series is within 1e-12 of it, and as smooth.
        root = polynomial(_EXP, -min(0.5 * years * hazard * factors[LOAD, node], 64.0) / 64.0)
        for _ in range(6):
            root *= root
        survival[node] = root
    return survival


@linked_inline
def _change_per_spacing(values: np.ndarray, factors: np.ndarray, node: np.uint64, row: np.uint64) -> float:
    """Nearly the length of the gradient, in nodes. Not for the first or last row."""
    down = abs(values[node + row] - values[node - row]) * factors[CAPITAL_BLUR, node]
    across = abs(values[node + np.uint64(1)] - values[node - np.uint64(1)]) * factors[FEAR_BLUR, node]
    return multiply_add(0.4, min(down, across), max(down, across)) + 1e-12


@linked
def call_shares(
    shares: np.ndarray, values: np.ndarray, factors: np.ndarray, columns: int, level: float, start: int
) -> None:
    """The share of each node's surroundings in which the value exceeds `level`, from the node `start` on."""
    size, row = factors.shape[1], np.uint64(columns)
    for node in range(np.uint64(min(max(start, columns), size - 2 * columns)), np.uint64(size - columns)):
        blur = STEP_BLUR * _change_per_spacing(values, factors, np.uint64(node), row)
        excess = min(max((values[node] - level) / blur, -1.0), 1.0)
        shares[node] = multiply_add(excess, polynomial(STEP, excess * excess), 0.5)
    for node in range(np.uint64(size - columns), np.uint64(size)):
        shares[node] = shares[node - row]
    for node in range(np.uint64(start), row):
        shares[node] = shares[node + row]


@linked_inline
def weigh_capped(
    out: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    factors: np.ndarray,
    columns: int,
    shift: float,
    cap: float,
    start: int,
) -> None:
    """Where the issuer calls as soon as that is cheaper, the value only bends, and needs less smoothing than a step."""
    size, row = len(weights), np.uint64(columns)
    for node in range(np.uint64(max(start, columns)), np.uint64(size - columns)):
        blur = BEND_BLUR * _change_per_spacing(values, factors, np.uint64(node), row)
        distance = min(abs(values[node] - cap) / blur, 1.0)
        rounding = multiply_add(distance, 0.5, -polynomial(BEND, distance * distance))
        out[node] = weights[node] * (multiply_add(blur, rounding, min(values[node], cap)) + shift)
    for node in range(np.uint64(start), row):
        out[node] = weights[node] * (min(values[node], cap) + shift)
    for node in range(np.uint64(max(start, size - columns)), np.uint64(size)):
        out[node] = weights[node] * (min(values[node], cap) + shift)


@linked_inline
def weigh_with_calls(
    out: np.ndarray, values: np.ndarray, weights: np.ndarray, shift: float, amount: float, start: int
) -> None:
    """`out` comes in holding the shares that are called."""
    for node in range(np.uint64(start), np.uint64(len(weights))):
        out[node] = weights[node] * (multiply_add(out[node], amount - values[node], values[node]) + shift)


@linked_inline
def weigh(
    out: np.ndarray, values: np.ndarray, weights: np.ndarray, scale: float, shift: float, start: int, stop: int
) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        out[node] = weights[node] * multiply_add(scale, values[node], shift)


@linked_inline
def discount_back(values: np.ndarray, survival: np.ndarray, discount: float, besides: np.ndarray, start: int) -> None:
    for node in range(np.uint64(start), np.uint64(len(survival))):
        values[node] = discount * multiply_add(survival[node], values[node], besides[node])
