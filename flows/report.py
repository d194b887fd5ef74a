"""A finished cube as Markdown, for a flow run's artifact."""

import re
from collections.abc import Iterable, Sequence

from cocogrid.core.errors import DamagedCube
from cocogrid.cube.reading import Cube
from cocogrid.query.diff import compare
from cocogrid.query.limits import LimitResult

_LARGEST = 3
_MOST_LINES = 30


def cube_report(cube: Cube, previous: Cube | None, limits: Sequence[LimitResult], cautions: Sequence[str] = ()) -> str:
    sections = [f"# {_text(cube.location.name)}", _text(f"Model {cube.manifest.model}, stored at {cube.location}")]
    if limits:
        sections += ["## Limits", "\n".join(_limit_line(result) for result in limits)]
    if cautions:
        sections += ["## Cautions", "\n".join(f"- {_text(message)}" for message in cautions)]
    counts = [
        (variable, status, f"{count:,}")
        for variable, tally in cube.status_counts().items()
        for status, count in tally.items()
    ]
    sections += ["## Status counts", _table(("Variable", "Status", "Cells"), counts)]
    if previous:
        sections += [f"## Largest changes since {_text(previous.location.name)}", *_changes(previous, cube)]
    return "\n\n".join(sections) + "\n"


def _limit_line(result: LimitResult) -> str:
    return f"- {'**Breached:** ' if result.breaching else '**Failed:** ' if result.failed else ''}{_text(str(result))}"


def _changes(previous: Cube, cube: Cube) -> list[str]:
    try:
        comparison = compare(previous, cube, _LARGEST)
    except DamagedCube as error:  # no reason to fail the new cube's run
        return [_text(f"The earlier cube cannot be compared: {error}.")]
    inputs = [f"- {_text(line)}" for line in comparison.inputs[:_MOST_LINES]]
    if comparison.inputs[_MOST_LINES:]:
        inputs.append(f"- and {len(comparison.inputs) - _MOST_LINES:,} more")
    header, rows = comparison.table()
    unchanged = "No output has changed." if comparison.outputs else "The two cubes share no cells."
    return ["\n".join(inputs) or "The inputs are the same.", _table(header, rows) if rows else unchanged]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [map(_text, header), ["---"] * len(header), *(map(_text, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _text(text: str) -> str:
    """Users' labels stay text. An underscore inside a word means nothing in Markdown, and is left to be read."""
    return re.sub(r"[\\`*\[\]<|~&#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
