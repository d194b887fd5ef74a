"""A spec's fields, described before any of them is computed."""

from collections.abc import Sequence

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.units import Unit
from cocogrid.kernels.status import Status
from cocogrid.query.fields import Catalog, Field, Kind
from cocogrid.spec.resolve import Spec


def result_field(spec: Spec, name: str) -> Field:
    """An output or a status."""
    stage = spec.model.stage_of(name)
    dims = tuple(axis.name for axis in spec.axes_of(stage))
    if name == stage.status_name:
        labels = tuple(status.name.lower() for status in Status)
        return Field(name, Kind.STATUS, help=stage.status_help, dims=dims, labels=labels)
    output = stage.variables[name]
    kind = Kind.FLAG if output.unit is Unit.FLAG else Kind.NUMBER
    return Field(name, kind, output.unit, output.help, dims, statuses=(stage.status_name,))


class PlannedCatalog(Catalog):
    """The fields that a spec's cube will have, as far as a condition needs to know them."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self.spec = spec, {"model": spec.model.name, "fixed": spec.fixed}
        self._values = {axis.name: {axis.name: axis.labels, **axis.columns} for axis in spec.axes}
        self._units = {name: parameter.unit for name, parameter in spec.model.by_name.items()}
        for axis in spec.axes:
            for name, label in axis.label_columns.items():
                self._values[axis.name][name], self._units[name] = label.values, label.unit
        self.axes, self.outputs = tuple(self._values), spec.outputs
        self.axis_of = {name: axis for axis, columns in self._values.items() for name in columns}
        self.statuses = tuple(stage.status_name for stage in spec.stages)

    def describe(self, name: str) -> Field:
        if axis := self.axis_of.get(name):
            return Field.coordinate(name, axis, self._values[axis][name], self._units.get(name, Unit.PLAIN))
        return result_field(self._spec, name)

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        raise InputError(f"{name} is not computed yet")
