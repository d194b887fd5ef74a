"""Work on several parts of a cube at once. Decompression and NumPy release the interpreter's lock."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

# Beyond this, threads only wait for memory and for each other, and each holds a box.
THREADS = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)
_NAME = "cocogrid-query"

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands each box's arrays back to
# the system, and faulting their pages in again takes as long as the arithmetic.
np.empty(30 * 2**20, np.uint8)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], least: int = 2) -> Iterator[Result]:
    """Like `map`, and nearly as lazy. Fewer than `least` items, and calls from within `work`, stay in their thread."""
    items = iter(items)
    first = list(islice(items, least))
    if len(first) < least or THREADS == 1 or threading.current_thread().name.startswith(_NAME):
        yield from map(work, chain(first, items))
        return
    pool = ThreadPoolExecutor(THREADS, _NAME)
    running: deque[Future[Result]] = deque()
    try:
        for item in chain(first, items):
            running.append(pool.submit(work, item))
            if len(running) > 2 * THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
