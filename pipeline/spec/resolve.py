"""The resolved spec: every parameter either fixed or on an axis, and all of it checked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cocogrid.core.dates import Date, is_today, parse_tenor
from cocogrid.core.declaration import Model, Stage
from cocogrid.core.errors import InputError, first_few
from cocogrid.core.parameters import Choice, Parameter, Value
from cocogrid.core.paths import user_path
from cocogrid.core.size_caps import MAX_AXES, MAX_CELLS
from cocogrid.core.solve import Solve
from cocogrid.core.units import show
from cocogrid.spec.axes import CASE, Axis


@dataclass(frozen=True)
class Spec:
    model: Model
    outputs: tuple[str, ...]
    fixed: Mapping[str, Value]
    axes: tuple[Axis, ...]
    folder: Path  # input files are relative to it
    cases_file: str | None = None
    limits: tuple[str, ...] = ()
    solve: Solve | None = None
    chunk_cells: int | None = None
    precision: float | None = None  # the largest relative error that storing may add
    readings: Mapping[Path, Sequence[str]] = field(default_factory=dict)  # what was read from the cases file
    given: frozenset[str] = frozenset()  # the parameters whose values are the user's own
    strict: bool = False
    today: frozenset[str] = frozenset()  # the fixed dates that the user gave as `today`

    @property
    def stages(self) -> tuple[Stage, ...]:
        return tuple(stage for stage in self.model.stages if self.outputs_of(stage))

    @property
    def cell_count(self) -> int:
        return math.prod(len(axis.labels) for axis in self.axes)

    def outputs_of(self, stage: Stage) -> tuple[str, ...]:
        return tuple(name for name in self.outputs if name in stage.variables)

    def axes_of(self, stage: Stage) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if set(axis.columns) - set(stage.ignores))

    def values_of(self, name: str) -> tuple[Value, ...]:
        return next((axis.columns[name] for axis in self.axes if name in axis.columns), (self.fixed.get(name),))

    def along_its_axis(self, name: str, values: np.ndarray) -> np.ndarray:
        """An array with an entry per value of a parameter, shaped to broadcast to the whole grid."""
        return values.reshape([-1 if name in axis.columns else 1 for axis in self.axes])

    def path_of(self, input_file: str) -> Path:
        return self.folder / user_path(input_file)


def resolve(
    model: Model, outputs: Iterable[str] | None, given: Mapping[str, object], axes: Sequence[Axis], folder: Path
) -> Spec:
    """Check the user's values, then fill the rest from presets and defaults."""
    fixed = {name: _parse_fixed(model.parameter(name), raw) for name, raw in given.items()}
    taken = _refuse_repeats(fixed, axes)
    for parameter in model.parameters:
        if isinstance(parameter, Choice) and parameter.presets:
            axes = [with_presets(axis, parameter, taken) for axis in axes]
            if not any(parameter.name in axis.columns for axis in axes):
                preset = parameter.presets[str(fixed.get(parameter.name, parameter.default))]
                fixed |= {name: model.parameter(name).parse(preset[name]) for name in preset.keys() - taken}
    varying = {name for axis in axes for name in axis.columns}
    complete = {
        parameter.name: fixed[parameter.name] if parameter.name in fixed else parameter.parse(parameter.default)
        for parameter in model.parameters
        if parameter.name not in varying
    }
    today = frozenset(name for name, raw in given.items() if isinstance(model.by_name[name], Date) and is_today(raw))
    spec = Spec(model, model.select(outputs), complete, tuple(axes), folder, given=frozenset(taken), today=today)
    refuse_loose_dates(spec, {name: spec.values_of(name) for name in model.by_name if name in taken})
    _refuse_oversize(spec)
    for axis in spec.axes:
        _refuse_idle(spec, axis)
    return spec


def _parse_fixed(parameter: Parameter, raw: object) -> Value:
    if isinstance(raw, list | tuple | Mapping):
        raise InputError(f"{parameter.name} takes one value here; lists and ranges belong under a spec's [grid]")
    return parameter.read(raw)[0]


def _refuse_repeats(fixed: Mapping[str, Value], axes: Sequence[Axis]) -> set[str]:
    """The names that the user gave, each of which may be given once."""
    places = dict.fromkeys(fixed, "[fixed]")
    for axis in axes:
        place = "the cases file" if axis.name == CASE else "[grid]"
        for name in axis.columns:
            if name in places:
                raise InputError(f"{name} is given both in {places[name]} and in {place}; keep one")
            places[name] = place
    return set(places)


def with_presets(axis: Axis, choice: Choice, taken: set[str]) -> Axis:
    if choice.name not in axis.columns:
        return axis
    presets = [choice.presets[str(option)] for option in axis.columns[choice.name]]
    supplied = {name: tuple(preset[name] for preset in presets) for name in presets[0] if name not in taken}
    return replace(axis, columns={**axis.columns, **supplied})


def refuse_loose_dates(spec: Spec, columns: Mapping[str, Iterable[Value]]) -> None:
    """A calendar date beside a default valuation date would be priced on a day that nobody chose."""
    for name, values in columns.items():
        parameter = spec.model.by_name.get(name)
        if isinstance(parameter, Date) and parameter.needs and parameter.needs not in (*spec.given, *columns):
            for value in values:
                if value and parse_tenor(value) is None:
                    raise InputError(f'{name} = {value} is a calendar date, so give {parameter.needs} too, or "today"')


def _refuse_oversize(spec: Spec) -> None:
    if len(spec.axes) > MAX_AXES:
        raise InputError(f"the grid has {len(spec.axes)} axes; the limit is {MAX_AXES}")
    if spec.cell_count > MAX_CELLS:
        raise InputError(f"the grid has {spec.cell_count:,} cells; the limit is {MAX_CELLS:,}. Use fewer values")


def _refuse_idle(spec: Spec, axis: Axis) -> None:
    reasons = [why_unused(spec, spec.model.parameter(name)) for name in axis.columns]
    if all(reasons):
        raise InputError(f"no requested output depends on the axis {axis.name}: {reasons[0]}. Remove the axis")


def why_unused(spec: Spec, parameter: Parameter) -> str | None:
    """Why no requested output depends on the parameter in any cell, in words."""
    model = spec.model
    if isinstance(parameter, Choice) and parameter.presets:
        supplied = {name for preset in parameter.presets.values() for name in preset} - spec.given
        if not all(why_unused(spec, model.by_name[name]) for name in supplied if name in model.by_name):
            return None
        return f"{parameter.name} has no effect, as it only supplies values that are given already or unused"
    outputs = [output for stage in spec.stages for output in stage.outputs if output.name in spec.outputs]
    if all(parameter.name in (*model.stage_of(output.name).ignores, *output.ignores) for output in outputs):
        return f"{parameter.name} has no effect, as it cannot move {first_few([output.name for output in outputs])}"
    for other, idle_values in parameter.unused_if.items():
        if other in model.by_name and set(values := spec.values_of(other)) <= set(idle_values):
            shown = " or ".join(show(value, model.parameter(other).unit) for value in dict.fromkeys(values))
            return f"{parameter.name} has no effect when {other} is {shown}"
    return None
