"""A file's bytes and text, whatever encoding it was saved in."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from cocogrid.core.errors import InputError

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")
# Latin text has no run of accents this long, but Cyrillic, Greek or Chinese in a legacy code page does.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{8}")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than {max_bytes / 2**20:g} MiB, the limit for such a file")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), path)


def decode(data: bytes, path: Path) -> str:
    """The text with no byte-order mark, and with every line ending as a line feed."""
    try:
        encoding = _evident_encoding(data)
        text = (data.decode(encoding) if encoding else _decode_unmarked(data)).rstrip(_DOS_END_OF_FILE)
    except UnicodeError:
        text = None
    if text is None or _CONTROL.search(text):
        raise InputError(f"{path} is not plain text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return text.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").replace("\r\n", "\n").replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Latin text is zero.
    even_zeros, odd_zeros = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:4096]) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _decode_unmarked(data: bytes) -> str:
    """UTF-8, Windows-1252, or UTF-8 into which some of the latter was pasted."""
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    valid = data.decode("utf-8", "ignore")
    stray_bytes, accents = len(data) - len(valid.encode()), len(valid) - len(valid.encode("ascii", "ignore"))
    if accents >= stray_bytes or data.startswith(codecs.BOM_UTF8):
        return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    if _OTHER_SCRIPT.search(data):
        raise UnicodeError("another code page")
    return data.decode("cp1252")
