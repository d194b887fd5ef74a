"""A file of cases: named rows of parameters that vary together."""

import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.parameters import MAX_TEXT_LENGTH, Parameter
from cocogrid.core.size_caps import MAX_AXIS_LENGTH
from cocogrid.spec.axes import CASE, Axis
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import read_table
from cocogrid.tables.table import LABEL, NOTES, FileTable


def read_cases(path: Path, parameters: Mapping[str, Parameter]) -> Axis:
    table = read_table(path, required=(LABEL,), optional=parameters)
    if len(table.rows) > MAX_AXIS_LENGTH:
        raise InputError(f"{table.source} has more than {MAX_AXIS_LENGTH:,} cases, the limit for one axis")
    names = [name for name in table.columns if name != LABEL and (name in parameters or name not in NOTES)]
    for name in names:
        if name not in parameters:
            raise InputError(f"{table.source}: {unknown_name('column', name, parameters)} (text goes under notes)")
    if not names:
        raise InputError(f"{table.source} has no column named after a parameter")
    _refuse_slip_into_notes(table, table.columns.keys() - {LABEL, *names})
    return Axis(CASE, _read_labels(table), {name: table.values(parameters[name]) for name in names})


def _refuse_slip_into_notes(table: FileTable, notes: Iterable[str]) -> None:
    """An unquoted comma in a number pushes the row's last value into its empty note, where it would go unseen."""
    for name in notes if table.delimiter == "," else ():
        for row in table.rows:
            if readings(row.cell(table.columns[name].position)):
                raise table.error(row, name, "a note cannot be a bare number; put quotes around numbers with a comma")


def _read_labels(table: FileTable) -> tuple[str, ...]:
    first_rows: dict[str, int] = {}
    for row, cell in zip(table.rows, table.texts(LABEL), strict=True):
        label = unicodedata.normalize("NFC", " ".join(cell.split()))
        if len(label) > MAX_TEXT_LENGTH:
            raise table.error(row, LABEL, f"a name has at most {MAX_TEXT_LENGTH:,} characters")
        if first_rows.setdefault(label, row.number) != row.number:
            raise table.error(row, LABEL, f"{label!r} is a duplicate of row {first_rows[label]}; rename one")
    return tuple(first_rows)
