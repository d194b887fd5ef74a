"""The limits of the spec that last ran to a cube, kept for its report. They are no part of what the cube is."""

import json
from collections.abc import Sequence

from cocogrid.core.errors import DamagedCube
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import MARKERS

_FILE = f"{MARKERS}/limits.json"


def has_limits(location: Location, limits: Sequence[str]) -> bool:
    return json.dumps(list(limits)).encode() == ((location / _FILE).read() or b"[]")


def keep_limits(location: Location, limits: Sequence[str]) -> None:
    (location / _FILE).write(json.dumps(list(limits)).encode())


def kept_limits(location: Location) -> list[str]:
    try:
        return [str(limit) for limit in json.loads((location / _FILE).read() or b"[]")]
    except (ValueError, TypeError):
        raise DamagedCube(
            f"{location / _FILE} is unreadable; the `cocogrid run` that made the cube rewrites it"
        ) from None
