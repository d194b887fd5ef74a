"""The numba settings of every kernel."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from cocogrid.kernels.fingerprint import dependency_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# Record arrays and their elements get their fields from a model's declaration, so no static type describes them.
Records = Any
Record = Any

# No fastmath: reordered sums would make a cell's last bits depend on its position in a vector.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# numba names a record type in machine code by a per-process counter. Kernels cached by different processes could then
# share a symbol while meaning different layouts, so the name is taken from the fields instead.
numba.types.Record.mangling_args = property(  # type: ignore[assignment,method-assign,unused-ignore]
    lambda record: ("Record", (hashlib.sha256(record.name.encode()).hexdigest()[:16],))
)
# Nor may a kernel compiled for one model's cells serve another's that merely begin with the same fields.
numba.types.Record.can_convert_to = lambda *_: None  # type: ignore[method-assign,unused-ignore]


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call."""
    return cast(Function, numba.njit(function, **_OPTIONS))


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, so that a loop over it can vectorise."""
    return cast(Function, numba.njit(function, forceinline=True, **_OPTIONS))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk.

    Give it one signature only: numba's cache index is not safe against processes that add different ones at once.
    """
    root = _cache_root()
    if root is None:
        return kernel(function)
    # numba misses changes to a callee in another file, so the folder's name covers all that the module imports.
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(root / dependency_hash(function.__module__))
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    finally:
        config.CACHE_DIR = users_folder


@cache
def _cache_root() -> Path | None:
    """The writable folder for compiled kernels; without one, each process compiles its own."""
    try:
        chosen = os.environ.get("COCOGRID_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
        root = Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cocogrid")
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        return None
    return root
