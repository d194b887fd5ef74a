"""Any model run backwards: one parameter becomes an output, and an output's target becomes a parameter."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from cocogrid.core.declaration import Backwards, Model, Output, Stage
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number
from cocogrid.core.solve import Solve
from cocogrid.core.units import Unit
from cocogrid.models import find_model

# A search costs about this many evaluations for each point of its scan.
_EVALUATIONS_PER_POINT = 4


def check_solve(model: Model, parameter: str, output: str, low: object, high: object, points: int) -> Solve:
    """The search for `parameter`, over its whole range unless `low` or `high` narrows it."""
    unknown, stage = model.parameter(parameter), model.stage_of(output)
    if not isinstance(unknown, Number) or unknown.whole:
        raise InputError(f"cannot solve for {parameter}: it is not a continuous number")
    if output not in stage.variables or stage.variables[output].unit is Unit.FLAG:
        raise InputError(f"{output} cannot be a target: it is not a number")
    if parameter in (*stage.ignores, *stage.variables[output].ignores):
        raise InputError(f"cannot solve for {parameter}: {output} does not depend on it")
    inset = 1e-9 * min(unknown.high - unknown.low, 1.0)
    start = unknown.low + inset * unknown.above_low if low is None else unknown.parse(low)
    stop = unknown.high - inset * unknown.below_high if high is None else unknown.parse(high)
    if not isinstance(start, int | float) or not isinstance(stop, int | float) or not start < stop <= unknown.high:
        raise InputError(f"the search for {parameter} needs a finite low below its high")
    return Solve(parameter, output, float(start), float(stop), points)


@cache
def model_for(name: str, solve: Solve | None) -> Model:
    model = find_model(name)
    return model if solve is None else _inverted(model, solve)


def _inverted(model: Model, solve: Solve) -> Model:
    unit = model.variables[solve.output].unit
    target = Number(solve.target, None, f"The value that {solve.output} must take", unit=unit, low=-1e15, high=1e15)
    parameters = (*(parameter for parameter in model.parameters if parameter.name != solve.parameter), target)
    stages = tuple(_inverted_stage(model, solve, stage) for stage in model.stages)
    return replace(model, parameters=parameters, stages=stages, check=partial(_check_range, model, solve))


def _check_range(
    model: Model, solve: Solve, fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]
) -> None:
    """The model's own check, with the searched range as one more axis."""
    if model.check:
        shape = (-1, *(1,) * fields[solve.target].ndim)
        searched = {solve.parameter: np.linspace(solve.low, solve.high, solve.points).reshape(shape)}
        model.check({name: field[None] for name, field in fields.items()} | searched, tables)


def _inverted_stage(model: Model, solve: Solve, stage: Stage) -> Stage:
    searched = model.stage_of(solve.output)
    backwards = Backwards(model, solve, stage)
    if solve.parameter in stage.ignores:
        return replace(stage, kernel=backwards, ignores=(*stage.ignores, solve.target), on_request=True)
    outputs = tuple(replace(output, ignores=()) for output in stage.outputs)
    if stage is searched:
        value, lowest, highest = solve.root_names
        unit = model.parameter(value).unit
        outputs = (
            Output(value, unit, f"The {value} at which {solve.output} meets its target"),
            Output(lowest, unit, f"The lowest such {value}, where there may be several", always_kept=True),
            Output(highest, unit, f"The highest such {value}", always_kept=True),
            *outputs,
        )
    return Stage(
        stage.name,
        backwards,
        outputs,
        ignores=tuple(name for name in stage.ignores if name in searched.ignores),
        cell_seconds=searched.cell_seconds * solve.points * _EVALUATIONS_PER_POINT,
        cost_factor=partial(_cost_factor, solve, searched),
        on_request=stage is not searched,
    )


def _cost_factor(solve: Solve, searched: Stage, fields: Mapping[str, np.ndarray]) -> float:
    midway = {solve.parameter: np.array(0.5 * (solve.low + solve.high))}
    return searched.cost_factor({**fields, **midway}) if searched.cost_factor else 1.0
