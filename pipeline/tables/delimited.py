"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from cocogrid.core.errors import InputError
from cocogrid.tables.sheet import Sheet, check_cell_count, collect_rows

# Commas also occur inside numbers, so they lose a tie.
_DELIMITERS = "\t;|,"
_EXCEL_HINT = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*$', re.IGNORECASE | re.MULTILINE)
_SAMPLE_LENGTH = 2**16
_LAST_LINE = "\x01"


def split_text(text: str, source: str) -> Iterator[Sheet]:
    """The text split at each delimiter that it may use, the likeliest first."""
    if hint := _EXCEL_HINT.match(text):
        text, delimiters = text[hint.end() :], [hint[1]]
    else:
        scores = {delimiter: _count_even_rows(text[:_SAMPLE_LENGTH], delimiter) for delimiter in _DELIMITERS}
        delimiters = sorted(filter(scores.get, scores), key=lambda delimiter: -scores[delimiter]) or [","]
    for delimiter in delimiters:
        check_cell_count(source, text.count(delimiter) + text.count("\n"))
        rows = collect_rows(source, _split_lines(text, delimiter, source))
        yield Sheet(source, rows, delimiter, ends_mid_line=not text.endswith("\n"))


def _count_even_rows(sample: str, delimiter: str) -> int:
    widths = Counter(len(cells) for cells in csv.reader(io.StringIO(sample), delimiter=delimiter) if len(cells) > 1)
    return max(widths.values(), default=0)


def _split_lines(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # A quote that is never closed swallows the rest of the file, and with it the added last line.
    reader = csv.reader(io.StringIO(f"{text}\n{_LAST_LINE}"), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if cells == [_LAST_LINE]:
                return
            yield number, cells
    except csv.Error:
        raise InputError(f"{source}, row {number + 1}: a cell is too long; look for an unclosed quote") from None
    raise InputError(f"{source}, row {number}: a quote is never closed; close or remove it")
