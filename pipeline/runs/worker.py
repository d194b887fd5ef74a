"""What runs on a worker. It needs cocogrid and the store, but neither Prefect nor the input files."""

import math
import pickle
from dataclasses import dataclass

import numpy as np

from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import Block
from cocogrid.compute.records import result_type
from cocogrid.core.errors import InputError, RunError
from cocogrid.core.solve import Solve
from cocogrid.cube.fence import LostClaim
from cocogrid.cube.location import Location, draft_name
from cocogrid.cube.manifest import holds_cube
from cocogrid.cube.s3 import Unreachable
from cocogrid.cube.stage_store import StageStore
from cocogrid.runs.reuse import Donor
from cocogrid.spec.solving import model_for


class UnfitWorker(RunError):
    """A worker that must not write to this cube. Retrying cannot help, so the run stops."""


@dataclass(frozen=True)
class Task:
    model: str
    solve: Solve | None
    kernel_hash: str
    store: StageStore
    unit: int
    block: Block
    donor: Donor | None

    def packed(self) -> bytes:
        """One opaque string. Dask would otherwise frame and inspect each of the many small arrays."""
        return pickle.dumps(self)


def compute_unit(packed: bytes) -> int:
    """Compute and store one unit; return how many of its cells were copied from an older cube."""
    task: Task = pickle.loads(packed)
    store = task.store
    _require_kernels(task.model, task.solve, task.kernel_hash)
    try:
        values, reused = _values(task)
        store.write(task.unit, values)
    except LostClaim:
        if not store.location.entries():
            _require_cube(store.location, store.cube_id)
        raise
    return reused


def _values(task: Task) -> tuple[dict[str, np.ndarray], int]:
    layout, block = task.store.layout, task.block
    model = model_for(task.model, task.solve)
    stage = model.stage_of(layout.status_name)
    if task.donor is None:
        return evaluate(model, stage, block, layout.outputs), 0
    kinds = {name: result_type(stage)[name] for name in layout.outputs} | {layout.status_name: np.dtype(np.uint8)}
    columns = {name: np.empty(math.prod(block.shape), kind) for name, kind in kinds.items()}
    copied = task.donor.copy_into(columns)
    if (rest := np.flatnonzero(~copied)).size:
        for name, values in evaluate(model, stage, block.pick(rest), layout.outputs).items():
            columns[name][rest] = values
    return {name: column.reshape(block.shape) for name, column in columns.items()}, int(copied.sum())


def check_fitness(model: str, solve: Solve | None, expected_hash: str, location: Location, cube_id: str) -> None:
    """Raise UnfitWorker unless this process has the client's kernels and can write the client's cube."""
    _require_kernels(model, solve, expected_hash)
    probe = location / draft_name()
    try:
        _require_cube(location, cube_id)
        probe.write(b"")
        probe.remove()
    except (LostClaim, Unreachable) as error:
        raise UnfitWorker(str(error)) from None
    except (OSError, InputError) as error:
        raise UnfitWorker(f"it cannot write {location} ({error}); give the workers write access") from None


def _require_kernels(model: str, solve: Solve | None, expected_hash: str) -> None:
    if (own_hash := model_for(model, solve).kernel_hash) != expected_hash:
        raise UnfitWorker(f"its kernel hash is {own_hash}, not {expected_hash}; restart it with the client's cocogrid")


def _require_cube(location: Location, cube_id: str) -> None:
    if not holds_cube(location, cube_id):
        raise UnfitWorker(
            f"it does not see this run's cube at {location}; "
            "unless another run has taken it over, write to s3://, or to a folder that client and workers share "
            "under the same path"
        )
