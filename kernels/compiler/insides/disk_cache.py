"""Where compiled kernels are kept."""

import os
import tempfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numba

from cocogrid.kernels.compiler.fingerprint import source_hash


def kept_on_disk(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """numba's dispatcher for the function, with a disk cache if any folder is writable."""
    root = _cache_root()
    if root is None:
        return numba.njit(function, **options)
    # numba misses changes to a callee in another file, so the folder's name covers all that the module imports.
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(root / source_hash(function.__module__))
    try:
        return numba.njit(function, cache=True, **options)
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
