"""A file of cases as the user names it, and the sheet and header under which its table lies."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cocogrid.core.errors import InputError, first_few, unknown_name
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Parameter
from cocogrid.tables.headings import Column, plain_name, read_heading, squeezed
from cocogrid.tables.labels import takes_any
from cocogrid.tables.layout import Header, headers
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import read_sheets
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import FileTable
from cocogrid.tables.totals import Totals

NAME = "name"
EXPORTED_NAME = "case"


@dataclass(frozen=True)
class CasesFile:
    path: Path
    sheet: str | None = None
    name: str | None = None  # the heading of the column that names the cases
    rename: Mapping[str, str] = field(default_factory=dict)  # from a heading to a parameter's or a label's name
    totals: Totals | None = None
    parameter: str | None = None  # that names the file, and whose qualifiers then take the place of [cases]

    def setting(self, key: str) -> str:
        return f"{self.parameter}_{key}" if self.parameter else f"{key} under [cases]"

    def renaming(self, heading: str, name: str) -> str:
        if self.parameter:
            return f'write {self.setting("rename")} = "{heading}={name}"'
        return f'under [cases] write rename = {{ "{heading}" = "{name}" }}'


def _spellings(file: CasesFile, parameters: Mapping[str, Parameter]) -> dict[str, str]:
    known = {heading: each.name for each in parameters.values() for heading in each.headings}
    known |= {name: name for name in (NAME, EXPORTED_NAME, *parameters)}
    known |= {heading: plain_name(name) for heading, name in file.rename.items()}
    return {squeezed(heading): name for heading, name in known.items()}


def choose_header(file: CasesFile, parameters: Mapping[str, Parameter], outputs: Collection[str]) -> Header:
    spellings = _spellings(file, parameters)
    sheets = list(_sheets(file))
    found = [header for sheet in sheets if (header := _find_header(sheet, spellings, parameters))]
    if not found:
        rows = [row for sheet in sheets for row in sheet.rows[:10]] or [Row(0, ())]
        widest = max(rows, key=lambda row: sum(map(bool, row.cells)))
        raise no_parameter(file, str(file.path), [Column("", 0, cell) for cell in widest.cells if cell])
    sound = [header for header in found if _holds_values(header, parameters)] or found
    named = [header for header in sound if any(column.name == NAME for column in header.columns)]
    chosen = max(sound, key=_count_known) if not named else named[0]
    if chosen.sheet.name and len(sound) > 1:
        names = first_few([header.sheet.name for header in sound], 10)
        remedy = f"Choose with {file.setting('sheet')}"
        warn(f"{file.path} has cases on the sheets {names}; {chosen.sheet.name} is read. {remedy}")
    if any(column.name == "status" for column in chosen.columns):  # an export, whose `price` is not a quote
        own = (
            read_heading(each.position, each.heading, {}) if each.heading in outputs else each
            for each in chosen.columns
        )
        renamed = {squeezed(heading) for heading in file.rename}
        columns = (
            was if squeezed(was.heading) in renamed else now for was, now in zip(chosen.columns, own, strict=True)
        )
        return chosen._replace(columns=tuple(columns))
    return chosen


def _sheets(file: CasesFile) -> Iterator[Sheet]:
    wanted = None if file.sheet is None else plain_name(file.sheet)
    names = []
    for sheet in read_sheets(file.path, None if wanted is None else re.escape(wanted)):
        if wanted is None or (sheet.name and plain_name(sheet.name) == wanted):
            yield sheet
        else:
            names.append(sheet.name)
    if names:
        cause = unknown_name("sheet", file.sheet, names) if names[0] else "it is no workbook, so it has no sheets"
        raise InputError(f"{file.path}: {cause}")


def _find_header(sheet: Sheet, spellings: Mapping[str, str], parameters: Collection[str]) -> Header | None:
    """Of the rows and columns that could be the header, the one with most known names."""
    best = max(headers(sheet, spellings), key=_count_known, default=None)
    # Only a sheet with few rows can be a table on its side.
    if len(sheet.rows) <= 1000 and (turned := sheet.transposed()):
        rival = max(headers(turned._replace(rows=turned.rows[:5]), spellings), key=_count_known, default=None)
        if rival and _count_known(rival) > (_count_known(best) if best else 0):
            best = rival._replace(sheet=turned)
    return best if best and _count_known(best) else None


def _count_known(header: Header) -> int:
    return len({column.name for column in header.columns if column.known})


def _holds_values(header: Header, parameters: Mapping[str, Parameter]) -> bool:
    """Tells a table from a list of fields and their meanings."""
    table = FileTable(header.sheet, header.columns, header.below[:20])
    columns = (column for column in header.columns if column.name in parameters)
    return any(
        any(map(readings, table.cells(each))) or takes_any(table, each, parameters[each.name]) for each in columns
    )


def no_parameter(file: CasesFile, source: str, columns: Sequence[Column]) -> InputError:
    found = first_few([repr(column.heading[:40]) for column in columns], 12) or "none"
    return InputError(
        f"{source} has no column named after a parameter; its headings are {found}. "
        f"Change them, or map them with {file.setting('rename')}"
    )
