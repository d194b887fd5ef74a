"""A table of cases: a named row for each bank or bond, with parameters and labels in its columns."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from cocogrid.core.errors import InputError, first_few, unknown_name
from cocogrid.core.notices import warn
from cocogrid.core.parameters import MAX_TEXT_LENGTH, Choice, Parameter, Value
from cocogrid.core.size_caps import MAX_AXIS_LENGTH
from cocogrid.core.units import show_count
from cocogrid.tables.account import record
from cocogrid.tables.cases_file import EXPORTED_NAME, NAME, CasesFile, choose_header, no_parameter
from cocogrid.tables.headings import Column, read_heading, squeezed
from cocogrid.tables.labels import Label, check_label, read_labels
from cocogrid.tables.layout import Header, show_rows
from cocogrid.tables.numbers import readings
from cocogrid.tables.sheet import Row, clean_text
from cocogrid.tables.table import EMPTY, FileTable, is_blank
from cocogrid.tables.totals import find_totals

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")


@dataclass(frozen=True)
class Cases:
    table: FileTable
    names: tuple[str, ...]
    values: Mapping[str, tuple[Value, ...]]  # by parameter, with None in the gaps
    gaps: Mapping[str, frozenset[int]]  # by parameter, the cases whose cell is empty
    labels: Mapping[str, Label]

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(row.number for row in self.table.rows)

    def error(self, index: int, column: str, problem: object) -> InputError:
        return self.table.error(self.table.rows[index], column, problem)


def read_cases(file: CasesFile, parameters: Mapping[str, Parameter], outputs: Collection[str] = ()) -> Cases:
    """A column named after one of `outputs`, as an export has them, is a label under another name."""
    header = choose_header(file, parameters, outputs)
    table, left_out = header.table()
    table = _with_leading_names(table)
    table.refuse_slipped_rows()
    if len(table.rows) > MAX_AXIS_LENGTH:
        raise InputError(f"{table.source} has more than {MAX_AXIS_LENGTH:,} cases, the limit for one axis")
    _refuse_unused_keys(file, table)
    given = _parameter_columns(table, parameters)
    others = [each for each in table.columns if each not in given.values() and (each.known or any(table.cells(each)))]
    names = _names_column(file, table, others, given, outputs)
    notes = [column for column in others if column.name in _NOTES and not column.known and column != names]
    others = [column for column in others if column != names and column not in notes]
    _refuse_slip_into_text(table, header, [*others, *notes], notes)
    for column in others:
        if not column.known and column.name not in outputs:
            check_label(table, column, (each for name, each in parameters.items() if name not in given), file.renaming)
    if not given:
        raise no_parameter(file, table.source, table.columns)
    totals = find_totals(table, names, file.totals, file.setting("totals"))
    table = FileTable(table.sheet, table.columns, [row for row in table.rows if row not in totals])

    read = {name: _read_column(table, column, parameters[name]) for name, column in given.items()}
    if names and len(given) > 2 and (idle := [row for row in table.rows if sum(map(bool, row.cells)) == 1]):
        warn(f"{table.source}: {show_rows(table.sheet, idle)} has only one cell; remove it if it is a title or a note")
    _warn_if_cut_short(table, given, {name: values for name, (values, _) in read.items()})
    cases = Cases(
        table,
        _read_names(table, names),
        {name: values for name, (values, _) in read.items()},
        {name: gaps for name, (_, gaps) in read.items() if gaps},
        read_labels(table, others, {*parameters, *outputs}),
    )
    record(file.path, _account(cases, names, given, notes, [*totals, *left_out]))
    return cases


def _with_leading_names(table: FileTable) -> FileTable:
    """A column with no heading, before the parameters, holds names unless it only numbers the rows."""
    headed = {column.position for column in table.columns}
    # On its side, a table has its titles before its names.
    first = min(each.position for each in table.columns if each.known or not table.sheet.is_transposed)
    leading = (Column("", position) for position in range(first) if position not in headed)
    counts = [[str(number) for number in range(start, start + len(table.rows))] for start in (0, 1)]
    named = [column for column in leading if any(table.cells(column)) and list(table.cells(column)) not in counts]
    return FileTable(table.sheet, [*named, *table.columns], table.rows)


def _headed(table: FileTable, heading: str) -> Column:
    spellings = {squeezed(heading): NAME}
    for column in table.columns:
        if read_heading(0, column.heading, spellings).known:
            return column
    raise InputError(f"{table.source}: {unknown_name('column', heading, [each.heading for each in table.columns])}")


def _refuse_unused_keys(file: CasesFile, table: FileTable) -> None:
    for heading in file.rename:
        _headed(table, heading)


def _parameter_columns(table: FileTable, parameters: Mapping[str, Parameter]) -> dict[str, Column]:
    given = {}
    for name in dict.fromkeys(column.name for column in table.columns if column.known and column.name in parameters):
        parameter, columns = parameters[name], [column for column in table.columns if column.name == name]
        exact = [column for column in columns if read_heading(0, column.heading, {squeezed(name): name}).known]
        column = exact[0] if len(exact) == 1 else table.column(name)
        # `Bank` heads the banks' names far more often than it picks a built-in balance sheet.
        if column and not (isinstance(parameter, Choice) and _is_names(table, column, parameter)):
            given[name] = column
    return given


def _is_names(table: FileTable, column: Column, choice: Choice) -> bool:
    if choice.name != "bank":
        return False
    fits = [cell.lower() in choice.codes for cell in table.cells(column) if cell]
    return not any(fits) or not (all(fits) or any(each.name == NAME for each in table.columns))


def _names_column(
    file: CasesFile, table: FileTable, others: Sequence[Column], given: Mapping[str, Column], outputs: Collection[str]
) -> Column | None:
    """The column asked for or headed `name`, or else the first of text that tells the rows apart."""
    if named := _headed(table, file.name) if file.name else table.column(NAME):
        return named
    candidates = [column for column in table.columns if column in others or column == given.get("bank")]
    for column in sorted(candidates, key=lambda column: column.name != EXPORTED_NAME):
        cells = [cell for cell in table.cells(column) if cell]
        is_text = column == table.columns[0] or not all(map(readings, cells))
        is_whole = len(set(cells)) == len(cells) and all(table.cells(column)[:-1])  # a total may have no name
        if cells and is_text and is_whole and column.name not in (*outputs, *_NOTES):
            return column
    return None


def _refuse_slip_into_text(table: FileTable, header: Header, unread: Sequence[Column], notes: Sequence[Column]) -> None:
    """An unquoted comma in a number pushes the row's last value into an empty note or label, where it goes unseen."""
    if table.sheet.delimiter != "," or table.sheet.is_transposed:
        return
    width = len(header.sheet.rows[header.depth].cells)
    all_wide = len(table.rows) > 1 and all(len(row.cells) > width for row in table.rows)
    for column in unread:
        for row, cell in zip(table.rows, table.cells(column), strict=True):
            has_slipped = len(row.cells) > width and not all_wide and re.fullmatch(r"[\d.]+%?", cell)
            if has_slipped or (column in notes and readings(cell)):
                problem = "a note cannot be a bare number" if column in notes else "the row is longer than the header"
                raise table.error(row, column, f"{problem}; put quotes around numbers with a comma")


