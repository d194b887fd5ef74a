"""Write a query's rows to a file, a batch at a time."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cocogrid.core.errors import InputError, import_extra
from cocogrid.query.fields import Field, Kind, printable
from cocogrid.query.netcdf import write_netcdf
from cocogrid.query.rows import Query
from cocogrid.query.text import csv_text, json_text, looks_like_formula

MOST_SHEET_ROWS = 2**20 - 1


def write_text(pieces: Callable[[Query], Iterable[str]], query: Query, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces(query))


def _write_xlsx(query: Query, path: Path) -> None:
    from openpyxl import Workbook

    # Counted first, since a sheet takes a minute to fill.
    if query.exceeds(MOST_SHEET_ROWS):
        raise InputError(f"a sheet holds {MOST_SHEET_ROWS:,} rows at most; select fewer, or write .csv or .parquet")
    book = Workbook(write_only=True)
    sheet, legend = book.create_sheet("rows"), book.create_sheet("columns")
    sheet.freeze_panes = "A2"
    sheet.append([_sheet_cell(sheet, name) for name in query.names])
    legend.append(["column", "meaning"])
    for column in query.columns:
        legend.append([_sheet_cell(legend, text) for text in (column.name, column.help)])
    try:
        for rows in query.batches():
            columns = (map(column.plain, rows[column.name].tolist()) for column in query.columns)
            for row in zip(*columns, strict=True):
                sheet.append([_sheet_cell(sheet, value) for value in row])
    finally:
        book.save(path)  # which also removes openpyxl's own temporary files


def _sheet_cell(sheet: Any, value: object) -> object:
    if not isinstance(value, str):
        return str(value) if value in (math.inf, -math.inf) else value
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, printable(value))
    cell.data_type = "s"  # openpyxl would store `=A1` as a formula and `#N/A` as an error
    if looks_like_formula(value):
        cell.quotePrefix = True
    return cell


def _write_parquet(query: Query, path: Path) -> None:
    arrow = import_extra("pyarrow", "parquet", "writing Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "writing Parquet")
    types = {Kind.NUMBER: arrow.float64(), Kind.WHOLE: arrow.int64(), Kind.FLAG: arrow.bool_()}
    schema = arrow.schema(
        [
            arrow.field(each.name, types.get(each.kind, arrow.string()), metadata=each.attributes)
            for each in query.columns
        ],
        metadata=query.box.catalog.provenance,
    )
    labels = {each.name: arrow.array(each.labels) for each in query.columns if each.is_labelled}

    def convert(column: Field, values: np.ndarray) -> Any:
        if column.is_labelled:
            return labels[column.name].take(values)
        return arrow.array(values != 0 if column.kind is Kind.FLAG else values, mask=np.isnan(values))

    with parquet.ParquetWriter(path, schema) as writer:
        for rows in query.batches():
            writer.write_batch(arrow.record_batch([convert(each, rows[each.name]) for each in query.columns], schema))


WRITERS: dict[str, Callable[[Query, Path], None]] = {
    "csv": partial(write_text, csv_text),
    "json": partial(write_text, json_text),
    "xlsx": _write_xlsx,
    "parquet": _write_parquet,
    "nc": write_netcdf,
}
