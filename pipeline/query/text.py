"""A query's rows as text: a table for people, or CSV and JSON that hold every digit of plain fractions."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cocogrid.core.units import UNRATED, Unit
from cocogrid.kernels.status import Status
from cocogrid.query.fields import Field, Kind
from cocogrid.query.rows import Query

TABLE_ROWS = 100
MOST_TABLE_ROWS = 10_000


class Table(NamedTuple):
    columns: list[Field]
    rows: list[tuple[str, ...]]
    is_cut: bool


def table(query: Query) -> Table:
    """The first rows. Statuses appear only where a cell lacks an answer, and a case's parameters only on request."""
    most = TABLE_ROWS if query.limit is None else min(query.limit, MOST_TABLE_ROWS)
    places = {each.name: each for each in query.view.naming(query.box.dims)}
    columns = [
        places.get(each.name, each)
        for each in query.columns
        if not each.is_coordinate or each.name in (*places, *query.named)
    ]
    batches = list(query.batches([each.name for each in columns], most + 1))
    if not batches:
        return Table(columns, [], False)
    values = {name: np.concatenate([rows[name] for rows in batches]) for name in batches[0]}
    columns = [
        each
        for each in columns
        if each.kind is not Kind.STATUS or each.name in query.named or (values[each.name][:most] != Status.OK).any()
    ]
    rows = list(zip(*(map(each.show, values[each.name]) for each in columns), strict=True))
    return Table(columns, rows[:most], len(rows) > most)


@dataclass(frozen=True)
class _Dialect:
    quote: Callable[[str], str]
    missing: str
    infinite: str  # with a place for its sign

    def formatter(self, field: Field) -> Callable[[np.ndarray], list[str]]:
        if field.is_labelled:
            labels = np.array([self.quote(label) for label in field.labels], object)
            return lambda codes: labels[codes].tolist()
        if field.kind is Kind.FLAG:
            words = np.array(["false", "true", self.missing], object)
            return lambda flags: words[np.nan_to_num(flags, nan=2).astype(int)].tolist()
        if field.unit is Unit.RATING:
            unrated = self.quote(field.show(UNRATED))
            return lambda steps: np.where(steps == UNRATED, unrated, self._numbers(steps)).tolist()
        return self._numbers

    def _numbers(self, values: np.ndarray) -> list[str]:
        # Printing a float is the slow step, and coordinates and outputs that span few axes repeat many times.
        distinct, places = np.unique(values, return_inverse=True)
        texts = np.array(list(map(repr, distinct.tolist())), object)
        texts[np.isnan(distinct)] = self.missing
        texts[distinct == np.inf], texts[distinct == -np.inf] = self.infinite.format(""), self.infinite.format("-")
        return texts[places].tolist()


def _cells(query: Query, dialect: _Dialect) -> Iterator[Iterator[tuple[str, ...]]]:
    formatters = {column.name: dialect.formatter(column) for column in query.columns}
    for rows in query.batches():
        yield zip(*(formatter(rows[name]) for name, formatter in formatters.items()), strict=True)


def looks_like_formula(label: str) -> bool:
    return label.lstrip().startswith(("=", "+", "-", "@"))


def _csv_label(label: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the label. Some split on semicolons or tabs."""
    text = f"'{label}" if looks_like_formula(label) else label
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",;\t\r\n]', text) else text


def csv_text(query: Query) -> Iterator[str]:
    yield ",".join(map(_csv_label, query.names)) + "\n"
    for rows in _cells(query, _Dialect(_csv_label, "", "{}inf")):
        yield "\n".join(map(",".join, rows)) + "\n"


def json_text(query: Query) -> Iterator[str]:
    """Strict JSON: a list of objects, one on each line."""
    template = "{" + ", ".join(f"{json.dumps(name).replace('%', '%%')}: %s" for name in query.names) + "}"
    separator = "[\n"
    for rows in _cells(query, _Dialect(json.dumps, "null", '"{}inf"')):
        yield separator + ",\n".join(template % row for row in rows)
        separator = ",\n"
    yield "[]\n" if separator == "[\n" else "\n]\n"
