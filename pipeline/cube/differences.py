"""How the inputs of two cubes differ, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from cocogrid.core.errors import first_few
from cocogrid.core.sample import SAMPLE
from cocogrid.core.units import show
from cocogrid.cube.manifest import Manifest


def input_differences(old: Manifest, new: Manifest) -> list[str]:
    """One line per difference that could change a stored number or its place; none if the cubes are the same sweep."""
    if old.model != new.model:
        return [f"model: {old.model} -> {new.model}"]
    return [*_method_differences(old, new), *_value_differences(old, new), *_axis_differences(old, new)]


def _changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    return [name for name in old if name in new and old[name] != new[name]]


def _method_differences(old: Manifest, new: Manifest) -> Iterator[str]:
    if old.kernel_hash != new.kernel_hash:
        yield f"kernel hash: {old.kernel_hash} -> {new.kernel_hash}"
    elif old.format != new.format:
        yield f"cube format: {old.format} -> {new.format}"
    if old.solve != new.solve:
        yield f"solve: {old.solve or 'none'} -> {new.solve or 'none'}"
    if old.precision != new.precision:
        yield f"precision: {old.precision or 'full'} -> {new.precision or 'full'}"
    for verb, fewer, more in (("added", old, new), ("dropped", new, old)):
        if names := [name for name in more.spec["outputs"] if name not in fewer.spec["outputs"]]:
            yield f"outputs {verb}: {', '.join(names)}"


def _value_differences(old: Manifest, new: Manifest) -> Iterator[str]:
    before, after = _places(old), _places(new)
    for name in before | after:
        if before.get(name) != after.get(name):
            yield f"{name}: {before.get(name, 'absent')} -> {after.get(name, 'absent')}"
    for label in _changed(old.table_hashes, new.table_hashes):
        yield f"input file changed: {label}"


def _places(manifest: Manifest) -> dict[str, str]:
    """Each parameter's fixed value, or the axis along which it varies."""
    places = {
        name: show(value, digits=17 if len(repr(value)) > 16 else 15) for name, value in manifest.spec["fixed"].items()
    }
    for axis in manifest.spec["grid"]:
        places |= {name: "an axis" if name == axis else f"along {axis}" for name in manifest.columns_of(axis)}
    return places


def _axis_differences(old: Manifest, new: Manifest) -> Iterator[str]:
    before, after = old.spec["grid"], new.spec["grid"]
    if before.keys() == after.keys() and list(before) != list(after):
        yield f"order of axes: {', '.join(before)} -> {', '.join(after)}"
    if changes := _sample_changes(old.spec.get(SAMPLE), new.spec.get(SAMPLE)):
        yield f"sample: {changes}"
    for axis in (axis for axis in before if axis in after and not (axis == SAMPLE and changes)):
        if before[axis] != after[axis]:
            yield f"axis {axis}: {_label_changes(before[axis], after[axis])}"
        old_columns, new_columns = old.columns_of(axis), new.columns_of(axis)
        for name in _changed(old_columns, new_columns):
            was = dict(zip(before[axis], old_columns[name], strict=True))
            has = dict(zip(after[axis], new_columns[name], strict=True))
            if edits := [f"{label} {show(was[label])} -> {show(has[label])}" for label in _changed(was, has)]:
                yield f"{name} along {axis}: {first_few(edits)}"


def _sample_changes(old: Mapping[str, Any] | None, new: Mapping[str, Any] | None) -> str:
    if not old or not new or old == new:
        return ""
    changes = [f"{key} {old[key]} -> {new[key]}" for key in ("design", "points", "seed") if old[key] != new[key]]
    changes += [f"the range of {name}" for name in _changed(old["ranges"], new["ranges"])]
    if list(old["ranges"]) != list(new["ranges"]):
        changes.append("the inputs or their order")
    return first_few(changes) or "this version of scipy draws other points"


def _label_changes(before: list[Any], after: list[Any]) -> str:
    changes = []
    for verb, fewer, more in (("added", set(before), after), ("dropped", set(after), before)):
        if labels := [show(label) for label in more if label not in fewer]:
            changes.append(f"{verb} {first_few(labels)}")
    return "; ".join(changes) or "the same values in another order"
