"""A file of cases as an axis, with its empty cells filled."""

import re
from collections.abc import Container, Mapping
from typing import Any

from cocogrid.core.declaration import Model
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Choice, Value
from cocogrid.core.units import Unit, show, show_count
from cocogrid.spec.axes import CASE, Axis
from cocogrid.spec.resolve import Spec, why_unused
from cocogrid.tables.cases import Cases, read_cases
from cocogrid.tables.cases_file import CasesFile
from cocogrid.tables.labels import Label

_RATING = re.compile(r"(?:^|_)(?:ratings?|rtg|cqs|s_p|moodys?|fitch)(?:_|$)")


def read_case_axis(file: CasesFile, model: Model, fixed: Mapping[str, object]) -> tuple[Axis, dict[str, object]]:
    """The axis, and the fixed values that are left once those that fill a column's empty cells have done so."""
    cases = read_cases(file, model.by_name, {*model.variables, *(stage.status_name for stage in model.stages)})
    fillers = {name: model.by_name[name].read(fixed[name])[0] for name in cases.gaps if name in fixed}
    left = {name: raw for name, raw in fixed.items() if name not in fillers}
    return Axis(CASE, cases.names, fill_gaps(cases, model, left | fillers), cases.labels), left


def fill_gaps(cases: Cases, model: Model, fixed: Mapping[str, Any]) -> dict[str, tuple[Value, ...]]:
    """The model's columns. An empty cell takes the checked value in `fixed`, else a preset's, else the default."""
    columns = {name: values for name, values in cases.values.items() if name in model.by_name}
    # A choice comes first, since its preset may fill the others.
    for name in sorted(cases.gaps, key=lambda name: not isinstance(model.by_name[name], Choice)):
        fills = _fills(cases, model, name, fixed, columns)
        columns[name] = tuple(fills.get(index, value) for index, value in enumerate(columns[name]))
    return columns


def warn_of_unread_ratings(spec: Spec, labels: Mapping[str, Label], columns: Container[str] = ()) -> None:
    """A bond's rating may be its issuer's, or any agency's, so a column of them is never taken unasked."""
    heading = next((label.heading for name, label in labels.items() if _RATING.search(name)), None)
    for step in (each for each in spec.model.parameters if heading and each.unit is Unit.RATING):
        if step.name not in spec.given and step.name not in columns and not why_unused(spec, step):
            warn(
                f"the column {heading!r} is only a label, so every bond is charged at {step.name} = {step.default}; "
                f"head it {step.name} to use it, or give {step.name} yourself"
            )


def _fills(
    cases: Cases, model: Model, name: str, fixed: Mapping[str, Any], columns: Mapping[str, tuple[Value, ...]]
) -> dict[int, Value]:
    parameter, gaps = model.by_name[name], sorted(cases.gaps[name])
    if name in fixed:
        return dict.fromkeys(gaps, fixed[name])
    if parameter.default is not None and not model.sparse_cases:
        remedy = f"fill it in, remove the row, or give {name} under [fixed] for the empty cells"
        raise cases.error(gaps[0], name, f"the cell is empty; {remedy}")
    fills = {}
    for choice in (each for each in model.parameters if isinstance(each, Choice) and each.presets):
        for index in gaps:
            option = columns[choice.name][index] if choice.name in columns else fixed.get(choice.name, choice.default)
            if name in (preset := choice.presets.get(str(choice.parse(option or choice.default)), {})):
                fills[index] = parameter.parse(preset[name])
    if (rest := [index for index in gaps if index not in fills]) and parameter.default is not None:
        default = show(parameter.default, parameter.unit)
        problem = (
            f"the default {default} fills {show_count(len(rest), 'empty cell')}; give {name} under [fixed] to choose"
        )
        warn(str(cases.error(rest[0], name, problem)))
    if (fitted := parameter.fits) and fitted not in fixed:
        given = set(range(len(cases.names))).difference(cases.gaps.get(fitted, ())) if fitted in columns else ()
        if unfitted := [index for index in rest if index not in given]:
            count = show_count(len(unfitted), "row")
            warn(
                str(
                    cases.error(
                        unfitted[0], name, f"with no value, {count} will take the default {fitted}; give either"
                    )
                )
            )
    return fills | dict.fromkeys(rest, parameter.parse(parameter.default))
