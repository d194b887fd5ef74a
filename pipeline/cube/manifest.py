"""What a cube says of itself, in the attributes of its root group."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from cocogrid.core.errors import DamagedCube, InputError
from cocogrid.core.sample import with_points, without_points
from cocogrid.core.solve import Solve
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location

FORMAT_VERSION = 2
FORMAT_KEY = "cocogrid_format_version"
ROOT_FILE = "zarr.json"
# The subgroup of done markers, which xarray passes over. Its own attributes are a spare copy of the root's.
MARKERS = "_done"
_HEAD_BYTES = 4096  # of the root file, in which the identity comes before the spec


@dataclass(frozen=True)
class Manifest:
    cube_id: str
    spec: Mapping[str, Any]  # model, outputs, fixed, grid, columns (that vary along an axis), labels, sample, solve
    table_hashes: Mapping[str, str]
    input_files: Mapping[str, str]
    kernel_hash: str
    versions: Mapping[str, str]
    layouts: tuple[Layout, ...]
    created: str
    finished: str | None = None
    format: int = FORMAT_VERSION
    readings: Mapping[str, Sequence[str]] = field(default_factory=dict)  # what was read from each input file, in words
    cautions: Sequence[str] = ()  # about rows of those files, which the cells cannot show

    @property
    def complete(self) -> bool:
        return self.finished is not None

    @property
    def model(self) -> str:
        return self.spec["model"]

    @property
    def solve(self) -> Solve | None:
        return Solve(**self.spec["solve"]) if self.spec["solve"] else None

    @property
    def precision(self) -> float | None:
        return self.layouts[0].precision

    @property
    def unit_count(self) -> int:
        return sum(layout.unit_count for layout in self.layouts)

    @property
    def array_names(self) -> list[str]:
        """The coordinates, then the variables."""
        coordinates = [name for axis in self.spec["grid"] for name in self.columns_of(axis)]
        return [*coordinates, *(name for layout in self.layouts for name in layout.variables)]

    def layout_of(self, variable: str) -> Layout:
        return next(layout for layout in self.layouts if variable in layout.variables)

    def axis_of(self, name: str) -> str | None:
        """The axis along which a coordinate lies; None for any other name."""
        return next((axis for axis in self.spec["grid"] if name in self.columns_of(axis)), None)

    def columns_of(self, axis: str) -> dict[str, list[Any]]:
        """The coordinates along an axis: its own, then those of the parameters and labels that vary with it."""
        return {axis: self.spec["grid"][axis], **self.spec["columns"].get(axis, {})}

    def labels_of(self, axis: str) -> Mapping[str, Mapping[str, str]]:
        """The heading and unit of each of its coordinates that is no parameter, and so moves no result."""
        return self.spec.get("labels", {}).get(axis, {})

    def attributes(self) -> dict[str, Any]:
        def text(value: object) -> str:
            return json.dumps(value, allow_nan=False, ensure_ascii=False)

        return {
            FORMAT_KEY: self.format,
            "model": self.model,
            "complete": self.complete,
            "created": self.created,
            "finished": self.finished or "",
            "cube_id": self.cube_id,
            "kernel_hash": self.kernel_hash,
            "spec": text(without_points(self.spec)),
            "table_hashes": text(self.table_hashes),
            "input_files": text(self.input_files),
            "input_readings": text(self.readings),
            "input_cautions": text(self.cautions),
            "versions": text(self.versions),
            "layouts": text([asdict(layout) for layout in self.layouts]),
        }


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def strict(value: Any) -> Any:
    """A value as strict JSON holds it."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return "inf" if value == math.inf else value


def read_manifest(location: Location) -> Manifest | None:
    """The manifest of the cube at `location`; None if no cocogrid cube is there."""
    contents = (location / ROOT_FILE).read()
    if contents is None:
        return None
    try:
        attributes = json.loads(contents).get("attributes", {})
        if FORMAT_KEY not in attributes:
            return None
        if attributes[FORMAT_KEY] > FORMAT_VERSION:
            raise InputError(
                f"{location} has cube format {attributes[FORMAT_KEY]}, newer than the format {FORMAT_VERSION} that "
                "this cocogrid reads; upgrade cocogrid"
            )
        return _from_attributes(attributes)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise DamagedCube(f"{location / ROOT_FILE} is unreadable; {root_remedy(location)}") from error


def readable_manifest(location: Location) -> Manifest | None:
    with suppress(DamagedCube):
        return read_manifest(location)
    return None


def spare_manifest(location: Location) -> Manifest | None:
    """The manifest as it was while the cube was unfinished."""
    return None if location.name == MARKERS else readable_manifest(location / MARKERS)


def root_remedy(location: Location) -> str:
    if spare_manifest(location):
        return "the `cocogrid run` that made the cube repairs it"
    return "restore it, or compute the cube again with `cocogrid run --overwrite`"


def holds_cube(location: Location, cube_id: str) -> bool:
    """Whether this cube is still in its place. Reads only the root's head, since long axes make the rest large."""
    return cube_id.encode() in ((location / ROOT_FILE).read(_HEAD_BYTES) or b"")


def _from_attributes(attributes: Mapping[str, Any]) -> Manifest:
    layouts = tuple(
        Layout(**entry | {key: tuple(value) for key, value in entry.items() if isinstance(value, list)})
        for entry in json.loads(attributes["layouts"])
    )
    return Manifest(
        cube_id=attributes["cube_id"],
        spec=with_points(json.loads(attributes["spec"])),
        table_hashes=json.loads(attributes["table_hashes"]),
        input_files=json.loads(attributes["input_files"]),
        readings=json.loads(attributes.get("input_readings", "{}")),
        cautions=tuple(json.loads(attributes.get("input_cautions", "[]"))),
        kernel_hash=attributes["kernel_hash"],
        versions=json.loads(attributes["versions"]),
        layouts=layouts,
        created=attributes["created"],
        finished=attributes["finished"] if attributes["complete"] else None,
        format=attributes[FORMAT_KEY],
    )


def group_file(attributes: Mapping[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}, indent=2).encode()


def write_manifest(location: Location, manifest: Manifest) -> None:
    """Write the root group afresh, which also drops consolidated metadata that would now be stale."""
    (location / ROOT_FILE).write(group_file(manifest.attributes()))


def unseal(location: Location, manifest: Manifest) -> None:
    write_manifest(location, replace(manifest, finished=None))
