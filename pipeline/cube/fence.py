"""Keep a writer that has lost its claim from altering a cube, however late it wakes.

A lock cannot do that: workers outlive their client, and a stalled client outlives its lease. So each claim puts an
entry of its own in the cube, the fence, and the next claim first removes it. Looking for the fence and then writing
would leave a gap, so the store itself turns the write down. On a disk, every path leads through the fence. In object
storage, a request either creates an object, and a finished cube lacks none, or is an upload that was begun before the
fence was last seen, which the next claim cancels.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cocogrid.core.errors import RunError
from cocogrid.cube import s3
from cocogrid.cube.location import Location, draft_name, is_draft, write_in_one_step
from cocogrid.cube.lock import Lock, exclusive
from cocogrid.cube.manifest import ROOT_FILE

_UPLOAD_TRIES = 3


class LostClaim(RunError):
    """Its one argument is the cube, so that it survives pickling on its way from a worker."""

    def __str__(self) -> str:
        return f"this run no longer holds {self.args[0]}: another has taken it over, or it was removed"


@dataclass(frozen=True, eq=False)
class FencedLocation(Location):
    """A place that can be changed only while `fence` stands."""

    fence: Location

    def __truediv__(self, name: str) -> "FencedLocation":
        return replace(self, address=super().__truediv__(name).address)

    def beside(self, other: Location) -> "FencedLocation":
        return FencedLocation(other.address, self.fence)

    def entries(self) -> list[str]:
        return [name for name in super().entries() if name != self.fence.name]

    def confirm(self) -> None:
        if not (self.fence.read() is not None if self.is_remote else self.fence.path.is_dir()):
            raise LostClaim(self.fence.parent)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        if self.is_remote:
            self.confirm()
        for name, contents in files.items():
            (self / name)._put(contents, durable=False)

    def write(self, contents: bytes, *, durable: bool = True) -> None:
        if self.is_remote:
            self.confirm()
        self._put(contents, durable)

    def remove(self) -> None:
        if self.is_remote:
            self.each(FencedLocation._remove_object, map(self.beside, self.objects()))
            return
        with self._blaming_the_fence():
            self.confirm()
            if os.path.lexists(self.path):
                doomed = self.fence / draft_name()
                self.rename(doomed)
                doomed.remove()

    def rename(self, to: Location) -> None:
        with self._blaming_the_fence():
            self._through_fence(self.path).rename(to.path)

    def copy_object(self, source: Location) -> None:
        self._upload(source.address)

    def _put(self, contents: bytes, durable: bool) -> None:
        if self.is_remote:
            if not s3.write_over(self.address, contents, None):
                self._upload(contents)
            return
        with self._blaming_the_fence():
            self._make_folder(self.path.parent)
            write_in_one_step(self.path, contents, (self.fence / draft_name()).path, durable)

    def _upload(self, source: bytes | str) -> str:
        """The tag alone would not do: it follows from the bytes, and a later cube may well have the same ones."""
        for _ in range(_UPLOAD_TRIES):
            over, upload, tag = s3.tag_of(self.address), s3.Upload.begin(self.address), None
            try:
                self.confirm()
                tag = upload.finish(source, over)
            finally:
                if not tag:
                    upload.cancel()
            if tag:
                return tag
        raise RunError(f"{self} keeps changing, or its source has gone; run the same command again")

    def _remove_object(self) -> None:
        """A deletion cannot be cancelled, so it names a version that no cube will have again. A root's is such."""
        tag = s3.tag_of(self.address) if self == self.fence.parent / ROOT_FILE else self._upload(uuid.uuid4().bytes)
        self.confirm()
        if tag:
            s3.remove(self.address, tag)

    def _make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            self._make_folder(folder.parent)
            self._through_fence(folder).mkdir(exist_ok=True)

    def _through_fence(self, path: Path) -> Path:
        return self.fence.path / os.path.relpath(path, self.fence.path)

    @contextmanager
    def _blaming_the_fence(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno == errno.ESTALE:  # what NFS says of a folder that another host has removed
                raise LostClaim(self.fence.parent) from None
            self.confirm()
            raise


@dataclass(frozen=True)
class Hold:
    """One run's right to a cube."""

    lock: Lock
    name: str = field(default_factory=draft_name)

    def fenced(self, cube: Location) -> FencedLocation:
        fence = cube / self.name
        if cube.is_remote:
            fence.write(b"fence")
        else:
            fence.path.mkdir(parents=True, exist_ok=True)
        self.lock.confirm()  # only now: whoever takes the lock later is sure to find the fence
        return FencedLocation(cube.address, fence)


@contextmanager
def holding(cube: Location, replacement: Location) -> Iterator[Hold]:
    """Lock a cube, and end every earlier claim to it and to its replacement."""
    with exclusive(cube) as lock:
        hold = Hold(lock)
        places = cube, replacement
        fences = [place / name for place in places for name in place.entries() if is_draft(name)]
        lock.confirm()  # only now: what was listed cannot then be a later claim's
        for fence in fences:
            _take_down(fence)
        if cube.is_remote and (uploads := [each for place in places for each in s3.uploads_below(place.address)]):
            lock.confirm()
            cube.each(s3.Upload.cancel, uploads)
        try:
            yield hold
        except LostClaim:
            raise
        except (FileNotFoundError, FileExistsError, RunError):
            with suppress(OSError):
                lock.confirm()  # a run that has taken over is the likelier cause
            raise
        finally:
            for place in places:
                with suppress(OSError):  # the next claim removes it
                    _take_down(place / hold.name)


def _take_down(fence: Location) -> None:
    if fence.is_remote:
        s3.remove(fence.address)
    elif fence.path.is_dir():
        # A rename ends it at once, even while writers keep adding drafts to it.
        with suppress(FileNotFoundError):
            shutil.rmtree(fence.path.rename(fence.path.with_name(draft_name())), ignore_errors=True)
    else:
        fence.remove()
