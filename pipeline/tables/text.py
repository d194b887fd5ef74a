"""A file's bytes and text, whatever encoding it was saved in."""

import codecs
import re
import unicodedata
from pathlib import Path

from cocogrid.errors import InputError

# The little-endian mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")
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
    """The text with no byte-order mark, with accents composed and with every line ending as a line feed."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding).rstrip(_DOS_END_OF_FILE)
        except UnicodeDecodeError:
            continue
        if not _CONTROL.search(text):
            text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\r\n", "\n").replace("\r", "\n")
            return unicodedata.normalize("NFC", text)
    raise InputError(f"{path} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return (encoding,)
    # In UTF-16, every other byte of Latin text is zero.
    even_zeros, odd_zeros = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:4096]) / 4:
        return ("utf-16-be" if even_zeros > odd_zeros else "utf-16-le",)
    return ("utf-8", "cp1252")
