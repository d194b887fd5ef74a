"""The kind of parameter by which one model holds a table of another model's cells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Table


@dataclass(frozen=True, kw_only=True)
class Holdings(Table):
    """A file whose rows are cases of `model`, and which `load` reads as such. A column wins over the spec's value.

    Kernels receive records as (table, row). Each has `bond`, a cell of `model`; `own`, which flags the fields of that
    cell that are set; the columns that `model` lacks; `row`, which is 0 in the padding; and `place`, for messages.
    The rows' own tables, such as curves, arrive under those parameters' names.
    """

    load: Callable[..., Any]
    model: Model
    compounded: tuple[str, ...] = ()  # here a column's value and the spec's both count
