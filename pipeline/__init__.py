"""Sweep contingent convertible bond designs into Zarr cubes of yields, fair terms and Solvency II capital."""

import importlib
from typing import TYPE_CHECKING, Any

from cocogrid.errors import InputError, RunError

if TYPE_CHECKING:
    from cocogrid.cube.reading import open_cube
    from cocogrid.engine.direct import price
    from cocogrid.engine.sweep import sweep

__all__ = ["InputError", "RunError", "open_cube", "price", "sweep"]

# Loaded on first use, so that the command line starts without numba, Dask or xarray.
_HOMES = {"open_cube": "cube.reading", "price": "engine.direct", "sweep": "engine.sweep"}


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from cocogrid.versions import version_of

        return version_of(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
