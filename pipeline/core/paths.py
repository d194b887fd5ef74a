"""Local paths as users give them."""

import os
from contextlib import suppress
from pathlib import Path

from cocogrid.core.errors import InputError


def user_path(place: object) -> Path:
    """With `~` expanded. A name such as `~draft.csv`, which is nobody's home folder, stays as it is."""
    if not isinstance(place, str | os.PathLike) or not os.fspath(place).strip() or "\0" in str(place):
        raise InputError(f"{place!r:.80} is not a path")
    with suppress(RuntimeError):
        return Path(place).expanduser()
    return Path(place)


def writable_folder(place: Path) -> Path:
    """The nearest existing folder above `place`, which is refused unless it could be created there."""
    folder = next(path for path in place.absolute().parents if os.path.lexists(path))
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises where it may not look)
        raise InputError(f"{place} cannot be written: {folder} is not a folder; choose another place")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{place} cannot be written: the folder {folder} is read-only; choose another place")
    return folder
