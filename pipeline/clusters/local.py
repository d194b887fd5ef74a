"""A cluster on this machine. It listens on loopback, and admits only those who hold this run's certificate."""

import logging
import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, SpecCluster

from cocogrid.clusters.private import (
    LEAN_SETTINGS,
    PrivateNanny,
    PrivateScheduler,
    PrivateWorker,
    private_scratch,
    throwaway_security,
)
from cocogrid.core.errors import InputError
from cocogrid.core.size_caps import MAX_LOCAL_WORKERS

_SETTINGS = LEAN_SETTINGS | {
    # A worker that is compiling is slow to answer, not dead.
    "distributed.scheduler.worker-ttl": None,
}


def worker_count(workers: int | None) -> int:
    if workers is not None and (not isinstance(workers, int) or not 1 <= workers <= MAX_LOCAL_WORKERS):
        raise InputError(f"workers must be a whole number from 1 to {MAX_LOCAL_WORKERS}, not {workers!r}")
    return workers or CPU_COUNT


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """Workers started in here never see Ctrl-C, so the client alone decides how they stop."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def local_client(workers: int | None = None, *, processes: bool = True) -> Iterator[Client]:
    """One single-threaded worker per core by default. Threads start at once and need no `__main__` guard."""
    security = throwaway_security()
    with ExitStack() as stack:
        scratch = stack.enter_context(private_scratch())
        stack.enter_context(dask.config.set(_SETTINGS | {"temporary-directory": scratch}))
        shared = {"host": "127.0.0.1", "protocol": "tls", "security": security, "dashboard": False}
        options = shared | {"nthreads": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
        worker = {"cls": PrivateWorker, "options": options}
        if processes:
            os.environ["PYTHONSAFEPATH"] = "1"  # a new process would first import from the current folder
            worker = {"cls": PrivateNanny, "options": options | {"worker_class": PrivateWorker}}
        with _ctrl_c_held_back() if processes else nullcontext():
            cluster = SpecCluster(
                dict.fromkeys(range(worker_count(workers)), worker),
                {"cls": PrivateScheduler, "options": shared | {"port": 0}},
                security=security,
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
        yield stack.enter_context(Client(cluster, set_as_default=False))
