"""Read an array's description, or a coordinate, and check it against the root, which holds the same facts."""

import json
from contextlib import suppress
from typing import Any

from numcodecs import VLenUTF8

from cocogrid.cube import chunks
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import ROOT_FILE, Manifest, strict
from cocogrid.cube.stage_store import chunk_key

_MALFORMED = (ValueError, KeyError, TypeError, AttributeError)


class BrokenMetadata(Exception):
    """The message says which."""


def consolidated_metadata(location: Location) -> dict[str, Any]:
    """The root's copy of each array's metadata, which a finished cube has and plain xarray reads."""
    with suppress(*_MALFORMED):
        return json.loads((location / ROOT_FILE).read() or b"")["consolidated_metadata"]["metadata"]
    return {}


def read_metadata(location: Location, manifest: Manifest, name: str, consolidated: dict[str, Any]) -> dict[str, Any]:
    expected: list[tuple[object, ...]]
    if axis := manifest.axis_of(name):
        size = len(manifest.spec["grid"][axis])
        expected = [(axis,), (size,), (size,)]
    else:
        layout = manifest.layout_of(name)
        expected = [layout.dims, layout.shape, layout.chunks]
    with suppress(*_MALFORMED):
        found = json.loads((location / name / ROOT_FILE).read() or b"")
        extent = found.get("dimension_names") or (), found["shape"], found["chunk_grid"]["configuration"]["chunk_shape"]
        if list(map(tuple, extent)) == expected and found == consolidated.get(name, found):
            return found
    raise BrokenMetadata(f"the metadata of {name} is missing or altered")


def read_coordinate(location: Location, manifest: Manifest, name: str, data_type: str) -> bytes:
    """The coordinate's one chunk, as it is stored."""
    chunk = (location / chunk_key(name, (0,))).read() or b""
    labels = manifest.columns_of(str(manifest.axis_of(name)))[name]
    with suppress(*_MALFORMED):
        if chunks.is_sound(chunk):
            decoded = chunks.decode(chunk)
            values = VLenUTF8().decode(decoded) if data_type == "string" else decoded.view(data_type)
            if data_type != "string" and values.tolist() == labels:  # the usual case, and far quicker on a long sample
                return chunk
            stored = [None if value != value or value == "none" else value for value in strict(values.tolist())]
            if stored == [None if label == "none" else label for label in labels]:
                return chunk
    raise BrokenMetadata(f"the coordinate {name} is missing or altered")
