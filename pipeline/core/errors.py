"""The ways in which a request goes wrong, and wording that their messages share."""

import difflib
import importlib
from collections.abc import Iterable, Sequence
from types import ModuleType


class InputError(ValueError):
    """Bad input. The command line prints the message and exits 2."""


class RunError(RuntimeError):
    """A run or a check that failed. The command line prints the message and exits 1."""


class DamagedCube(RunError):
    """A stored cube that is no longer as it was written."""


def first_few(items: Sequence[str], most: int = 5) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, pointing to the nearest one or else listing them."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {first_few(names, 60) or 'none'}"
    return InputError(f"unknown {kind} {name!r}; {hint}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{purpose} needs {module}; install cocogrid with its `{extra}` extra") from error
