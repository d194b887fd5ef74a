"""Results go to standard output and messages to standard error, both as plain text."""

import sys
from collections.abc import Collection, Iterable, Sequence

from rich.cells import cell_len

# Users' labels must not steer the terminal.
_VISIBLE = {code: f"\\x{code:02x}" for code in (*range(10), *range(11, 32), *range(127, 160))}


def say(message: str) -> None:
    print(message.translate(_VISIBLE), file=sys.stderr, flush=True)


def show_line(text: str = "", end: str = "\n") -> None:
    print(text.translate(_VISIBLE), end=end)


def show_table(header: Sequence[str] | None, rows: Iterable[Sequence[str]], right: Collection[int] = ()) -> None:
    """Aligned columns, never wrapped or cut short: a clipped number would be a wrong one."""
    every_row = [header, *rows] if header else rows
    lines = [[cell.replace("\n", " ").translate(_VISIBLE) for cell in row] for row in every_row]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        padded = []
        for index, (cell, width) in enumerate(zip(line, widths, strict=True)):
            gap = " " * (width - cell_len(cell))
            padded.append(gap + cell if index in right else cell + gap)
        print("  ".join(padded).rstrip())
