"""Decide a sweep's units of work. Planning reads and checks everything, and changes nothing."""

import math
import os
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta

from cocogrid.compute.evaluate import cheapest_last, sharing_cells
from cocogrid.compute.grid import Block, Grid, build_grid
from cocogrid.compute.records import result_type
from cocogrid.core.declaration import Stage
from cocogrid.core.errors import InputError
from cocogrid.core.notices import warn
from cocogrid.core.sample import SAMPLE
from cocogrid.core.size_caps import MAX_UNITS
from cocogrid.core.versions import version_of
from cocogrid.cube.chunks import bytes_per_value
from cocogrid.cube.layout import Layout, contiguous_chunks
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import Manifest, now, read_manifest, strict
from cocogrid.cube.reading import find_cube
from cocogrid.query.limits import refuse_bad_limits
from cocogrid.runs.reuse import Donor, find_donors
from cocogrid.spec.resolve import Spec

# Long enough to hide the scheduler's and the store's cost per unit, short enough to share out evenly and lose little.
LEAST_UNIT_SECONDS, MOST_UNIT_SECONDS = 0.5, 5.0
# Within those bounds, a stage is cut into this many units.
AMPLE_UNITS = 150
# 4 MB a variable, so that a query for one cell reads little.
UNIT_CELLS = 2**19
# Of a whole cell's cost, for one that shares another's work.
_NEARLY_FREE = 1 / 500
_PACKAGES = ("cocogrid", "numpy", "scipy", "numba", "xarray", "zarr", "dask", "distributed")


@dataclass(frozen=True)
class Plan:
    grid: Grid
    manifest: Manifest  # of the cube as it would be created; a cube being resumed keeps its own
    target: Location
    overwrite: bool
    donors: Mapping[str, Donor]

    @property
    def spec(self) -> Spec:
        return self.grid.spec

    def bytes_per_cell(self, layout: Layout) -> int:
        kinds = result_type(self.spec.model.stage_of(layout.status_name))
        return 1 + sum(bytes_per_value(kinds[name], layout.precision) for name in layout.outputs)


def plan_sweep(
    spec: Spec,
    out: str | os.PathLike[str] | Location,
    *,
    reuse: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Plan:
    refuse_bad_limits(spec)
    grid = build_grid(spec if overwrite else _on_its_first_day(spec, Location.of(out)))
    manifest = _new_manifest(grid, [_lay_out(grid, stage) for stage in spec.stages])
    donors = find_donors(find_cube(reuse), spec, manifest) if reuse else {}
    return Plan(grid, manifest, Location.of(out), overwrite, donors)


def _on_its_first_day(spec: Spec, target: Location) -> Spec:
    """For an unfinished cube, `today` stays the day on which it was begun, so that a run can resume after midnight."""
    begun = read_manifest(target) if spec.today else None
    if begun is None or begun.complete:
        return spec
    created = datetime.fromisoformat(begun.created).date()
    near_creation = [str(created + timedelta(days)) for days in (-1, 0, 1)]  # in any time zone
    for name in spec.today:
        if (day := begun.spec["fixed"].get(name)) in near_creation and day != spec.fixed[name]:
            warn(f"{name} = today stays {day}, as when {target} was begun; pass --overwrite to start afresh")
            spec = replace(spec, fixed={**spec.fixed, name: day})
    return spec


def cell_seconds(stage: Stage, block: Block) -> float:
    """On average, where the cells that share work are computed together."""
    sharing = sharing_cells(stage, block)
    alone = stage.cell_seconds * (stage.cost_factor(block.fields) if stage.cost_factor else 1.0)
    return alone * (1 + (sharing - 1) * _NEARLY_FREE) / sharing


def _chunks(stage: Stage, block: Block, most_cells: int) -> tuple[int, ...]:
    """Cells that share work stay in one chunk, wherever their axes stand in the grid."""
    order = cheapest_last(stage, block)
    chunks = contiguous_chunks(tuple(block.shape[axis] for axis in order), most_cells)
    return tuple(chunks[order.index(axis)] for axis in range(len(order)))


def _lay_out(grid: Grid, stage: Stage) -> Layout:
    spec, block = grid.spec, grid.block(stage)
    stage_seconds = cell_seconds(stage, block) * math.prod(block.shape)
    unit_seconds = min(max(stage_seconds / AMPLE_UNITS, LEAST_UNIT_SECONDS), MOST_UNIT_SECONDS)
    # Even splitting can halve a chunk, hence the factor.
    within_limit = -(-4 * math.prod(block.shape) // MAX_UNITS)
    most_cells = spec.chunk_cells or max(
        min(int(unit_seconds / cell_seconds(stage, block)), UNIT_CELLS), stage.least_cells, within_limit
    )
    dims = tuple(axis.name for axis in spec.axes_of(stage))
    variables = (*spec.outputs_of(stage), stage.status_name)
    layout = Layout(stage.name, variables, dims, block.shape, _chunks(stage, block, most_cells), spec.precision)
    if layout.unit_count > MAX_UNITS:
        raise InputError(f"chunk_cells = {most_cells} makes {layout.unit_count:,} units; the limit is {MAX_UNITS:,}")
    return layout


def _new_manifest(grid: Grid, layouts: Sequence[Layout]) -> Manifest:
    spec = grid.spec
    columns = {axis.name: {n: values for n, values in axis.columns.items() if n != axis.name} for axis in spec.axes}
    labels = {axis.name: axis.label_columns for axis in spec.axes if axis.label_columns}
    for axis, found in labels.items():
        columns[axis] |= {name: label.values for name, label in found.items()}
    record: dict[str, object] = {
        "model": spec.model.name,
        "outputs": spec.outputs,
        "fixed": spec.fixed,
        "grid": {axis.name: axis.labels for axis in spec.axes},
        "columns": {axis: values for axis, values in columns.items() if values},
        "solve": asdict(spec.solve) if spec.solve else None,
    }
    if spec.axes and (sample := spec.axes[-1].sample):
        record[SAMPLE] = sample.record()
    if labels:
        record["labels"] = {
            axis: {name: {"heading": label.heading, "unit": label.unit.value} for name, label in found.items()}
            for axis, found in labels.items()
        }
    versions = {name: version_of(name) for name in _PACKAGES}
    return Manifest(
        uuid.uuid4().hex,
        strict(record),
        grid.table_hashes,
        grid.file_hashes(),
        spec.model.kernel_hash,
        versions,
        tuple(layouts),
        now(),
        readings=grid.readings,
        cautions=grid.cautions,
    )
