"""An input draws a warning if and only if it moves nothing, in every model and under each of its options."""

import math
from pathlib import Path

import numpy as np
import pytest

from cocogrid import InputError
from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import build_grid
from cocogrid.core.notices import reporting
from cocogrid.core.parameters import Choice, Number
from cocogrid.models import find_model, model_names
from cocogrid.spec.resolve import resolve

QUICK = {"paths": 1024, "max_paths": 1024, "steps_per_year": 6}
# Else only the bond's own duration, a result, would say whether the 2027 rules extrapolate anything.
QUICK |= {"first_smoothing_point": 5}
# They set a simulation's length, which the cap on paths decides here.
EFFORT = {"target_error", "max_paths"}
# Values at which these leave the other defaults a bond to price.
SENSIBLE = {"capital_ratio": 3.0, "trigger_ratio": 1.5, "conversion_cap": 0.45, "spot": 44.0, "final_shares": 4.0}
SENSIBLE |= {"final_trigger_price": 30.0}
# An AT1 bond between two coupons, and a few of its many settings: each takes seconds.
SEASONED = {"valuation_date": "2026-11-20", "first_call": "2029-06-15", "coupon": 0.07, "paths": 2**14}
AT1_SETTINGS = [
    {"stock_weight": 0},
    {"call_policy": "never", "conversion": "market"},
    {"market_price": 99, "treatment": "equity"},
]
# Only a result could say that these are idle, as with a bound that does not bind. By model and setting.
BY_CHANCE = {
    ("equilibrium", "face"): ("periods", "rate", "default_cost", "shares", "final_trigger_price", "final_shares"),
    ("at1", "call_policy", "conversion"): ("call_every",),
    ("at1", "market_price", "treatment"): ("reset_years",),
    ("at1-portfolio",): ("holdings_totals", "base_rate_down"),
}


def trials(parameter, value):
    """Other valid values: a near one, then some far enough to pass a floor or a cap."""
    if isinstance(parameter, Choice):
        return [option for option in parameter.codes if option != value]
    if value in (None, 0, math.inf):
        low, high = parameter.usual or (parameter.low, parameter.high)
        candidates = [low + share * min(high - low, 10) for share in (0.05, 0.3, 0.9)]
    else:
        candidates = [value * factor for factor in (1.1, 0.5, 2, 0.1, 10)]
    candidates = [math.ceil(each) if parameter.whole else each for each in candidates]
    return [each for each in dict.fromkeys(candidates) if each != value and parameter.admits(each)]


def settings(model):
    """The defaults, each option of each choice, each optional number given, and each value that switches one off."""
    changes = {}
    for parameter in model.parameters:
        if isinstance(parameter, Choice) and not parameter.presets:
            changes |= dict.fromkeys((parameter.name, option) for option in parameter.codes)
        elif isinstance(parameter, Number) and parameter.default is None:
            changes[parameter.name, SENSIBLE.get(parameter.name, trials(parameter, None)[0])] = None
        changes |= dict.fromkeys((other, value) for other, values in parameter.unused_if.items() for value in values)
    for name in (name for rule in model.idle for name in rule.reads):
        if isinstance(number := model.by_name[name], Number):
            ends = (0, 1) if name == "writedown" else (0,)
            changes |= dict.fromkeys((name, value) for value in ends if number.admits(value))
    return [
        {},
        *({name: value} for name, value in changes if name in model.by_name and value != model.by_name[name].default),
    ]


class Cell:
    def __init__(self, model, given):
        self.said, self._results = [], {}
        with reporting(self.said.append):
            self.grid = build_grid(resolve(model, model.variables, given, (), Path()))

    def results(self, stage):
        if stage.name not in self._results:
            found = evaluate(self.grid.spec.model, stage, self.grid.block(stage), list(stage.variables))
            self._results[stage.name] = np.array([float(values) for values in found.values()])
        return self._results[stage.name]


def mismatches(model, start, setting):
    given = {name: value for name, value in QUICK.items() if name in model.by_name} | start | setting
    try:
        base, stages = Cell(model, given), sorted(model.stages, key=lambda stage: stage.cell_seconds)
    except InputError:
        assert setting, "only a setting that needs another may be refused"
        return
    if all(np.isnan(base.results(stage)).any() for stage in stages):
        return
    for parameter in model.parameters:
        if not isinstance(parameter, Number | Choice) or parameter.name in EFFORT | setting.keys():
            continue
        moved = warned = None
        for value in trials(parameter, base.grid.spec.fixed[parameter.name]):
            try:
                cell = Cell(model, given | {parameter.name: value})
            except InputError:
                continue
            warned = any(line.startswith(f"warning: {parameter.name} has no effect") for line in cell.said)
            moved = not all(
                np.allclose(cell.results(stage), base.results(stage), rtol=1e-5, atol=1e-7, equal_nan=True)
                for stage in stages
                if parameter.name not in stage.ignores
            )
            if moved or warned:
                break
        by_chance = not moved and parameter.name in BY_CHANCE.get((model.name, *setting), ())
        if moved is not None and moved == warned and not by_chance:
            yield f"{parameter.name} with {setting}: {'moves a result, and warns' if moved else 'idle and silent'}"


@pytest.mark.parametrize("model", [find_model(name) for name in model_names()], ids=model_names())
def test_an_input_warns_exactly_where_it_has_no_effect(model, tmp_path):
    (tmp_path / "held.csv").write_text("name,issuer,notional,loss_absorption\nA,A,10,conversion\nB,B,5,temporary\n")
    start, tried = {}, settings(model)
    if model.name == "at1":
        start, tried = SEASONED, AT1_SETTINGS
    elif model.name == "at1-portfolio":
        start, tried = SEASONED | {"holdings": tmp_path / "held.csv", "assets": 100}, [{}]
    found = [mismatch for setting in tried for mismatch in mismatches(model, start, setting)]
    assert not found, "\n".join(found)
