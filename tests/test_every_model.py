"""What the engine relies on in any declaration, checked for each model that is declared."""

import math
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import Block, build_grid
from cocogrid.core.parameters import Choice, Number
from cocogrid.kernels.status import Status
from cocogrid.models import find_model, model_names
from cocogrid.spec.resolve import resolve

STAGES = [(find_model(name), stage) for name in model_names() for stage in find_model(name).stages]
QUICK = {"paths": 1024, "max_paths": 1024}
HELD = {"holdings": resources.files("cocogrid.reference") / "at1-holdings.csv", "valuation_date": "2026-11-20"}
each_stage = pytest.mark.parametrize(("model", "stage"), STAGES, ids=lambda declared: declared.name)


def nearby(parameter, value):
    """Another valid code or number, close enough to the default for most cells to keep an answer."""
    if isinstance(parameter, Choice):
        return next((code for code in parameter.codes.values() if code != value), value)
    if not isinstance(parameter, Number) or not math.isfinite(value):
        return value
    trials = (value + 1, value - 1) if parameter.whole else (value * 1.01 or 0.01, value * 0.99 or -0.01)
    return next(trial for trial in trials if parameter.admits(trial))


def one_change_each(model, stage):
    """The stage's default cell, then a cell for each parameter that it reads with only that one changed."""
    quick = {name: value for name, value in QUICK.items() if name in model.by_name}
    quick |= HELD if "holdings" in model.by_name else {}
    block = build_grid(resolve(model, stage.variables, quick, (), Path())).block(stage)
    fields = {name: np.repeat(field, 1 + len(block.fields)) for name, field in block.fields.items()}
    for position, (name, field) in enumerate(fields.items(), start=1):
        field[position] = nearby(model.parameter(name), field[0])
    return Block((1 + len(fields),), fields, block.tables)


@each_stage
def test_a_cell_owes_nothing_to_its_neighbours_or_to_what_it_ignores(model, stage):
    block, outputs = one_change_each(model, stage), list(stage.variables)
    together = evaluate(model, stage, block, outputs)
    assert not np.isin(together[stage.status_name], (Status.PENDING, Status.NUMERICAL_FAILURE)).any()

    for cell in np.random.default_rng(0).permutation(block.shape[0])[:3]:
        alone = evaluate(model, stage, block.pick(np.array([cell])), outputs)
        np.testing.assert_equal({name: values[0] for name, values in alone.items()}, _cell(together, cell))

    for position, name in enumerate(block.fields, start=1):
        unmoved = [output.name for output in stage.outputs if name in output.ignores]
        if together[stage.status_name][position] == together[stage.status_name][0]:
            for output in unmoved:
                assert together[output][position] == pytest.approx(together[output][0], nan_ok=True), (name, output)


def _cell(columns, index):
    return {name: values[index] for name, values in columns.items()}


@each_stage
def test_an_answer_is_the_same_whatever_else_is_asked_for(model, stage):
    block = one_change_each(model, stage).pick(np.array([0]))
    everything = evaluate(model, stage, block, list(stage.variables))
    for output in stage.outputs:
        alone = evaluate(model, stage, block, model.select([output.name]))
        if everything[stage.status_name] == Status.OK:
            np.testing.assert_equal(alone[output.name], everything[output.name], err_msg=output.name)


@pytest.mark.parametrize("model", [find_model(name) for name in model_names()], ids=model_names())
def test_a_declaration_names_only_what_exists(model):
    named = [name for stage in model.stages for each in (stage, *stage.outputs) for name in each.ignores]
    named += [name for parameter in model.parameters for name in parameter.unused_if]
    assert set(named) <= model.by_name.keys()
    # Parameters become a cube's coordinates and outputs its variables, so they share one set of names.
    names = [*(each.name for each in model.parameters), *(name for stage in model.stages for name in stage.variables)]
    assert len(set(names)) == len(names)
