"""Hear when numba compiles. Loading from the disk cache is not compiling."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any


def on_compiling(call: Callable[[], None]) -> AbstractContextManager[Any]:
    try:
        from numba.core.event import Listener, install_listener
    except ImportError:
        return nullcontext()

    class Caller(Listener):
        def on_start(self, started: Any) -> None:
            call()

        def on_end(self, ended: Any) -> None:
            pass

    return install_listener("numba:compile", Caller())
