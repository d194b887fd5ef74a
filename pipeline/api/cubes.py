"""Stored cubes as xarray datasets."""

import os
import warnings
from contextlib import suppress

import xarray

from cocogrid.core.errors import DamagedCube
from cocogrid.core.notices import caution, warn
from cocogrid.cube.manifest import MARKERS
from cocogrid.cube.outcomes import find_and_tell
from cocogrid.cube.reading import UnfinishedCubeWarning
from cocogrid.query.cautions import cube_cautions

# So that opening stays quick, however large the cube.
_MOST_CELLS_EXAMINED = 2**20


def open_cube(path: str | os.PathLike[str]) -> xarray.Dataset:
    """Open a cube lazily. An unfinished one comes with an UnfinishedCubeWarning.

    Cautions are looked for in about its first million cells; `cocogrid info` looks in all.
    """
    cube = find_and_tell(path)
    if cube.manifest.complete and MARKERS not in cube.location.entries():
        warn(f"{cube.location} has no done markers, like a copy that xarray saved, so its values are not checked")
        return xarray.open_zarr(str(cube.location), consolidated=False)
    if note := cube.unfinished_note():
        warnings.warn(note, UnfinishedCubeWarning, stacklevel=2)
    with suppress(DamagedCube):  # the sound chunks stay readable, and the others raise when they are read
        for message in cube_cautions(cube, _MOST_CELLS_EXAMINED):
            caution(message)
    return cube.dataset()
