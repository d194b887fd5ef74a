"""A cube's place, on a local disk or in object storage."""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

from cocogrid.core.errors import InputError
from cocogrid.core.paths import user_path
from cocogrid.cube import s3

Item = TypeVar("Item")
Result = TypeVar("Result")

_REMOTE_REQUESTS = 8  # at once, since they are mostly waiting


def draft_name() -> str:
    """A name for a file that is still being written, of the kind that zarr uses too."""
    return f".{uuid.uuid4().hex}.partial"


def is_draft(name: str) -> bool:
    return re.search(r"\.[0-9a-f]{32}\.partial$", name) is not None


def write_in_one_step(path: Path, contents: bytes, draft: Path, durable: bool) -> None:
    try:
        with draft.open("wb") as file:
            file.write(contents)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


@dataclass(frozen=True, eq=False)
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Location) and self.address == other.address

    def __hash__(self) -> int:
        return hash(self.address)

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

    def each(self, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Do work that reads or writes here; in object storage, several at a time."""
        if not self.is_remote:
            return list(map(work, items))
        with ThreadPoolExecutor(_REMOTE_REQUESTS) as pool:
            return list(pool.map(work, items))

    def read(self, most_bytes: int | None = None) -> bytes | None:
        """This file's contents, or None if there is no such file."""
        if self.is_remote:
            stored = s3.read(self.address, most_bytes)
            return stored.contents if stored else None
        try:
            with self.path.open("rb") as file:
                return file.read(most_bytes)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, contents: bytes, *, durable: bool = True) -> None:
        """Replace this file in one step. Unless `durable`, a power cut may damage it."""
        if self.is_remote:
            s3.write(self.address, contents)
        else:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_in_one_step(self.path, contents, self.path.with_name(draft_name()), durable)

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Write files below this folder, in order. They are not durable, so they must be checked when read."""
        for name, contents in files.items():
            (self / name).write(contents, durable=False)

    def entries(self) -> list[str]:
        """The names directly in this folder; a file lists itself."""
        if self.is_remote:
            names = sorted(name for name in s3.below(self.address, deep=False) if name)
            return names or ([] if self.read(1) is None else [self.name])
        try:
            return sorted(entry.name for entry in self.path.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return [self.name] if self.path.is_file() else []

    def files(self) -> Iterator[str]:
        """The files at any depth below this folder, relative to it. Lazily, since a cube can have millions."""
        if self.is_remote:
            yield from (name for name in s3.below(self.address, deep=True) if name and not name.endswith("/"))
            return
        for folder, _, names in os.walk(self.address):
            below = folder[len(self.address) + 1 :].replace(os.sep, "/")
            yield from (f"{below}/{name}" if below else name for name in names)

    def objects(self) -> list["Location"]:
        """In object storage, all that is below this place, or else what is at it."""
        below = [Location(f"{self.address}/{name}") for name in s3.below(self.address, deep=True)]
        return below or ([self] if s3.tag_of(self.address) else [])

    def remove(self) -> None:
        """Delete this file or folder, if it exists."""
        if self.is_remote:
            self.each(s3.remove, map(str, self.objects()))
        elif self.path.is_dir():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)
