"""The operations of `compiler.vectors` on a vector of one lane, which is a float. Plain `njit` runs on these."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import inlined

WIDTH = 1


@inlined
def filled(number: float) -> float:
    return float(number)


@inlined
def lane_numbers() -> float:
    """0, 1, 2 and so on."""
    return 0.0


@inlined
def where(mask: bool, chosen: float, otherwise: float) -> float:
    return chosen if mask else otherwise


@inlined
def multiply_add(first: float, second: float, addend: float) -> float:
    return first * second + addend


@inlined
def any_of(mask: bool) -> bool:
    return mask


@inlined
def total(vector: float) -> float:
    """The sum over lanes, in a fixed order."""
    return vector


@inlined
def from_lower_lane(_vector: float, _gap: int) -> float:
    """Each lane gets what was `gap` lanes below it, or 0 if there is none. The gap is a power of two."""
    return 0.0


@inlined
def from_higher_lane(_vector: float, _gap: int) -> float:
    return 0.0


@inlined
def power_of_two(whole: float) -> float:
    """For exponents from -1022 to 1023."""
    return 2.0**whole


@inlined
def binary_exponent(positive: float) -> float:
    """The floor of the logarithm to base 2."""
    return math.frexp(positive)[1] - 1.0


@inlined
def load(array: np.ndarray, start: int) -> float:
    """WIDTH numbers in a row from a contiguous array, with zeros beyond its end."""
    return array[start] if start < array.size else 0.0


@inlined
def store(array: np.ndarray, start: int, vector: float) -> None:
    """The reverse of `load`. Lanes beyond the array's end are dropped."""
    if start < array.size:
        array[start] = vector


@inlined
def read_row(rows: np.ndarray, row: int) -> float:
    """From a contiguous array with WIDTH columns."""
    return rows[row, 0]


@inlined
def write_row(rows: np.ndarray, row: int, vector: float) -> None:
    rows[row, 0] = vector
