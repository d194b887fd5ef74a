"""A chunk's stored bytes: Blosc, then a CRC-32C, as Zarr's codecs of those names make them.

Going round zarr spares its import and its event loop, and lets threads read and write side by side.
"""

import math

import google_crc32c
import numpy as np
from numcodecs import Blosc, blosc

# Blosc's own threads share one lock among all callers. zarr switches them off too.
blosc.use_threads = False

_CRC_BYTES = 4
_CRC_OF_SOUND_CHUNK = 0x48674BC7  # of any bytes that end in their own CRC-32C
_MANTISSA_BITS = 52


def compressor(precision: float | None) -> Blosc:
    """Most of a full value's bytes are noise, which lz4 passes over quickly. zstd is worth its time on rounded ones."""
    return Blosc("zstd", 1, Blosc.SHUFFLE, 2**20) if precision else Blosc("lz4", 5, Blosc.SHUFFLE)


def _kept_bits(precision: float) -> int:
    return math.ceil(-math.log2(precision) - 1)


def bytes_per_value(kind: np.dtype, precision: float | None) -> int:
    """If nothing compresses but the bytes that rounding leaves zero."""
    return kind.itemsize - ((_MANTISSA_BITS - _kept_bits(precision)) // 8 if precision and kind.kind == "f" else 0)


def rounded(values: np.ndarray, precision: float | None) -> np.ndarray:
    """The nearest floats with just enough bits to lie within a relative `precision`. Zeros then compress away."""
    if not precision or values.dtype.kind != "f":
        return values
    dropped = np.uint64(_MANTISSA_BITS - _kept_bits(precision))
    half = np.uint64(1) << dropped >> np.uint64(1)
    nearest = np.asarray((values.view(np.uint64) + half) >> dropped << dropped).view(np.float64)
    # Whole numbers may be counts or row numbers, and include all that would round to infinity. Below the normal floats
    # there are no bits to spare.
    return np.where((np.abs(values) >= np.finfo(float).tiny) & (values != np.rint(values)), nearest, values)


def encode(values: np.ndarray, shape: tuple[int, ...], precision: float | None = None) -> bytes:
    """A chunk at an array's edge is stored at the full `shape` too."""
    if values.shape != shape:
        padding = [(0, full - size) for full, size in zip(shape, values.shape, strict=True)]
        values = np.pad(values, padding, constant_values=fill_value(values.dtype))
    packed = compressor(precision).encode(np.ascontiguousarray(values, values.dtype.newbyteorder("<")))
    return packed + google_crc32c.value(packed).to_bytes(_CRC_BYTES, "little")


def fill_value(kind: np.dtype) -> float:
    return np.nan if kind.kind == "f" else 0


def is_sound(chunk: bytes) -> bool:
    return len(chunk) > _CRC_BYTES + 16 and google_crc32c.value(chunk) == _CRC_OF_SOUND_CHUNK


def stamp(chunk: bytes) -> int:
    """A sound chunk's length and checksum, which tell it from another."""
    return len(chunk) << 32 | int.from_bytes(chunk[-_CRC_BYTES:], "little")


def decode(chunk: bytes) -> np.ndarray:
    """The bytes of a sound chunk's values."""
    values = np.empty(int.from_bytes(chunk[4:8], "little"), np.uint8)  # Blosc's header has their count
    blosc.decompress(memoryview(chunk)[:-_CRC_BYTES], values)
    return values
