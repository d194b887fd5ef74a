"""Find what a cube lacks: units never done, and anything stored that is no longer as it was written."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from cocogrid.core.units import show
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import MARKERS, ROOT_FILE, Manifest, spare_manifest
from cocogrid.cube.metadata import BrokenMetadata, consolidated_metadata, read_coordinate, read_metadata
from cocogrid.cube.stage_store import BrokenUnit, StageStore, chunk_key


@dataclass
class Audit:
    to_compute: dict[str, Sequence[int]] = field(default_factory=dict)  # per stage, the units that are not soundly done
    damage: list[str] = field(default_factory=list)

    @property
    def units_left(self) -> int:
        return sum(len(units) for units in self.to_compute.values())


def audit(location: Location, manifest: Manifest) -> Audit:
    """Read every finished unit against its marker."""
    found = Audit(damage=list(_damaged_metadata(location, manifest)) if manifest.complete else [])
    for layout in manifest.layouts:
        stage = StageStore.of(location, manifest, layout)
        expected = _expected_units(stage, manifest)
        broken = _broken_units(stage, sorted(expected))
        found.to_compute[layout.stage] = [u for u in range(layout.unit_count) if u in broken or u not in expected]
        found.damage += [f"{problem} ({describe_unit(manifest, layout, unit)})" for unit, problem in broken.items()]
        if manifest.complete and manifest.format > 1 and not broken and not _index_is_sound(stage):
            found.damage.append(f"the index {stage.index} is missing or altered")
    return found


def missing_chunks(location: Location, manifest: Manifest) -> list[str]:
    """The chunks that finished units lack, found from listings alone."""
    missing = []
    for layout in manifest.layouts:
        units = sorted(_expected_units(StageStore.of(location, manifest, layout), manifest))
        positions = list(map(layout.chunk_position, units))
        for name in layout.variables:
            present = {f"{name}/{key}" for key in (location / name).files()}
            missing += [key for position in positions if (key := chunk_key(name, position)) not in present]
    return missing


def _expected_units(stage: StageStore, manifest: Manifest) -> range | set[int]:
    return range(stage.layout.unit_count) if manifest.complete else stage.marked_units()


def _broken_units(stage: StageStore, units: Sequence[int]) -> dict[int, str]:
    """What is wrong with each unit that is not sound."""
    reader = stage.open()

    def problem(unit: int) -> str | None:
        try:
            reader.stored(unit, stage.layout.variables)
        except BrokenUnit as error:
            return str(error)
        return None

    return {unit: text for unit, text in zip(units, stage.location.each(problem, units), strict=True) if text}


def _index_is_sound(stage: StageStore) -> bool:
    reader = stage.open()
    return all(reader.indexed_marker(unit) is not None for unit in range(stage.layout.unit_count))


def _damaged_metadata(location: Location, manifest: Manifest) -> Iterator[str]:
    if manifest.format > 1 and spare_manifest(location) != replace(manifest, finished=None):
        yield f"the attributes in {ROOT_FILE} differ from their spare copy in {MARKERS}/{ROOT_FILE}"
    consolidated = dict.fromkeys(manifest.array_names) | consolidated_metadata(location)
    for name in manifest.array_names:
        try:
            metadata = read_metadata(location, manifest, name, consolidated)
            if manifest.axis_of(name):
                read_coordinate(location, manifest, name, metadata["data_type"])
        except BrokenMetadata as error:
            yield str(error)


def describe_unit(manifest: Manifest, layout: Layout, unit: int) -> str:
    """A unit by its coordinates, as `query --sel` would take them."""
    spans = []
    for axis, span in zip(layout.dims, layout.region(unit), strict=True):
        labels = manifest.spec["grid"][axis][span]
        spans.append(f"{axis}={show(labels[0])}" + (f":{show(labels[-1])}" if len(labels) > 1 else ""))
    return " ".join((layout.stage, *spans))
