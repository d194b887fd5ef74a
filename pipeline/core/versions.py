"""The installed releases of cocogrid and of what it stands on."""

from functools import cache
from importlib import metadata


@cache
def version_of(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
