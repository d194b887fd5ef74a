"""Find what a cube lacks: units never done, and anything stored that is no longer as it was written."""

import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import zarr

from cocogrid.core.units import show
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import ROOT_FILE, Manifest, strict
from cocogrid.cube.stage_store import UNDECODABLE, BrokenUnit, StageStore

# A unit in object storage costs several round trips, which are mostly waiting.
_REMOTE_READERS = 8


@dataclass
class Audit:
    to_compute: dict[str, Sequence[int]] = field(default_factory=dict)  # per stage, the units that are not soundly done
    damage: list[str] = field(default_factory=list)

    @property
    def units_left(self) -> int:
        return sum(len(units) for units in self.to_compute.values())


def audit(location: Location, manifest: Manifest) -> Audit:
    """Read every finished unit against its checksums."""
    found = _audit_units(location, manifest, {layout.stage: range(layout.unit_count) for layout in manifest.layouts})
    if manifest.complete:
        found.damage[:0] = [*_damaged_metadata(location, manifest), *_damaged_coordinates(location, manifest)]
    return found


def recheck(location: Location, manifest: Manifest, earlier: Audit) -> Audit:
    """An earlier audit, less the units that have since become sound."""
    return Audit(_audit_units(location, manifest, earlier.to_compute).to_compute, earlier.damage)


def _audit_units(location: Location, manifest: Manifest, units: Mapping[str, Sequence[int]]) -> Audit:
    found = Audit()
    for layout in manifest.layouts:
        stage, asked = StageStore(location, manifest.cube_id, layout), units[layout.stage]
        expected = range(layout.unit_count) if manifest.complete else stage.marked_units()
        broken = _broken_units(stage, [unit for unit in asked if unit in expected])
        found.to_compute[layout.stage] = [unit for unit in asked if unit in broken or unit not in expected]
        found.damage += [f"{problem} ({describe_unit(manifest, layout, unit)})" for unit, problem in broken.items()]
    return found


def _broken_units(stage: StageStore, units: Sequence[int]) -> dict[int, str]:
    """What is wrong with each unit that is not sound."""
    reader = stage.open()

    def problem(unit: int) -> str | None:
        try:
            reader.read(unit, stage.layout.variables)
        except BrokenUnit as error:
            return str(error)
        return None

    with ThreadPoolExecutor(_REMOTE_READERS) as pool:
        problems = pool.map(problem, units) if stage.location.is_remote else map(problem, units)
        return {unit: text for unit, text in zip(units, problems, strict=True) if text}


def _damaged_metadata(location: Location, manifest: Manifest) -> Iterator[str]:
    """Each array's metadata is stored twice, with it and consolidated, and readers trust either."""
    root = json.loads((location / ROOT_FILE).read() or "{}")
    consolidated = (root.get("consolidated_metadata") or {}).get("metadata", {})
    for name in manifest.array_names:
        try:
            sound = json.loads((location / name / ROOT_FILE).read() or "") == consolidated.get(name)
        except ValueError:
            sound = False
        if not sound:
            yield f"the metadata of {name} is missing or altered"


def _damaged_coordinates(location: Location, manifest: Manifest) -> Iterator[str]:
    store = location.store(read_only=True)
    for axis in manifest.spec["grid"]:
        for name, labels in manifest.columns_of(axis).items():
            try:
                stored = zarr.open_array(store, path=name, mode="r", zarr_format=3)[:].tolist()  # type: ignore[union-attr]
            except UNDECODABLE:
                stored = []
            absent = [None if value != value or value == "none" else value for value in strict(stored)]
            if absent != [None if label == "none" else label for label in labels]:
                yield f"the coordinate {name} is missing or altered"


def describe_unit(manifest: Manifest, layout: Layout, unit: int) -> str:
    """A unit by its coordinates, as `query --sel` would take them."""
    spans = []
    for axis, span in zip(layout.dims, layout.region(unit), strict=True):
        labels = manifest.spec["grid"][axis][span]
        spans.append(f"{axis}={show(labels[0])}" + (f":{show(labels[-1])}" if len(labels) > 1 else ""))
    return " ".join((layout.stage, *spans))
