"""Tell a person why a first answer is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from cocogrid.cli.console import say

NOTICE = "Compiling kernels on first use, which can take a minute; later runs load them from disk."


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """On a terminal, say once that numba has begun to compile. Loading from its cache fires no such event."""
    if not sys.stderr.isatty():
        yield
        return
    from numba.core import event

    announce = cache(lambda: say(NOTICE))

    class Announcer(event.Listener):
        def on_start(self, started: event.Event) -> None:
            announce()

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
