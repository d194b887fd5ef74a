"""The sheets of a user's file, be it text, a workbook, a zip of one, or an export of ours."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from cocogrid.core.errors import InputError, first_few
from cocogrid.core.size_caps import MAX_TABLE_BYTES
from cocogrid.tables import exports
from cocogrid.tables.delimited import split_text
from cocogrid.tables.headings import plain_name
from cocogrid.tables.sheet import Sheet
from cocogrid.tables.text import decode, read_bytes

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = (".xlsx", ".xlsm", ".csv", ".tsv", ".txt")


def read_sheets(path: Path, preferred: str | None = None) -> Iterator[Sheet]:
    """Where a table may be: each visible sheet, or each way to split a text.

    If the pattern `preferred` matches the plain name of any sheet, or of any file in a zip, the others are passed over.
    """
    data, source = read_bytes(path, MAX_TABLE_BYTES), str(path)
    if data.startswith(_ZIP) and (member := _unzip(data, source, preferred)):
        data, source = member[1], f"{path}, file {member[0]}"
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{source} is an xls workbook or has a password; save it as xlsx without one, or as CSV")
    if data.startswith(_ZIP):
        from cocogrid.tables.workbook import read_sheet, sheet_names

        return (read_sheet(data, source, name) for name in _narrowed(sheet_names(data, source), preferred))
    if sheet := exports.read_binary(data, source):
        return iter([sheet])
    if not (text := decode(data, path)).strip():
        raise InputError(f"{source} is empty")
    return iter([sheet]) if (sheet := exports.read_json(text, source)) else split_text(text, source)


def _narrowed(names: tuple[str, ...], preferred: str | None) -> tuple[str, ...]:
    return tuple(name for name in names if preferred and re.fullmatch(preferred, plain_name(name))) or names


def _unzip(data: bytes, source: str, preferred: str | None) -> tuple[str, bytes] | None:
    """The name and contents of the one table in a download; None if the zip is itself a workbook, or no zip at all."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if any(name.startswith("xl/") or name in ("[Content_Types].xml", "mimetype") for name in names):
                return None
            files = (PurePosixPath(name) for name in names)
            tables = tuple(
                str(file) for file in files if file.suffix.lower() in _TABLE_SUFFIXES and file.name[0] != "."
            )
            if len(tables := _narrowed(tables, preferred)) != 1:
                raise InputError(
                    f"{source} holds {first_few(tables or names) or 'nothing'}; unpack it and name one table"
                )
            with archive.open(tables[0]) as file:
                contents = file.read(MAX_TABLE_BYTES + 1)
    except InputError:
        raise
    except Exception:  # zipfile lets through whatever its decompressors raise
        return None
    if len(contents) > MAX_TABLE_BYTES:
        raise InputError(f"{source} unpacks to more than {MAX_TABLE_BYTES // 2**20} MiB, the limit for a table")
    return tables[0], contents
