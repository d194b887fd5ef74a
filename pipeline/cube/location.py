"""A cube's place, on a local disk or in object storage."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from cocogrid.core.errors import InputError, import_extra
from cocogrid.core.paths import user_path
from cocogrid.cube.s3 import explaining_s3


def draft_name() -> str:
    """A name for a file that is still being written, of the kind that zarr uses too."""
    return f".{uuid.uuid4().hex}.partial"


def is_draft(name: str) -> bool:
    return re.search(r"\.[0-9a-f]{32}\.partial$", name) is not None


@dataclass(frozen=True)
class Location:
    """An absolute path or an s3:// address. It holds no credentials: each process finds its own."""

    address: str

    @staticmethod
    def of(place: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(place, Location):
            return place
        if "://" not in (text := str(place)):
            return Location(os.path.realpath(user_path(place)))
        parts = urlsplit(text)
        # The address is not repeated in these messages, in case it holds a secret.
        if parts.scheme != "s3":
            raise InputError(f"cubes live in a folder or at s3://bucket/name, not at {parts.scheme}://")
        if "@" in text or ":" in parts.netloc or parts.query:
            raise InputError("an s3:// address takes no credentials or options; set the AWS_* environment variables")
        if not parts.netloc or not parts.path.strip("/"):
            raise InputError("an s3:// address needs a bucket and a name, like s3://bucket/cube.zarr")
        return Location(text.rstrip("/"))

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.address}/{name}" if self.is_remote else str(self.path / name))

    @property
    def is_remote(self) -> bool:
        return self.address.startswith("s3://")

    @property
    def path(self) -> Path:
        return Path(self.address)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> "Location":
        return Location(self.address.rpartition("/")[0] if self.is_remote else str(self.path.parent))

    def companion(self, role: str) -> "Location":
        """A hidden neighbour that belongs to this cube, such as its lock."""
        return self.parent / f".{self.name}.{role}"

    @property
    def filesystem(self) -> Any:
        if self.is_remote:
            return import_extra("s3fs", "s3", "an s3:// cube").S3FileSystem(use_listings_cache=False)
        import fsspec

        return fsspec.filesystem("file")

    def store(self, *, read_only: bool) -> Store:
        if not self.is_remote:
            return LocalStore(self.address, read_only=read_only)
        import_extra("s3fs", "s3", "an s3:// cube")
        return FsspecStore.from_url(self.address, storage_options={"use_listings_cache": False}, read_only=read_only)

    def _explaining(self) -> AbstractContextManager[None]:
        return explaining_s3(self.address) if self.is_remote else nullcontext()

    def read(self, most_bytes: int | None = None) -> bytes | None:
        """This file's contents, or None if there is no such file."""
        try:
            with self._explaining():
                if self.is_remote:
                    return self.filesystem.cat_file(self.address, end=most_bytes)
                with self.path.open("rb") as file:
                    return file.read(most_bytes)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, contents: bytes) -> None:
        """Replace this file in one step."""
        if self.is_remote:
            with self._explaining():
                self.filesystem.pipe_file(self.address, contents)
            return
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(draft_name())
        try:
            with draft.open("wb") as file:
                file.write(contents)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)

    def entries(self) -> list[str]:
        """The names directly in this folder; a file lists itself."""
        try:
            return sorted(
                entry.rstrip("/").rpartition("/")[2] for entry in self.filesystem.ls(self.address, detail=False)
            )
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self) -> Iterator[str]:
        """The files at any depth below this folder, relative to it. Lazily, since a cube can have millions."""
        if self.is_remote:
            prefix = self.address.removeprefix("s3://")
            yield from (name[len(prefix) + 1 :] for name in self.filesystem.find(self.address))
            return
        for folder, _, names in os.walk(self.path):
            yield from (Path(folder, name).relative_to(self.path).as_posix() for name in names)

    def remove(self) -> None:
        """Delete this file or folder, if it exists."""
        if self.is_remote:
            # Keys one by one, since fsspec's `rm` would read a name such as `run[1]` as a pattern.
            for key in self.filesystem.find(self.address):
                self.filesystem.rm_file(key)
        elif self.path.is_dir():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)
