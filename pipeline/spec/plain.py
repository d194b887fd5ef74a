"""Values from NumPy, pandas and xarray as the plain ones that a TOML file would give."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cocogrid.core.size_caps import MAX_AXIS_LENGTH


def plain(value: Any) -> Any:
    if isinstance(value, np.floating):
        return float(str(value))  # so that float32(0.05) is 0.05
    if isinstance(value, np.generic):
        return value if isinstance(value, np.timedelta64 | np.datetime64) else value.item()  # 6 months is not 6
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "__array__") and value is not np.ma.masked:
        array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        # One entry past the limit is enough to be refused for it.
        return plain(list(array[: MAX_AXIS_LENGTH + 1]) if array.ndim else array[()])
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value
