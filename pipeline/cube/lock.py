"""One run at a time on a cube. Neither kind of lock outlives its holder, however that ends."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from filelock import FileLock, Timeout

from cocogrid.core.errors import RunError
from cocogrid.cube.location import Location
from cocogrid.cube.s3 import explaining_s3

HEARTBEAT_SECONDS = 2.0
SILENT_BEATS = 6


class Busy(RunError):
    def __init__(self, location: Location) -> None:
        super().__init__(f"another run is writing {location}; wait for it, or stop it and run this command again")


def exclusive(location: Location) -> AbstractContextManager[None]:
    """Hold `location` against other runs, or raise Busy."""
    return _lease(location) if location.is_remote else _file_lock(location)


@contextmanager
def _file_lock(location: Location) -> Iterator[None]:
    location.path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(location.companion("lock").path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise Busy(location) from None
    try:
        yield
    finally:
        # Safe while it is held: filelock turns down a lock on a file that has lost its name.
        with suppress(OSError):
            location.companion("lock").remove()
        lock.release()


@contextmanager
def _lease(location: Location) -> Iterator[None]:
    """Object stores have no locks, so the holder keeps rewriting a small object. Silence means that it has died."""
    lease = location.companion("lock")
    if (last_beat := lease.read()) is not None:
        for _ in range(SILENT_BEATS):
            time.sleep(HEARTBEAT_SECONDS)
            if lease.read() not in (last_beat, None):
                raise Busy(location)
        lease.remove()
    try:
        with explaining_s3(location.address):
            lease.filesystem.pipe_file(lease.address, uuid.uuid4().bytes, mode="create")
    except FileExistsError:
        raise Busy(location) from None

    released = threading.Event()

    def beat() -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                lease.write(uuid.uuid4().bytes)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join()
        lease.remove()
