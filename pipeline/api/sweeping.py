"""A sweep from Python."""

import os

import xarray
from distributed import Client

from cocogrid.clusters.choice import borrowed_cluster, local_cluster
from cocogrid.core.errors import InputError
from cocogrid.cube.reading import find_cube
from cocogrid.runs.path import Observer, run_plan
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import SpecSource, read_spec
from cocogrid.spec.plain import plain


def sweep(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    client: Client | None = None,
    workers: int | None = None,
    reuse: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> xarray.Dataset:
    """Run a spec, given as a path or a dict, into the cube `out`, and open that. Calling it again resumes.

    Without a `client`, the workers are threads of this process; kernels release the interpreter's lock.
    """
    if client is not None and workers is not None:
        raise InputError("give either client or workers, not both")
    if not isinstance(client, Client | None):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    cluster = borrowed_cluster(client) if client else local_cluster(plain(workers), processes=False)
    plan = plan_sweep(read_spec(spec), out, reuse=reuse, overwrite=overwrite)
    run_plan(plan, cluster, Observer())
    return find_cube(plan.target).dataset()
