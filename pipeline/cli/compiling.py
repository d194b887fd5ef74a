"""Tell a person why a first answer is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from cocogrid.cli.console import say

NOTICE = "Compiling kernels on first use, which can take a minute; later runs load them from disk."


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """On a terminal, say once that numba has begun to compile."""
    if not sys.stderr.isatty():
        yield
        return
    from cocogrid.kernels.compiler.events import on_compiling

    with on_compiling(cache(lambda: say(NOTICE))):
        yield
