"""A unit's done marker: a row of 64-bit words that vouches for the unit's chunks, and bounds their values.

The first word is a checksum of the others and of the unit's identity. Four follow for each variable: its chunk's stamp,
its least and its greatest value as floats, and its count of NaN.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cocogrid.cube import chunks

WORD = np.dtype("<u8")
_WORDS_PER_VARIABLE = 4


class Bounds(NamedTuple):
    """Of one variable, by unit. `low` and `high` are stored values, and NaN where the unit has no other."""

    low: np.ndarray
    high: np.ndarray
    missing: np.ndarray


def width(variables: int) -> int:
    return 1 + _WORDS_PER_VARIABLE * variables


def checksum(identity: str, values: np.ndarray) -> int:
    digest = hashlib.sha256(identity.encode())
    digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
    return int.from_bytes(digest.digest()[:8], "little")


def marker_for(identity: str, values: Sequence[np.ndarray], stored: Sequence[bytes]) -> np.ndarray:
    words = np.zeros((len(values), _WORDS_PER_VARIABLE), WORD)
    for own, variable, chunk in zip(words, values, stored, strict=True):
        own[0] = chunks.stamp(chunk)
        own[1:3].view("<f8")[:] = np.fmin.reduce(variable, axis=None), np.fmax.reduce(variable, axis=None)
        own[3] = np.count_nonzero(np.isnan(variable)) if variable.dtype.kind == "f" else 0
    return np.concatenate([np.array([checksum(identity, words)], WORD), words.ravel()])


def is_genuine(identity: str, marker: np.ndarray) -> bool:
    return checksum(identity, marker[1:]) == int(marker[0])


def stamp_in(marker: np.ndarray, variable: int) -> int:
    return int(marker[width(variable)])


def bounds_in(markers: np.ndarray, variable: int) -> Bounds:
    _, low, high, missing = markers[:, width(variable) : width(variable + 1)].T.copy()
    return Bounds(low.view("<f8"), high.view("<f8"), missing.astype(np.int64))
