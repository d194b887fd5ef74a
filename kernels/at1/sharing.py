"""Which cells can share work. What they share depends on nothing that tells them apart, so no result can tell."""

import math

import numpy as np

from cocogrid.kernels.at1.bond import read_bank, shocked_state
from cocogrid.kernels.at1.mesh import UNSHOCKED, Reach, reach_of
from cocogrid.kernels.compiler.jit import Record, Records, linked


@linked
def cell_reach(cell: Record) -> Reach:
    state = shocked_state(cell)
    return reach_of(read_bank(cell), state) if math.isfinite(state.capital) else UNSHOCKED


@linked
def first_alike(cells: Records) -> tuple[np.ndarray, np.ndarray]:
    """Per cell, the first with the same bond, which shares its fit, and the first that shares its backward pass too."""
    keys = cells.copy()
    for key in keys:
        reach = cell_reach(key)
        key.cet1_shift, key.hazard_multiple = reach.capital, reach.fear
    same_pass = _first_equal(keys)
    for key in keys:
        key.cet1_shift, key.hazard_multiple, key.rate_shift, key.spread_shift = 0.0, 0.0, 0.0, 0.0
    return _first_equal(keys), same_pass


@linked
def _first_equal(keys: Records) -> np.ndarray:
    words, width = keys.view(np.uint64), keys.itemsize // 8
    first, hashes = np.empty(len(keys), np.int64), np.zeros(len(keys), np.uint64)
    distinct, count = np.empty(len(keys), np.int64), 0
    for index in range(len(keys)):
        mine, total = words[index * width : (index + 1) * width], np.uint64(0)
        for column in range(width):
            total += (mine[column] ^ (mine[column] >> np.uint64(29))) * np.uint64(2 * column + 1)
        first[index], hashes[index] = index, total
        for earlier in distinct[:count]:
            if hashes[earlier] == total and _equal(mine, words[earlier * width :]):
                first[index] = earlier
                break
        else:
            distinct[count], count = index, count + 1
    return first


@linked
def _equal(first: np.ndarray, second: np.ndarray) -> bool:
    differing = np.uint64(0)
    for column in range(len(first)):
        differing |= first[column] ^ second[column]
    return not differing


@linked
def followers(first: np.ndarray, leader: int) -> np.ndarray:
    """The cells whose first is `leader`, itself included."""
    members, count = np.empty(len(first) - leader, np.int64), 0
    for index in range(leader, len(first)):
        members[count] = index
        count += first[index] == leader
    return members[:count]
