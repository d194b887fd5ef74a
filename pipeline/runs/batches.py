"""Group a run's units into Dask tasks. Chunks stay small for queries, and tasks are long enough for the scheduler."""

from collections.abc import Iterator
from itertools import islice

from cocogrid.cube.layout import Layout
from cocogrid.cube.stage_store import StageStore
from cocogrid.runs.claim import Run
from cocogrid.runs.plan import LEAST_UNIT_SECONDS, MOST_UNIT_SECONDS, cell_seconds
from cocogrid.runs.worker import Task

# What storing a unit costs, however few its cells.
_STORING_SECONDS = 0.02
# Each unit costs the client a little, so a batch of short ones must last longer than one long unit to cost as little.
_SHORT_UNITS_SECONDS = 3 * MOST_UNIT_SECONDS
_MOST_UNITS = 128  # the client holds those of every batch in flight


def unit_seconds(run: Run, layout: Layout) -> float:
    """Roughly, from the stage's declaration."""
    stage = run.plan.spec.model.stage_of(layout.status_name)
    return _STORING_SECONDS + cell_seconds(stage, run.plan.grid.block(stage)) * layout.cell_count / layout.unit_count


class Batches:
    """The units to compute, in order. Batches shrink towards the end, so that the workers finish together."""

    def __init__(self, run: Run) -> None:
        stages = [(layout, len(run.work.to_compute[layout.stage])) for layout in run.manifest.layouts]
        self._stages = [(_tasks(run, layout), unit_seconds(run, layout)) for layout, count in stages if count]
        self.seconds_left = sum(count * unit_seconds(run, layout) for layout, count in stages)

    def take(self, shares: int) -> list[Task]:
        """Units of one stage, about one share of the work that is left; none when all are taken."""
        while self._stages:
            tasks, seconds = self._stages[0]
            longest = _SHORT_UNITS_SECONDS if seconds < LEAST_UNIT_SECONDS else MOST_UNIT_SECONDS
            count = min(int(min(self.seconds_left / shares, longest) / seconds), _MOST_UNITS)
            if batch := list(islice(tasks, max(count, 1))):
                self.seconds_left -= len(batch) * seconds
                return batch
            del self._stages[0]
        return []


def _tasks(run: Run, layout: Layout) -> Iterator[Task]:
    spec, manifest = run.plan.spec, run.manifest
    block = run.plan.grid.block(spec.model.stage_of(layout.status_name))
    store, donor = StageStore(run.location, manifest.cube_id, layout), run.plan.donors.get(layout.stage)
    for unit in run.work.to_compute[layout.stage]:
        region = layout.region(unit)
        part = donor.part(region) if donor else None
        yield Task(manifest.model, spec.solve, manifest.kernel_hash, store, unit, block.part(region), part)
