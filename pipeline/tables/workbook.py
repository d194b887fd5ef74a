"""The sheets of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import lru_cache
from typing import Any

import openpyxl

from cocogrid.core.errors import InputError
from cocogrid.core.size_caps import MAX_UNPACKED_BYTES
from cocogrid.tables.sheet import Row, Sheet, StoredNumber, UnsavedFormula, collect_rows

# In a number format, a quoted or escaped percent sign is only shown; a bare one also multiplies by 100.
_LITERALS = re.compile(r'"[^"]*"|\\.')
_PADDING = re.compile(r"[_*].")
_SHOWN_UNIT = re.compile(r"%|\bbps?\b", re.IGNORECASE)


@lru_cache(maxsize=2)
def sheet_names(data: bytes, source: str) -> tuple[str, ...]:
    """The names of the visible sheets."""
    with _open(data, source, results=True) as workbook:
        return tuple(sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible")


# An axis of regions or dates reads the same few sheets again and again.
@lru_cache(maxsize=4)
def read_sheet(data: bytes, source: str, name: str) -> Sheet:
    label = f"{source}, sheet {name}"
    with _open(data, source, results=False) as workbook:
        rows = collect_rows(label, ((number, map(_spell, cells)) for number, cells in _lines(workbook[name])))
    if any(isinstance(cell, UnsavedFormula) for row in rows for cell in row.cells):
        with _open(data, source, results=True) as workbook:
            rows = collect_rows(label, _with_results(workbook[name], {row.number: row for row in rows}))
    return Sheet(label, rows, name=name)


@contextmanager
def _open(data: bytes, source: str, *, results: bool) -> Iterator[Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB, the limit for a workbook; "
                    "save the one sheet as CSV"
                )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
            with closing(workbook):
                yield workbook
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(f"{source} is damaged or is not an xlsx workbook; save it again as xlsx or CSV") from error


def _lines(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state a size that leaves cells out
    return enumerate(sheet.iter_rows(), 1)


def _with_results(sheet: Any, formulas: dict[int, Row]) -> Iterator[tuple[int, list[str]]]:
    for number, cells in _lines(sheet):
        if row := formulas.get(number):
            pairs = zip(cells, row.cells, strict=True)
            # A formula that yields empty text has no value either, but it does have the type of text.
            yield number, [old if new.value is None and new.data_type != "str" else _spell(new) for new, old in pairs]


def _spell(cell: Any) -> str:
    if cell.data_type == "f":
        return UnsavedFormula(getattr(cell.value, "text", cell.value) or "=")
    if cell.value is None:
        return ""
    if isinstance(cell.value, datetime.datetime):
        return str(cell.value).removesuffix(" 00:00:00")
    if cell.data_type != "n":
        return str(cell.value)
    number, shown = Decimal(repr(cell.value)), _PADDING.sub("", cell.number_format)
    if "%" in _LITERALS.sub("", shown):
        return StoredNumber(f"{number.scaleb(2):f}%")
    unit = _SHOWN_UNIT.search(shown.replace("\\", ""))
    return StoredNumber(f"{number:f}{unit[0] if unit else ''}")
