"""Entry points whose records are safe to keep on disk.

numba names a record type in machine code by a per-process counter, so kernels cached by different processes could
share a symbol while meaning different layouts. It also lets code for one record serve another that merely begins with
the same fields. Our entry points are therefore compiled for a record type of their own.
"""

import hashlib
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import models, register_model


class _Record(types.Record):
    @property
    def mangling_args(self) -> Any:
        return "Record", (hashlib.sha256(self.name.encode()).hexdigest()[:16],)

    def can_convert_to(self, _typing: Any, _other: Any) -> None:
        return None


register_model(_Record)(models.RecordModel)


def _own_type(kind: Any) -> Any:
    if isinstance(kind, types.Record):
        fields: Any = [(name, {"type": field.type, "offset": field.offset}) for name, field in kind.fields.items()]
        return _Record(fields, kind.size, kind.aligned)
    return kind.copy(dtype=_own_type(kind.dtype)) if isinstance(kind, types.Array) else kind


def _holds_records(argument: Any) -> bool:
    return isinstance(argument, np.ndarray | np.void) and argument.dtype.names is not None


def _shape_of_type(argument: Any) -> Any:
    """Tells types apart as `numba.typeof` does, which takes far longer over a wide record."""
    if isinstance(argument, np.ndarray | np.void):
        return type(argument), argument.dtype, argument.ndim, argument.flags.num
    return numba.typeof(argument)


class EntryPoint:
    def __init__(self, dispatcher: Any) -> None:
        update_wrapper(self, dispatcher.py_func)
        self.dispatcher = dispatcher
        self._numba_type_ = types.Dispatcher(dispatcher)  # lets other kernels call it
        self._compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        if not any(map(_holds_records, arguments)):
            return self.dispatcher(*arguments)
        key = tuple(map(_shape_of_type, arguments))
        if (compiled := self._compiled.get(key)) is None:
            signature = tuple(_own_type(numba.typeof(argument)) for argument in arguments)
            compiled = self._compiled[key] = self.dispatcher.compile(signature)
        return compiled(*arguments)
