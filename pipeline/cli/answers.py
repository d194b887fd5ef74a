"""Hand over a query's rows, or a picture: on standard output, or in the file that `--out` names."""

import codecs
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from cocogrid.cli.asking import Format
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.errors import InputError

if TYPE_CHECKING:
    from cocogrid.cube.reading import Cube
    from cocogrid.plots.pictures import Picture
    from cocogrid.query.rows import Query

PICTURES = ("png", "svg", "pdf")
# A single row with more columns than this reads better downwards.
_MOST_COLUMNS_ACROSS = 8


def wants_picture(out: str | None, format: Format | None, bom: bool = False) -> bool:
    """Checks `--out` against the options that go with it."""
    from cocogrid.query.destination import format_of
    from cocogrid.query.files import WRITERS

    extension = format if out is None else format_of(out, (*WRITERS, *PICTURES))
    if format not in (None, extension):
        raise InputError(f"--format {format} contradicts --out {out}; leave --format out, since the extension decides")
    if bom and extension != Format.CSV:
        raise InputError("--bom is for CSV; add --format csv or --out FILE.csv")
    return extension in PICTURES


def give_picture(drawing: Callable[[], "Picture"], out: str, cubes: Sequence["Cube"]) -> None:
    from cocogrid.plots.canvas import save
    from cocogrid.query.destination import format_of, replacing

    format = format_of(out, PICTURES)
    with replacing(out, *cubes) as draft:
        figure, notes = drawing()
        notes = [*notes, *save(figure, draft, format)]
    say("\n".join([*notes, f"Wrote {out}."]))


def give_rows(query: "Query", format: Format | None, out: str | None, bom: bool, cubes: Sequence["Cube"]) -> None:
    from cocogrid.query.destination import format_of, replacing
    from cocogrid.query.files import WRITERS, write_text
    from cocogrid.query.text import csv_text, json_text

    def csv(query: "Query") -> Iterable[str]:
        yield codecs.BOM_UTF8.decode() * bom
        yield from csv_text(query)

    if out is not None:
        with replacing(out, *cubes) as draft:
            write_text(csv, query, draft) if bom else WRITERS[format_of(out, WRITERS)](query, draft)
        say(f"Wrote {out}.")
    elif format in (Format.CSV, Format.JSON):
        _stream(csv(query) if format is Format.CSV else json_text(query))
    else:
        _show(query)


def _stream(pieces: Iterable[str]) -> None:
    for piece in pieces:
        if sys.stdout.isatty():
            show_line(piece, end="")
        else:
            sys.stdout.buffer.write(piece.encode())
    sys.stdout.flush()


def _show(query: "Query") -> None:
    from cocogrid.query.text import table

    columns, rows, is_cut = table(query)
    names = [column.name for column in columns]
    if len(rows) == 1 and len(names) > _MOST_COLUMNS_ACROSS:
        show_table(None, zip(names, rows[0], strict=True), right=[1])
    else:
        show_table(names, rows, right=[index for index, column in enumerate(columns) if not column.is_labelled])
    if is_cut:
        total = f"{query.row_count:,}" if query.row_count else "more"
        say(f"Showing the first {len(rows):,} of {total} rows; --format csv or --out FILE gives them all.")
    elif not rows and query.view.condition:
        say("No cell meets the condition.")
