"""Where `--out` goes. The file appears whole or not at all, and a failure leaves an older one as it was."""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from cocogrid.core.errors import InputError
from cocogrid.core.paths import user_path
from cocogrid.core.size_caps import MAX_TABLE_BYTES
from cocogrid.cube.location import draft_name
from cocogrid.cube.reading import Cube


def format_of(out: str, known: Collection[str]) -> str:
    """The format that a file's extension names."""
    extension = Path(out).suffix.lower().removeprefix(".")
    if extension not in known:
        raise InputError(f"--out {out} must end in one of {', '.join(f'.{name}' for name in known)}")
    return extension


def _is_input_of(cube: Cube, path: Path) -> bool:
    """The cases of `banks.zarr` tend to be in `banks.csv`, which is also the natural name for an extract."""
    digests = cube.manifest.input_files.values()
    could_be = bool(digests) and path.stat().st_size <= MAX_TABLE_BYTES
    return could_be and hashlib.sha256(path.read_bytes()).hexdigest() in digests


@contextmanager
def replacing(out: str, *cubes: Cube) -> Iterator[Path]:
    """A draft to write, which takes the place of `out` if nothing goes wrong."""
    if "://" in out:
        raise InputError("--out takes a local file, not an address")
    path = Path(os.path.realpath(user_path(out)))
    if any(not cube.location.is_remote and path.is_relative_to(cube.location.path) for cube in cubes):
        raise InputError(f"--out {out} lies inside the cube; choose a place outside it")
    draft = path.parent / draft_name()
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"--out {out} is a folder or a device; name a file")
        if path.exists() and any(_is_input_of(cube, path) for cube in cubes):
            raise InputError(f"--out {out} would replace an input file of this cube; choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
    except OSError as error:
        raise InputError(f"--out {out} cannot be written ({error.strerror}); choose another place") from None
    try:
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
