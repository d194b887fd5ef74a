"""Named columns of a user's file, whose cells are read as values of parameters."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number, Parameter, Value
from cocogrid.core.units import Unit, parse_number
from cocogrid.tables.numbers import COMMA, POINT, marks_shown, own_mark, readings
from cocogrid.tables.sheet import Row, Sheet, UnsavedFormula

LABEL = "name"
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")

_TENOR = re.compile(r"(.{1,20}?) ?(?:y|yrs?|years?|(?P<months>m|mo|months?))", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    position: int
    unit: str = ""  # "%" or "bp" if the heading gives one


class FileTable:
    def __init__(self, sheet: Sheet, columns: Sequence[Column], rows: Sequence[Row]) -> None:
        self.source, self.rows, self.delimiter = sheet.source, rows, sheet.delimiter
        self.columns: dict[str, Column] = {}
        for column in columns:
            if self.columns.setdefault(column.name, column) != column:
                raise InputError(f"{self.source} has the column {column.name} twice; keep one")
        if not rows:
            raise InputError(f"{self.source} has no rows under its header")
        self._refuse_stray_cells()

    def error(self, row: Row, column: object, problem: object) -> InputError:
        return InputError(f"{self.source}, row {row.number}, column {column}: {problem}")

    def texts(self, name: str) -> tuple[str, ...]:
        """A column's cells, none of which may be empty."""
        cells = self._cells(name)
        for row, cell in zip(self.rows, cells, strict=True):
            if not cell:
                raise self.error(row, name, "the cell is empty; fill it in, or remove the row")
            if isinstance(cell, UnsavedFormula):
                raise self.error(row, name, f"{cell} has no saved result; open the file in a spreadsheet and save it")
        return cells

    def values(self, parameter: Parameter, name: str | None = None) -> tuple[Value, ...]:
        """The checked values in the column called `name`, or called as the parameter is."""
        column = self.columns[name or parameter.name]
        cells = self.texts(column.name)
        values = []
        for row, cell in zip(self.rows, cells, strict=True):
            try:
                plain = self._plain_number(cell, parameter, column) if isinstance(parameter, Number) else cell
                values.append(parameter.parse(str(plain)))
            except InputError as error:
                raise self.error(row, column.name, str(error).removeprefix(f"{parameter.name}: ")) from None
        return tuple(values)

    def distinct_values(self, parameter: Number, name: str | None = None) -> tuple[Value, ...]:
        """As `values`, for a column in which none may come twice."""
        values = self.values(parameter, name)
        first_rows: dict[Value, int] = {}
        for row, value in zip(self.rows, values, strict=True):
            if first_rows.setdefault(value, row.number) != row.number:
                raise self.error(row, parameter.name, f"{value:g} is a duplicate of row {first_rows[value]}; keep one")
        return values

    def _cells(self, name: str) -> tuple[str, ...]:
        return tuple(row.cell(self.columns[name].position) for row in self.rows)

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        """The decimal marks that each column shows, or else those that the whole table shows."""
        shown = {name: marks_shown(self._cells(name)) for name in self.columns if name not in (LABEL, *NOTES)}
        return {name: shown.get(name) or set().union(*shown.values()) for name in self.columns}

    def _plain_number(self, cell: str, parameter: Number, column: Column) -> str:
        tenor = _TENOR.fullmatch(cell) if parameter.unit == Unit.YEARS else None
        if not (options := readings(tenor[1] if tenor else cell)):
            return "inf" if cell == "\N{INFINITY}" else cell  # or none, or something that the parameter will refuse
        options = {
            mark: text + ("" if text.endswith(("%", "bp", "bps")) else column.unit) for mark, text in options.items()
        }
        plain = self._choose_reading(cell, options, parameter, column)
        return repr(parse_number(plain) / 12) if tenor and tenor["months"] else plain

    def _choose_reading(self, cell: str, options: dict[str, str], parameter: Number, column: Column) -> str:
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        mark, marks = own_mark(cell), self._marks[column.name]
        decimal, grouped = (options[POINT], options[COMMA]) if mark == POINT else (options[COMMA], options[POINT])
        if marks == {mark}:
            return decimal
        if (mark == POINT or decimal.endswith("%")) and not parameter.admits(parse_number(grouped)):
            return decimal
        if len(marks) == 1:
            return grouped
        # A point is a decimal point unless something, such as semicolons, hints at a locale with decimal commas.
        if mark == POINT and not marks and self.delimiter != ";":
            return decimal
        padded = re.sub(r"\.(\d+)", rf"{mark}\g<1>0", decimal)
        raise InputError(f"{cell!r} is ambiguous; write {grouped} if it has a thousands separator, or else {padded}")

    def _refuse_stray_cells(self) -> None:
        """A cell under no heading is the sign of a row that has slipped, as unquoted decimal commas make it do."""
        headed = {column.position for column in self.columns.values()}
        # Row numbers before the first heading, as pandas writes them, shift nothing.
        first = min(headed)
        for row in self.rows:
            for position, cell in enumerate(row.cells[first:], first):
                if cell and position not in headed:
                    remedy = "add one, or put quotes around cells that contain the delimiter"
                    raise self.error(row, position + 1, f"{cell[:80]!r} has no heading; {remedy}")
