"""The decorators of every kernel. Each is plain `njit` where numba's insides are not as `insides` expects."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cocogrid.kernels.compiler.choice import insides

Function = TypeVar("Function", bound=Callable[..., Any])

# Record arrays and their elements get their fields from a model's declaration, so no static type describes them.
Records = Any
Record = Any

# No fastmath: reordered sums would make a cell's last bits depend on its position in a vector.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", **(insides.OPTIONS if insides else {})}


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call."""
    return cast(Function, numba.njit(function, **_OPTIONS))


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, so that a loop over it can vectorise."""
    return cast(Function, numba.njit(function, forceinline=True, **_OPTIONS))


def linked(function: Function) -> Function:
    """Like `kernel`, but quicker to compile: it is optimised once, as part of its entry point."""
    return insides.link(function, kernel(function), inline=False) if insides else kernel(function)


def linked_inline(function: Function) -> Function:
    """Like `inlined`, but quicker to compile."""
    return insides.link(function, kernel(function), inline=True) if insides else inlined(function)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk.

    Plain `njit` keeps nothing, since its names for records hold only within one process (see `insides.records`).
    """
    return insides.EntryPoint(insides.kept_on_disk(function, _OPTIONS)) if insides else kernel(function)
