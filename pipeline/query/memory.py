"""Arrays in memory as a catalog."""

from collections.abc import Mapping, Sequence

import numpy as np

from cocogrid.query.fields import Catalog, Field


class MemoryCatalog(Catalog):
    """A small table: a row for each point of the first field's axis, and `values` for the fields without points."""

    def __init__(
        self, fields: Sequence[Field], values: Mapping[str, np.ndarray], provenance: Mapping[str, str]
    ) -> None:
        self._described, self._values, self._provenance = {field.name: field for field in fields}, values, provenance
        self.axes, self.outputs, self.statuses, self.spec = fields[0].dims, tuple(values), (), {}
        self.axis_of = {field.name: self.axes[0] for field in fields if field.is_coordinate}

    @property
    def provenance(self) -> Mapping[str, str]:
        return self._provenance

    def describe(self, name: str) -> Field:
        return self._described[name]

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        return self._values[name][indices[0]]
