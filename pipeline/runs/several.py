"""A Dask task of several units, as it runs on a worker."""

import pickle
import time

from cocogrid.runs.worker import compute_unit

# A batch is sized by an estimate. One that takes far longer could outlast a job, or keep the last worker alone.
_MOST_SECONDS = 20.0


def compute_units(pickled_tasks: bytes) -> list[int] | None:
    """Do as many as there is time for; return, for each of those, how many cells it copied from an older cube.

    None stands for the usual case: all are done, and none copied anything.
    """
    deadline, tasks, reused = time.monotonic() + _MOST_SECONDS, pickle.loads(pickled_tasks), []
    for task in tasks:
        reused.append(compute_unit(task.packed()))
        if time.monotonic() > deadline:
            break
    return None if reused == [0] * len(tasks) else reused
