import sys
from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.errors import InputError

if TYPE_CHECKING:
    from cocogrid.query.rows import Query

# A single row with more columns than this reads better downwards.
_MOST_COLUMNS_ACROSS = 8


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def query(
    cube: options.Cube,
    sel: options.Sel = None,
    var: options.Var = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="EXPR", help='Such as "coco_spread < 300bp and reasonable".')
    ] = None,
    interpolate: options.Interpolate = False,
    sort: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Lowest first; -NAME for highest.")] = None,
    limit: Annotated[int | None, typer.Option(metavar="N", help="At most this many rows.")] = None,
    format: Annotated[Format | None, typer.Option(help="CSV and JSON hold every row, as plain fractions.")] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="A .csv, .json, .xlsx, .parquet or .nc file.")] = None,
) -> None:
    """Select, filter and sort a cube's cells."""
    from cocogrid.query.rows import plan_query
    from cocogrid.query.text import csv_text, json_text

    planned = plan_query(
        options.open_for_reading(cube),
        sel=sel or (),
        var=options.split_names(var),
        where=where or (),
        sort=options.split_names(sort),
        limit=limit,
        interpolate=interpolate,
    )
    for doubt in planned.condition.doubts() if planned.condition else ():
        say(f"warning: {doubt}")
    if axes := planned.box.interpolated_axes:
        say(f"Interpolated linearly along {', '.join(axes)}.")
    if out is not None:
        _write(planned, out, format)
    elif format in (Format.CSV, Format.JSON):
        _stream(csv_text(planned) if format is Format.CSV else json_text(planned))
    else:
        _show(planned)


def _write(planned: "Query", out: str, format: Format | None) -> None:
    from cocogrid.query.destination import format_of, replacing
    from cocogrid.query.files import WRITERS

    extension = format_of(out, WRITERS)
    if format not in (None, extension):
        raise InputError(f"--format {format} contradicts --out {out}; leave --format out, since the extension decides")
    with replacing(out, planned.box.catalog.cube) as draft:
        WRITERS[extension](planned, draft)
    say(f"Wrote {out}.")


def _stream(pieces: Iterable[str]) -> None:
    for piece in pieces:
        if sys.stdout.isatty():
            show_line(piece, end="")
        else:
            sys.stdout.buffer.write(piece.encode())
    sys.stdout.flush()


def _show(planned: "Query") -> None:
    from cocogrid.query.text import table

    columns, rows, is_cut = table(planned)
    names = [column.name for column in columns]
    if len(rows) == 1 and len(names) > _MOST_COLUMNS_ACROSS:
        show_table(None, zip(names, rows[0], strict=True), right=[1])
    else:
        show_table(names, rows, right=[index for index, column in enumerate(columns) if not column.is_labelled])
    if is_cut:
        total = f"{planned.row_count:,}" if planned.row_count else "more"
        say(f"Showing the first {len(rows):,} of {total} rows; --format csv or --out FILE gives them all.")
    elif not rows and planned.condition:
        say("No cell meets the condition.")
