"""Compiled kernels on disk: one file for each kernel, signature and processor, which begins with its own checksum.

numba's cache would load damaged machine code, and its shared index can give one signature another's code when two
processes add to it at once. Here there is no index, and a file that fails its check is compiled and written again.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, runtime, serialize
from numba.cpython import hashing  # noqa: F401 (its import defines symbols that loaded code may use)

from cocogrid.kernels.compiler.fingerprint import edited_since_import, source_hash

_CHECKSUM_BYTES = 32
_SETTINGS_THAT_CHANGE_CODE = (
    "OPT",
    "BOUNDSCHECK",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "DEBUGINFO_DEFAULT",
    "USING_SVML",
)


def kept_on_disk(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """numba's dispatcher for the function, with a disk cache. A closure has none: no source says what it holds."""
    dispatcher: Any = numba.njit(function, **options)
    root = _cache_root()
    if root and not function.__closure__:
        # numba misses changes to a callee in another file, so the folder's name covers all that the module imports.
        dispatcher._cache = CheckedCache(root / source_hash(function.__module__), function)
    return dispatcher


class CheckedCache(caching.NullCache):
    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function

    def load_overload(self, signature: Any, target: Any) -> Any:
        path = self._path(signature, target.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        body = content[_CHECKSUM_BYTES:]
        if content[:_CHECKSUM_BYTES] != _checksum(path, body):
            return None
        kept_signature, parts = pickle.loads(body)
        if kept_signature != signature:  # two types can print alike
            return None
        # Running needs only numba's runtime. Its own cache readies the whole compiler, which takes half a second.
        runtime.rtsys.initialize(target)
        return compiler.CompileResult._rebuild(target, *parts)

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or edited_since_import(self._function.__module__):
            return
        path = self._path(signature, result.codegen)
        body = serialize.dumps((signature, result._reduce()))
        partial = path.with_name(f"{uuid.uuid4().hex}.partial")
        with suppress(OSError):  # where the folder is full or unwritable, each process compiles for itself
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(_checksum(path, body) + body)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name, None) for name in _SETTINGS_THAT_CHANGE_CODE]
        processor = codegen.magic_tuple()
        key = repr((function.__module__, function.__code__.co_firstlineno, signature, processor, versions, settings))
        return self._folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.nbc"


def _checksum(path: Path, body: bytes) -> bytes:
    """Covers the name too, so that a sound file in the wrong place fails."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + body).digest()


def _cache_root() -> Path | None:
    chosen = os.environ.get("COCOGRID_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    try:
        return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cocogrid").absolute()
    except (OSError, RuntimeError):  # no home, or no working folder
        return None
