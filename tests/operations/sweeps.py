"""Small sweeps, and the values that they must give wherever they run."""

import numpy as np

import cocogrid
from cocogrid.compute.direct import compute
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import read_manifest
from cocogrid.cube.reading import Cube
from cocogrid.spec.document import read_spec

NO_ANSWERS = "equity = 0.049"  # in the wrong unit, so the bank starts below every trigger


def write_spec(folder, units=6, top="", fixed=""):
    """A spec with one unit per trigger."""
    path = folder / "spec.toml"
    path.write_text(f"""
        model = "structural"
        outputs = ["coco_spread"]
        chunk_cells = 3
        {top}
        [fixed]
        {fixed}
        [grid]
        trigger = {{ start = "4.5%", stop = "7%", num = {units} }}
        conversion_price = [0.45, 0.5, 0.55]
    """)
    return path


def assert_holds_its_sweep(cube, spec):
    """Bit for bit what this process computes without Dask or Zarr."""
    expected, stored = compute(read_spec(spec)), cocogrid.open_cube(cube)
    assert stored.attrs["complete"]
    assert np.isfinite(expected["coco_spread"]).any()
    for name in ("coco_spread", "status"):
        np.testing.assert_array_equal(stored[name], expected[name])


def units_done(place):
    location = Location.of(place)
    manifest = read_manifest(location)
    return Cube(location, manifest).progress()[0] if manifest else 0


def slow_preload(folder, seconds):
    """For Dask's workers. Each unit then sleeps for so long, until `folder` has a file `gate`."""
    (path := folder / "slow.py").write_text(f"""
import os, time
from cocogrid.compute.evaluate import evaluate
from cocogrid.runs import worker
gate = {str(folder / "gate")!r}
worker.evaluate = lambda *given: time.sleep(0 if os.path.exists(gate) else {seconds}) or evaluate(*given)
""")
    return path


def slow_workers(folder, seconds):
    """The same, as variables for the environment."""
    return {"DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(slow_preload(folder, seconds))])}
