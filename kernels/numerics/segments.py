"""One tridiagonal system in vector lanes: `left x = right y`, for many y.

Elimination is a chain, so the nodes are cut into one segment for each lane, and all segments are eliminated together
with the last node of the segment below as an unknown. Those last nodes form a system as wide as the vector, which
cyclic reduction solves. A system never shares a vector with another, so no result depends on its neighbours in a sweep.

A table holds node `lane * depth + row` in that lane of that row. Several tables lie in one array, told apart by their
first rows, since slicing an array costs as much as a short solve.
"""

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    Vector,
    filled,
    from_higher_lane,
    from_lower_lane,
    multiply_add,
    read_row,
    vector_rows,
    where,
    write_row,
)

_LEVELS = WIDTH.bit_length() - 1
# A row's factors: the three bands of `right`, the two of `left` beside its diagonal, the weight of the node below the
# segment in this row, and the weight of this row in the segment's first node.
_RIGHT, _LOWER, _UPPER, _FROM_BELOW, _TO_FIRST, _FACTORS = 0, 3, 4, 5, 6, 7
_VANISHED = 1e-150  # weights decay along a segment, and subnormal numbers are slow


@linked_inline
def segment_depth(size: int) -> int:
    return (size + WIDTH - 1) // WIDTH


@linked
def to_lanes(values: np.ndarray, rows: np.ndarray, first: int, padding: float) -> None:
    depth = segment_depth(values.size)
    size = np.uint64(values.size)  # unsigned indices need no check for a negative one
    for row in range(depth):
        for lane in range(WIDTH):
            node = np.uint64(lane * depth + row)
            rows[np.uint64(first + row), lane] = values[node] if node < size else padding


@linked
def from_lanes(rows: np.ndarray, first: int, values: np.ndarray) -> None:
    depth = segment_depth(values.size)
    for lane in range(WIDTH):
        for row in range(min(depth, values.size - lane * depth)):
            values[np.uint64(lane * depth + row)] = rows[np.uint64(first + row), lane]


@linked
def bands_in_lanes(matrix: np.ndarray, padding: float) -> np.ndarray:
    """Tables of the lower, main and upper diagonal. Beyond the last node, the main one is `padding`."""
    depth = segment_depth(matrix.shape[1])
    bands = vector_rows(3 * depth)
    for band in range(3):
        to_lanes(matrix[band], bands, band * depth, padding if band == 1 else 0.0)
    return bands


@linked_inline
def blank_factors(depth: int) -> np.ndarray:
    return vector_rows(_FACTORS * depth + 2 * _LEVELS + 1)


@linked_inline
def _flushed(weight: Vector) -> Vector:
    return where(abs(weight) < _VANISHED, 0.0, weight)


@linked
def factor_segments(right: np.ndarray, other: np.ndarray, multiple: float, factors: np.ndarray) -> None:
    """For `left = right + multiple * other`, without pivoting."""
    depth = right.shape[0] // 3
    upper, from_below, to_first, below_in_first = filled(0.0), filled(-1.0), filled(1.0), filled(0.0)
    for row in range(depth):
        if row > 0:
            below_in_first, to_first = multiply_add(to_first, from_below, below_in_first), _flushed(-upper * to_first)
        bands = read_row(right, row), read_row(right, depth + row), read_row(right, 2 * depth + row)
        lower = multiply_add(multiple, read_row(other, row), bands[0])
        inverse = 1.0 / multiply_add(-lower, upper, multiply_add(multiple, read_row(other, depth + row), bands[1]))
        lower, upper = lower * inverse, multiply_add(multiple, read_row(other, 2 * depth + row), bands[2]) * inverse
        from_below, place = _flushed(-lower * from_below), _FACTORS * row
        for band in range(3):
            write_row(factors, place + _RIGHT + band, bands[band] * inverse)
        write_row(factors, place + _LOWER, lower)
        write_row(factors, place + _UPPER, upper)
        write_row(factors, place + _FROM_BELOW, from_below)
        write_row(factors, place + _TO_FIRST, to_first)

    lower, diagonal = from_below, 1.0 - upper * from_higher_lane(below_in_first, 1)
    upper, place = upper * from_higher_lane(to_first, 1), _FACTORS * depth
    for level in range(_LEVELS):
        gap, inverse = 1 << level, -1.0 / diagonal
        down, up = lower * from_lower_lane(inverse, gap), upper * from_higher_lane(inverse, gap)
        diagonal += down * from_lower_lane(upper, gap) + up * from_higher_lane(lower, gap)
        lower, upper = _flushed(down * from_lower_lane(lower, gap)), _flushed(up * from_higher_lane(upper, gap))
        write_row(factors, place + 2 * level, down)
        write_row(factors, place + 2 * level + 1, up)
    write_row(factors, place + 2 * _LEVELS, 1.0 / diagonal)


@linked_inline
def solve_segments(factors: np.ndarray, depth: int, rows: np.ndarray, given: int, solved: int) -> None:
    """From the table of y that starts at row `given` to that of x, at row `solved`."""
    before, here = from_lower_lane(read_row(rows, given + depth - 1), 1), read_row(rows, given)
    beyond, carried, first = from_higher_lane(here, 1), filled(0.0), filled(0.0)
    for row in range(depth - 1):
        after, place = read_row(rows, given + row + 1), _FACTORS * row
        carried = _eliminated(factors, place, before, here, after, carried)
        first = multiply_add(read_row(factors, place + _TO_FIRST), carried, first)
        write_row(rows, solved + row, carried)
        before, here = here, after
    place = _FACTORS * (depth - 1)
    carried = _eliminated(factors, place, before, here, beyond, carried)

    last = multiply_add(-read_row(factors, place + _UPPER), from_higher_lane(first, 1), carried)
    for level in range(_LEVELS):
        gap, place = 1 << level, _FACTORS * depth + 2 * level
        partial = multiply_add(read_row(factors, place), from_lower_lane(last, gap), last)
        last = multiply_add(read_row(factors, place + 1), from_higher_lane(last, gap), partial)
    carried = last * read_row(factors, _FACTORS * depth + 2 * _LEVELS)
    write_row(rows, solved + depth - 1, carried)

    below = from_lower_lane(carried, 1)
    for row in range(depth - 2, -1, -1):
        place = _FACTORS * row
        partial = multiply_add(-read_row(factors, place + _FROM_BELOW), below, read_row(rows, solved + row))
        carried = multiply_add(-read_row(factors, place + _UPPER), carried, partial)
        write_row(rows, solved + row, carried)


@linked_inline
def _eliminated(factors: np.ndarray, place: int, before: Vector, here: Vector, after: Vector, above: Vector) -> Vector:
    product = multiply_add(read_row(factors, place + _RIGHT + 1), here, read_row(factors, place + _RIGHT) * before)
    product = multiply_add(read_row(factors, place + _RIGHT + 2), after, product)
    return multiply_add(-read_row(factors, place + _LOWER), above, product)
