"""Order rows in bounded memory. Ties keep the grid's order, and cells without an answer always come last."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from cocogrid.core.errors import InputError, RunError
from cocogrid.query.fields import Catalog, Field
from cocogrid.query.streaming import Rows

# Up to this many rows are ranked in memory.
MOST_RANKED = 2**19


@dataclass(frozen=True)
class SortKey:
    field: Field
    descending: bool

    def ranks(self, rows: Rows) -> np.ndarray:
        """Numbers that rise in the order wanted."""
        values = rows[self.field.name]
        if self.field.is_labelled:
            values = np.argsort(np.argsort([label.casefold() for label in self.field.labels]))[values]
        return -values if self.descending else values


def read_sort_key(text: str, catalog: Catalog) -> SortKey:
    """`name` or `name:asc` rises; `-name` or `name:desc` falls."""
    name, _, direction = text.lower().partition(":")
    if direction not in ("", "asc", "desc"):
        raise InputError(f"--sort {text} is not of the form NAME, -NAME or NAME:desc")
    return SortKey(catalog[name.removeprefix("-")], name.startswith("-") or direction == "desc")


def top_cells(batches: Iterable[tuple[np.ndarray, Rows]], order: Sequence[SortKey], most: int) -> np.ndarray:
    """The numbers of the first `most` cells, given batches of cell numbers and their keys in the grid's order."""
    best: list[np.ndarray] = []
    for cells, rows in batches:
        columns = [*(key.ranks(rows) for key in order), cells]
        if best:
            columns = [np.concatenate(pair) for pair in zip(best, columns, strict=True)]
        if len(columns[0]) > most:
            # Partitioning is far cheaper than sorting.
            bound = np.partition(columns[0], most - 1)[most - 1]
            contenders = np.flatnonzero((columns[0] <= bound) | np.isnan(bound))
            columns = [column[contenders] for column in columns]
        first = np.lexsort(columns[-2::-1])[:most]
        best = [column[first] for column in columns]
    return best[-1] if best else np.empty(0, int)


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
                values = zip(*(key.ranks(rows).tolist() for key in order), blobs, strict=True)
                database.executemany(f"INSERT INTO rows VALUES ({'?, ' * len(keys)}?)", values)
            # SQLite stores NaN as NULL.
            ordering = ", ".join(f"{key} IS NULL, {key}" for key in keys)
            cursor = database.execute(f"SELECT record FROM rows ORDER BY {ordering}, rowid")
            while fetched := cursor.fetchmany(batch_rows):
                records = np.frombuffer(b"".join(blob for (blob,) in fetched), record)
                yield {name: records[name] for name in rows}
    except sqlite3.OperationalError as error:
        raise RunError(f"sorting failed ({error}); point TMPDIR at a larger disk, or add --limit") from error
