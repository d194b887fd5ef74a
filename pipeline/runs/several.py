"""A Dask task of several units."""

import pickle

from cocogrid.runs.worker import compute_unit


def compute_units(pickled_tasks: bytes) -> int:
    return sum(compute_unit(task.packed()) for task in pickle.loads(pickled_tasks))
