"""Sweep contingent convertible bond designs into Zarr cubes of yields, fair terms and Solvency II capital."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from cocogrid.core.errors import InputError, RunError
from cocogrid.core.notices import Caution, InputWarning

if TYPE_CHECKING:
    from cocogrid.api.cubes import open_cube
    from cocogrid.api.evaluating import evaluate
    from cocogrid.api.history import open_history
    from cocogrid.api.pricing import price
    from cocogrid.api.sweeping import sweep

__all__ = [
    "Caution",
    "InputError",
    "InputWarning",
    "RunError",
    "evaluate",
    "open_cube",
    "open_history",
    "price",
    "sweep",
]

# Loaded on first use, so that the command line starts without numba, Dask or xarray.
_HOMES = {
    "evaluate": "api.evaluating",
    "open_cube": "api.cubes",
    "open_history": "api.history",
    "price": "api.pricing",
    "sweep": "api.sweeping",
}


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from cocogrid.core.versions import version_of

        return version_of(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = importlib.import_module(f"{__name__}.{_HOMES[name]}")
    _register_accessor()
    return getattr(home, name)


def _register_accessor() -> None:
    """`dataset.cocogrid`, as soon as there can be a dataset."""
    if hasattr(sys.modules.get("xarray"), "register_dataset_accessor"):
        importlib.import_module(f"{__name__}.api.accessor")


_register_accessor()
