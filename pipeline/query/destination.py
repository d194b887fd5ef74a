"""Where `--out` goes. The file appears whole or not at all, and a failure leaves an older one as it was."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from cocogrid.cube.reading import Cube
from cocogrid.errors import InputError


def format_of(out: str, known: Collection[str]) -> str:
    """The format that a file's extension names."""
    extension = Path(out).suffix.lower().removeprefix(".")
    if extension not in known:
        raise InputError(f"--out {out} must end in one of {', '.join(f'.{name}' for name in known)}")
    return extension


@contextmanager
def replacing(out: str, cube: Cube) -> Iterator[Path]:
    """A draft to write, which takes the place of `out` if nothing goes wrong."""
    if "://" in out:
        raise InputError("--out takes a local file, not an address")
    path = Path(os.path.realpath(Path(out).expanduser()))
    if not cube.location.is_remote and path.is_relative_to(cube.location.path):
        raise InputError(f"--out {out} lies inside the cube; choose a place outside it")
    draft = path.parent / f".{path.stem[:40]}.{os.getpid()}.partial"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"--out {out} is a folder or a device; name a file")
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
