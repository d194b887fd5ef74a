"""How a stage's cells divide into units of work, each of which is one chunk of every variable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layout:
    stage: str
    variables: tuple[str, ...]  # the outputs, then the status
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    precision: float | None = None  # the largest relative error that storing may add; None keeps every bit

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.variables[:-1]

    @property
    def status_name(self) -> str:
        return self.variables[-1]

    @property
    def chunk_counts(self) -> tuple[int, ...]:
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def unit_count(self) -> int:
        return math.prod(self.chunk_counts)

    @property
    def cell_count(self) -> int:
        return math.prod(self.shape)

    def chunk_position(self, unit: int) -> tuple[int, ...]:
        return tuple(int(index) for index in np.unravel_index(unit, self.chunk_counts))

    def unit_at(self, position: Sequence[int]) -> int:
        return int(np.ravel_multi_index(position, self.chunk_counts)) if position else 0

    def region(self, unit: int) -> tuple[slice, ...]:
        return tuple(
            slice(index * chunk, min((index + 1) * chunk, size))
            for index, chunk, size in zip(self.chunk_position(unit), self.chunks, self.shape, strict=True)
        )

    def shape_of(self, unit: int) -> tuple[int, ...]:
        return tuple(span.stop - span.start for span in self.region(unit))

    def cells_in(self, unit: int) -> int:
        return math.prod(self.shape_of(unit))


def contiguous_chunks(shape: tuple[int, ...], most_cells: int) -> tuple[int, ...]:
    """Chunks that are even runs of cells in the grid's order, so that reading them in turn streams rows in order."""
    chunks = []
    room = max(most_cells, 1)
    for size in reversed(shape):
        pieces = -(-size // min(size, room))
        chunks.append(-(-size // pieces))
        room = room // size if pieces == 1 else 1
    return tuple(reversed(chunks))
