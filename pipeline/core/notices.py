"""What is said beside a result: warnings about inputs, cautions about outputs, and what was read from files."""

import inspect
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cocogrid.core.errors import InputError

LOG = logging.getLogger("cocogrid")
WARNING, CAUTION = "warning: ", "caution: "

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_strict: ContextVar[bool] = ContextVar("strict", default=False)


class InputWarning(UserWarning):
    """An input looks like a slip, or changes nothing."""


class Caution(UserWarning):
    """The model computed a result correctly, but it should not be taken at face value."""


def warn(message: str) -> None:
    if _strict.get():
        raise InputError(f"{message} (a warning, which strict refuses)")
    _tell(WARNING, message, InputWarning)


def caution(message: str) -> None:
    _tell(CAUTION, message, Caution)


def inform(message: str) -> None:
    """A line that asks for nothing, such as which sheet was read."""
    (_listener.get() or LOG.info)(message)


@contextmanager
def reporting(say: Callable[[str], None]) -> Iterator[None]:
    """Give each distinct notice to `say` as a line, in place of Python's warnings and log."""
    said: set[str] = set()

    def say_once(line: str) -> None:
        if line not in said:
            said.add(line)
            say(line)

    token = _listener.set(say_once)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def strictly(is_strict: bool = True) -> Iterator[None]:
    """Make a warning an InputError. An inner block cannot relax an outer one."""
    token = _strict.set(is_strict or _strict.get())
    try:
        yield
    finally:
        _strict.reset(token)


def _tell(prefix: str, message: str, category: type[Warning]) -> None:
    if say := _listener.get():
        say(prefix + message)
        return
    # Python shows a warning once per line of code, so the line must be the caller's and not ours.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("cocogrid."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
