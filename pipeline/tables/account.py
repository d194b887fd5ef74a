"""The line that says what was read from a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from cocogrid.core.errors import first_few
from cocogrid.core.notices import inform

_open_account: ContextVar[dict[Path, list[str]] | None] = ContextVar("account", default=None)


def record(path: Path, reading: str) -> None:
    with account() as readings:
        if reading not in readings.setdefault(path, []):
            readings[path].append(reading)


@contextmanager
def account() -> Iterator[dict[Path, list[str]]]:
    """Gather what is read from each file, and say it at the end: one line a file, however many regions or dates."""
    if (readings := _open_account.get()) is not None:
        yield readings
        return
    token = _open_account.set(readings := {})
    try:
        yield readings
    finally:
        _open_account.reset(token)
    for path, entries in readings.items():
        inform(f"read {path.name}: {first_few(entries, 1)}{' from it' if len(entries) > 1 else ''}")
