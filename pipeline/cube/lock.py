"""One run at a time on a cube. Neither kind of lock outlives its holder, however that ends."""

import errno
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from cocogrid.core.errors import InputError, RunError
from cocogrid.core.paths import writable_folder
from cocogrid.cube import s3
from cocogrid.cube.location import Location

HEARTBEAT_SECONDS = 2.0
SILENT_BEATS = 6
_CLOCK_SKEW_SECONDS = 60.0
_LOOKS = 10  # at a locked file, so that `is_held`, which locks it for an instant, turns nobody away
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


class Busy(RunError):
    def __init__(self, location: Location) -> None:
        super().__init__(f"another run is writing {location}; wait for it, or stop it and run this command again")


class Lock(Protocol):
    def confirm(self) -> None:
        """Raise Busy if another run can have taken the lock over: a lease has run out, or its file was deleted."""


class _FileLock(NamedTuple):
    location: Location
    descriptor: int

    def confirm(self) -> None:
        if not _is_open_as(self.location.companion("lock").path, self.descriptor):
            raise Busy(self.location)


def _is_open_as(path: Path, descriptor: int) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False


@contextmanager
def exclusive(location: Location) -> Iterator[Lock]:
    """Hold `location` against other runs, or raise Busy."""
    lease = _Lease(location)
    if location.is_remote:
        with lease.held():
            yield lease
        return
    path = location.companion("lock").path
    writable_folder(location.path)
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = _locked_file(location, path)
    try:
        # Another host may lack flock where this one has it.
        if descriptor is None or lease.place.read() is not None:
            with lease.held():
                yield lease
        else:
            yield _FileLock(location, descriptor)
    finally:
        with suppress(OSError):
            if descriptor is None or _is_open_as(path, descriptor):
                path.unlink()
        if descriptor is not None:
            os.close(descriptor)


def is_held(location: Location) -> bool | None:
    """Whether a run holds `location` now; None where that cannot be told at once. Changes nothing."""
    try:
        if (beat := _Lease(location).place.read()) is not None:
            silence = time.time() - float(beat.partition(b" ")[2])
            if silence < SILENT_BEATS * HEARTBEAT_SECONDS:
                return True
            return False if silence > _CLOCK_SKEW_SECONDS else None
        if not location.is_remote:
            with location.companion("lock").path.open("rb") as file:
                _flock(file.fileno(), shared=True)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    except (OSError, ValueError):
        return None
    return False


def _flock(descriptor: int, *, shared: bool) -> None:
    try:
        import fcntl
    except ImportError:
        raise OSError(errno.ENOSYS, "no flock") from None
    fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _locked_file(location: Location, path: Path) -> int | None:
    """The descriptor that holds the lock, or None if the file system has no locks."""
    for _ in range(_LOOKS):
        descriptor = _open_lock_file(path)
        try:
            _flock(descriptor, shared=False)
            if _is_open_as(path, descriptor):  # else its last holder has just removed it
                return descriptor
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                os.close(descriptor)
                if error.errno in _NO_FLOCK:
                    return None
                if error.errno == errno.EBADF:  # NFS locks only a file that is open for writing
                    raise InputError(f"{path} is another user's; delete it if their run has ended") from None
                raise
        os.close(descriptor)
        time.sleep(0.02)
    raise Busy(location)


def _open_lock_file(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    except OSError as error:
        with suppress(OSError):  # one that another user's run left
            return os.open(path, os.O_RDONLY)
        raise InputError(
            f"cannot lock {path} ({error.strerror}); mend its permissions, or choose another place"
        ) from None


class _Lease:
    """Where there are no locks, the holder keeps rewriting a small file. Silence means that it has died."""

    def __init__(self, location: Location) -> None:
        self._location, self._holder = location, uuid.uuid4().hex.encode()
        self.place = location.companion("lock" if location.is_remote else "lease")

    @contextmanager
    def held(self) -> Iterator[None]:
        self._beat_over(self._await_silence())
        self.confirm()
        released = threading.Event()
        heart = threading.Thread(target=self._keep_beating, args=(released,), daemon=True)
        heart.start()
        try:
            yield
        finally:
            released.set()
            heart.join()
            with suppress(OSError):  # it then ends by its silence
                if own := self._own_beat():
                    s3.remove(self.place.address, own.tag) if self.place.is_remote else self.place.remove()

    def confirm(self) -> None:
        if not self._own_beat():
            raise Busy(self._location)

    def _await_silence(self) -> s3.Stored | None:
        last = self._last_beat()
        for _ in range(SILENT_BEATS if last else 0):
            time.sleep(HEARTBEAT_SECONDS)
            if (beat := self._last_beat()) is None:
                return None
            if beat != last:
                raise Busy(self._location)
        return last

    def _keep_beating(self, released: threading.Event) -> None:
        while not released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError, InputError):
                if not (own := self._own_beat()):
                    return
                self._beat_over(own)

    def _last_beat(self) -> s3.Stored | None:
        if self.place.is_remote:
            return s3.read(self.place.address)
        return None if (contents := self.place.read()) is None else s3.Stored(contents, "")

    def _own_beat(self) -> s3.Stored | None:
        beat = self._last_beat()
        return beat if beat and beat.contents.startswith(self._holder) else None

    def _beat_over(self, last: s3.Stored | None) -> None:
        """On a disk, two runs may both take over a silent lease. The later one's claim then fences the other out."""
        contents = b"%s %.6f" % (self._holder, time.time())
        if self.place.is_remote:
            s3.write_over(self.place.address, contents, last.tag if last else None)
        elif last:
            self.place.write(contents)
        else:
            with suppress(FileExistsError), self.place.path.open("xb") as file:
                file.write(contents)
