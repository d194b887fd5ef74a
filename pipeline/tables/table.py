"""Named columns of a user's file, whose cells are read as values of parameters."""

import re
from collections.abc import Sequence
from functools import cache

from cocogrid.core.dates import Date, settle_dates
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number, Parameter, Value, warn_of_first
from cocogrid.core.spellings import Quantity, read_number
from cocogrid.core.units import show
from cocogrid.tables.headings import Column
from cocogrid.tables.numbers import COMMA, POINT, currency_of, marks_shown, own_mark, readings
from cocogrid.tables.sheet import Row, Sheet, UnsavedFormula

EMPTY = "the cell is empty; fill it in, or remove the row"
# How spreadsheets and terminals show that there is no value.
_NO_VALUE = re.compile(r"|[-.\N{EN DASH}\N{EM DASH}]{1,2}|#?n[./]?a\.?(?: n/a)?|nan|null", re.IGNORECASE)


def is_blank(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


class FileTable:
    def __init__(self, sheet: Sheet, columns: Sequence[Column], rows: Sequence[Row]) -> None:
        self.sheet, self.source, self.columns, self.rows = sheet, sheet.source, columns, rows
        self._marks_in = cache(lambda column: marks_shown(self.cells(column)))

    def error(self, row: Row, column: object, problem: object) -> InputError:
        return InputError(f"{self.source}, {self.sheet.place(row, column)}: {problem}")

    def column(self, name: str) -> Column | None:
        found = [column for column in self.columns if column.name == name]
        if len(found) > 1:
            headings = " and ".join(repr(column.heading) for column in found)
            raise InputError(f"{self.source} has the column {name} twice, as {headings}; keep one")
        return found[0] if found else None

    def cells(self, column: Column) -> tuple[str, ...]:
        return tuple(row.cell(column.position) for row in self.rows)

    def values(
        self, parameter: Parameter, places: Sequence[tuple[Row, Column]], *, quietly: bool = False
    ) -> tuple[Value, ...]:
        """The checked values of some cells, with one warning for any that are probably slips."""
        cells = tuple(row.cell(column.position) for row, column in places)
        values, doubts = [], []
        for (row, column), cell in zip(
            places, settle_dates(cells) if isinstance(parameter, Date) else cells, strict=True
        ):
            try:
                text = self._spelt_for(parameter, cell, column)
                values.append(parameter.parse(text))
            except InputError as error:
                raise self.error(row, column, str(error).removeprefix(f"{parameter.name}: ")) from None
            if not quietly and (
                doubt := parameter.doubt(text, values[-1]) or _twice_percent(parameter, cell, values[-1])
            ):
                doubts.append(str(self.error(row, column, doubt)))
        warn_of_first(doubts)
        return tuple(values)

    def refuse_slipped_rows(self) -> None:
        """A cell under no heading is the sign of a row that has slipped, as unquoted decimal commas make it do."""
        if not self.rows:
            raise InputError(f"{self.source} has no rows under its header")
        headed = {column.position for column in self.columns}
        # Row numbers before the first heading, as pandas writes them, shift nothing.
        first = min(headed)
        for row in self.rows:
            for position, cell in enumerate(row.cells[first:], first):
                if cell and position not in headed:
                    remedy = "add one, or put quotes around cells that contain the delimiter"
                    raise self.error(row, position + 1, f"{cell[:80]!r} has no heading; {remedy}")

    def _spelt_for(self, parameter: Parameter, cell: str, column: Column) -> str:
        """The cell as a spec would spell it, with its heading's unit if it has none of its own."""
        if not cell:
            raise InputError(EMPTY)
        if isinstance(cell, UnsavedFormula):
            raise InputError(f"{cell} has no saved result; open the file in a spreadsheet and save it")
        if isinstance(parameter, Date) and cell.isdigit() and column.unit in ("m", "months"):
            return f"{cell}M"
        if not isinstance(parameter, Number) or not (options := readings(cell)):
            return "inf" if cell == "\N{INFINITY}" else str(cell)
        options = {mark: text + (column.unit if text[-1] in ".0123456789" else "") for mark, text in options.items()}
        text = self._choose_reading(cell, options, parameter, column)
        is_money = parameter.kind in (Quantity.AMOUNT, Quantity.PRICE) and not text.endswith(("%", "bp", "bps"))
        return f"{text} {currency_of(cell) or column.currency}".strip() if is_money else text

    def _choose_reading(self, cell: str, options: dict[str, str], parameter: Number, column: Column) -> str:
        if len(set(options.values())) == 1:
            return next(iter(options.values()))
        mark = own_mark(cell)
        marks = self._marks_in(column) or set().union(*(self._marks_in(each) for each in self.columns if each.known))
        decimal, grouped = (options[POINT], options[COMMA]) if mark == POINT else (options[COMMA], options[POINT])
        if marks == {mark}:
            return decimal
        if (mark == POINT or decimal.endswith("%")) and not parameter.admits(read_number(grouped, parameter.kind)):
            return decimal
        if len(marks) == 1:
            return grouped
        # A point is a decimal point unless something, such as semicolons, hints at a locale with decimal commas.
        if mark == POINT and not marks and self.sheet.delimiter != ";":
            return decimal
        padded = re.sub(r"\.(\d+)", rf"{mark}\g<1>0", decimal)
        raise InputError(f"{cell!r} is ambiguous; write {grouped} if it has a thousands separator, or else {padded}")


def _twice_percent(parameter: Parameter, cell: str, value: Value) -> str | None:
    """A fraction under a heading that says percent is a hundred times too small."""
    if not isinstance(parameter, Number) or parameter.kind is not Quantity.RATE or not isinstance(value, float):
        return None
    if not cell[-1].isdigit() or parameter.is_usual(value) or not value or not parameter.is_usual(100 * value):
        return None
    read, meant = (show(each, parameter.unit) for each in (value, 100 * value))
    return f"{cell} is read as {read}, below the usual range; did you mean {meant}?"
