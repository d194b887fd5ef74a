"""Order rows in bounded memory. Ties keep the grid's order, and cells without an answer always come last."""

import math
import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cocogrid.core.errors import InputError, RunError
from cocogrid.query.fields import Field
from cocogrid.query.streaming import Rows

# Up to this many rows are ranked in memory.
MOST_RANKED = 2**19


@dataclass(frozen=True)
class SortKey:
    field: Field
    descending: bool

    @staticmethod
    def split(text: str) -> tuple[str, bool]:
        """What to rank by, and whether it falls: `x` or `x:asc` rises; `-x` or `x:desc` falls."""
        found = re.fullmatch(r"(-?)\s*(.*?)\s*(?::([a-z]*))?", text.strip(), re.IGNORECASE | re.DOTALL)
        if not found or (direction := (found[3] or "").lower()) not in ("", "asc", "desc"):
            raise InputError(f"--sort {text} is not of the form NAME, -NAME or NAME:desc")
        return found[2], bool(found[1]) or direction == "desc"

    def ranks(self, values: np.ndarray) -> np.ndarray:
        """Numbers that rise in the order wanted."""
        if self.field.is_timed:
            values = self.field.times[values]
        elif self.field.is_labelled:
            values = np.argsort(np.argsort([label.casefold() for label in self.field.labels]))[values]
        elif values.dtype == bool:
            values = values.astype(float)
        return -values if self.descending else values


class Leaders:
    """The first `most` of the cells offered so far, in whatever order they came."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._columns: list[np.ndarray] = []  # the ranks, then the cells' numbers
        self.bar = math.nan  # the first rank that a newcomer must reach; NaN while any will do

    @property
    def cells(self) -> np.ndarray:
        return self._columns[-1] if self._columns else np.empty(0, int)

    def shuts_out(self, best_rank: float, first_cell: int) -> bool:
        """Whether no cell from that number on, with no better first rank, can join."""
        loses_ties = len(self._columns) == 2 and first_cell > self.cells[-1]
        return best_rank > self.bar or (best_rank == self.bar and loses_ties)

    def offer(self, columns: list[np.ndarray]) -> None:
        if self._columns:
            columns = [np.concatenate(pair) for pair in zip(self._columns, columns, strict=True)]
        self._columns = first_rows(columns, self._most)
        if len(self.cells) == self._most:
            self.bar = self._columns[0][-1]


def first_rows(columns: list[np.ndarray], most: int) -> list[np.ndarray]:
    """The lowest `most` rows of some columns, in order."""
    if len(columns[0]) > most:
        # Partitioning is far cheaper than sorting.
        bound = np.partition(columns[0], most - 1)[most - 1]
        contenders = np.flatnonzero((columns[0] <= bound) | np.isnan(bound))
        columns = [column[contenders] for column in columns]
    first = np.lexsort(columns[::-1])[:most]
    return [column[first] for column in columns]


def sort_on_disk(batches: Iterable[Rows], order: Sequence[SortKey], batch_rows: int) -> Iterator[Rows]:
    """Sort any number of rows through a nameless SQLite database, which spills to the temporary folder."""
    keys = [f"key{index}" for index in range(len(order))]
    record = None
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute(f"CREATE TABLE rows ({', '.join(keys)}, record)")
            for rows in batches:
                records = np.rec.fromarrays(list(rows.values()), names=list(rows))  # type: ignore[call-overload]
                record = records.dtype
                blobs = records.view(np.ndarray).view(f"V{record.itemsize}").tolist()
                values = zip(*(key.ranks(rows[key.field.name]).tolist() for key in order), blobs, strict=True)
                database.executemany(f"INSERT INTO rows VALUES ({'?, ' * len(keys)}?)", values)
            # SQLite stores NaN as NULL.
            ordering = ", ".join(f"{key} IS NULL, {key}" for key in keys)
            cursor = database.execute(f"SELECT record FROM rows ORDER BY {ordering}, rowid")
            while fetched := cursor.fetchmany(batch_rows):
                records = np.frombuffer(b"".join(blob for (blob,) in fetched), record)
                yield {name: records[name] for name in rows}
    except sqlite3.OperationalError as error:
        raise RunError(f"sorting failed ({error}); point TMPDIR at a larger disk, or add --limit") from error