def _read_column(table: FileTable, column: Column, parameter: Parameter) -> tuple[tuple[Value, ...], frozenset[int]]:
    cells = table.cells(column)
    is_optional = parameter.default is None
    gaps = frozenset(index for index, cell in enumerate(cells) if not cell or (is_optional and is_blank(cell)))
    values = iter(table.values(parameter, [(row, column) for index, row in enumerate(table.rows) if index not in gaps]))
    return tuple(None if index in gaps else next(values) for index in range(len(cells))), gaps


def _warn_if_cut_short(table: FileTable, given: Mapping[str, Column], values: Mapping[str, Sequence[Value]]) -> None:
    """A text that stops mid-line may have lost rows, and the end of its last value."""
    last = table.rows[-1]
    if (
        not table.sheet.ends_mid_line
        or table.sheet.is_transposed
        or last != table.sheet.rows[-1]
        or len(table.rows) < 2
    ):
        return
    for name, column in given.items():
        (*above, cell), (*before, value) = table.cells(column), values[name]
        lost_unit = cell[-1:] in tuple(".0123456789") and value and all(each.endswith(("%", "bp")) for each in above)
        sizes = [each for each in before if isinstance(each, float)]
        lost_digits = isinstance(value, float) and len(sizes) > 1 and 0 < 10 * value < min(sizes) and cell.isdigit()
        is_last = column.position == len(last.cells) - 1
        is_missing = column.position >= len(last.cells) and all(above)
        if is_missing or (is_last and (lost_unit or lost_digits)):
            warn(str(table.error(last, column, f"the file stops mid-line at {last.cells[-1]!r}; was it cut off?")))
            return


def _read_names(table: FileTable, column: Column | None) -> tuple[str, ...]:
    if column is None:
        return tuple(str(number) for number in range(1, len(table.rows) + 1))
    first_rows: dict[str, Row] = {}
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        if not 0 < len(name := clean_text(cell)) <= MAX_TEXT_LENGTH:
            raise table.error(row, column, f"a name has at most {MAX_TEXT_LENGTH:,} characters" if name else EMPTY)
        if first_rows.setdefault(name, row) != row:
            raise table.error(
                row, column, f"{name!r} is a duplicate of {table.sheet.place(first_rows[name])}; rename one"
            )
    return tuple(first_rows)


def _account(
    cases: Cases, names: Column | None, given: Mapping[str, Column], notes: Sequence[Column], left_out: Sequence[Row]
) -> str:
    def parameter(name: str, column: Column) -> str:
        source = "" if squeezed(column.heading).startswith(squeezed(name)) else f" from {column.heading!r}"
        gaps = f" ({len(cases.gaps[name]):,} empty)" if name in cases.gaps else ""
        return f"{name}{source}{gaps}"

    sheet = cases.table.sheet
    scaled = any(getattr(value, "in_millions", False) for values in cases.values.values() for value in values)
    naming = f"named by {names.heading or 'the first cells'}" if names else "numbered"
    unread = [*(f"the column {column}" for column in notes), *([show_rows(sheet, left_out)] if left_out else [])]
    parts = (
        sheet.name and f"sheet {sheet.name}",
        f"{show_count(len(cases.names), 'case')}{' across' if sheet.is_transposed else ''}, {naming}",
        "parameters " + ", ".join(parameter(name, column) for name, column in given.items()),
        "amounts in millions" if scaled else "",
        cases.labels and "labels " + first_few(list(cases.labels), 30),
        unread and "left out " + ", ".join(unread),
    )
    return "; ".join(part for part in parts if part)
