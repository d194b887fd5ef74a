"""Values that a table's file gives for other parameters, as a CDS curve gives the recovery that it was quoted with."""

from dataclasses import replace
from functools import cache
from itertools import islice, product

from cocogrid.core.errors import InputError
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Table, Value
from cocogrid.core.size_caps import MAX_TABLES
from cocogrid.core.units import show
from cocogrid.spec.resolve import Spec


def with_supplied_values(spec: Spec) -> Spec:
    for table in (each for each in spec.model.parameters if isinstance(each, Table)):
        for name in table.supplies.keys() & spec.model.by_name.keys():
            spec = _supply(spec, table, name)
    return spec


def _supply(spec: Spec, table: Table, name: str) -> Spec:
    parameter = spec.model.parameter(name)
    keys = (table.name, *(key for key in table.qualifiers if key in spec.model.by_name))
    axes = [axis for axis in spec.axes if axis.columns.keys() & {*keys, name}]

    @cache
    def read(source: Value, *qualifiers: Value) -> Value:
        if source in (None, *table.built_in) or not (path := spec.path_of(str(source))).is_file():
            return None
        return table.supplies[name](path, **dict(zip(keys[1:], qualifiers, strict=True)))

    pairs = []
    for place in islice(product(*(range(len(axis.labels)) for axis in axes)), 100 * MAX_TABLES):
        cell = dict(spec.fixed)
        for axis, index in zip(axes, place, strict=True):
            cell |= {key: values[index] for key, values in axis.columns.items()}
        pairs.append((read(*(cell[key] for key in keys)), cell[name]))
    if not (differing := [found for found, held in pairs if found not in (None, held)]):
        return spec
    if name in spec.given:
        warn(f"{name} as given overrides the {show(differing[0], parameter.unit)} in the {table.name} file")
        return spec
    values = tuple(held if found is None else found for found, held in pairs)
    if len(set(values)) == 1:
        return replace(spec, fixed={**spec.fixed, name: values[0]})
    if len(axes) > 1:
        raise InputError(
            f"the {table.name} files differ in {name} along several axes; list them as cases, or give {name}"
        )
    along = (replace(axis, columns={**axis.columns, name: values}) if axis is axes[0] else axis for axis in spec.axes)
    return replace(spec, fixed={key: value for key, value in spec.fixed.items() if key != name}, axes=tuple(along))
