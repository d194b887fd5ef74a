"""Stored cubes as xarray datasets."""

import os
import warnings

import xarray

from cocogrid.cube.reading import UnfinishedCubeWarning, find_cube


def open_cube(path: str | os.PathLike[str]) -> xarray.Dataset:
    """Open a cube lazily. An unfinished one comes with an UnfinishedCubeWarning."""
    cube = find_cube(path)
    if note := cube.unfinished_note():
        warnings.warn(note, UnfinishedCubeWarning, stacklevel=2)
    return cube.dataset()
