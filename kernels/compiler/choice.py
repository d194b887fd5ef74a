"""Whether kernels use numba's insides, or plain `njit`, which always works but compiles anew in each process."""

import os
import warnings
from typing import Any

import numba

# The releases that the test suite has run on. Any other must first pass a short trial, in each process.
TESTED_RELEASES = ("0.68.",)


def _usable_insides() -> Any:
    if os.environ.get("COCOGRID_PLAIN_NUMBA", "0") not in ("", "0"):
        return None
    try:
        from cocogrid.kernels.compiler import insides

        if not numba.__version__.startswith(TESTED_RELEASES):
            insides.pass_trial(insides.OPTIONS)
    except Exception as error:
        warnings.warn(
            f"numba {numba.__version__} differs inside from what cocogrid knows ({type(error).__name__}), so kernels "
            f"are slower and compile anew in each process; install numba {TESTED_RELEASES[-1]}* to avoid that",
            RuntimeWarning,
            stacklevel=1,
        )
        return None
    return insides


insides = _usable_insides()
