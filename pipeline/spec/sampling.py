"""A spec's `[sample]`: ranges of parameters, and the design that spreads points over them."""

import base64
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import Model
from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.parameters import Number, Parameter
from cocogrid.core.sample import DRAW_BITS, LATIN, LINE_POINTS, ONE_AT_A_TIME, SAMPLE, SOBOL, Range, Sample
from cocogrid.core.size_caps import MAX_SAMPLE_ROWS, MAX_SAMPLE_VALUES
from cocogrid.core.spellings import Money, refuse_mixed_money
from cocogrid.spec.axes import Axis

_DEFAULT_POINTS = {SOBOL: 1024, LATIN: 1024, ONE_AT_A_TIME: LINE_POINTS}


def read_sample(model: Model, design: str, points: int | None, seed: int, ranges: Mapping[str, object]) -> Axis:
    if design not in _DEFAULT_POINTS:
        raise unknown_name("sample.design", design, _DEFAULT_POINTS)
    if not ranges:
        raise InputError('[sample.ranges] is empty; give each input its ends, like volatility = ["2%", "6%"]')
    points = _DEFAULT_POINTS[design] if points is None else points
    if design == SOBOL and points.bit_count() != 1:
        below = 2 ** (points.bit_length() - 1)
        raise InputError(f"sample.points = {points} must be a power of 2 to spread evenly; use {below} or {2 * below}")
    sample = Sample(
        design, points, seed, {name: _read_range(model.parameter(name), raw) for name, raw in ranges.items()}
    )
    if sample.size > MAX_SAMPLE_ROWS or sample.size * len(ranges) > MAX_SAMPLE_VALUES:
        most = min(MAX_SAMPLE_ROWS, MAX_SAMPLE_VALUES // len(ranges))
        raise InputError(f"the sample has {sample.size:,} rows, and the limit is {most:,}; use fewer points or ranges")
    sample = replace(sample, draws=_draw(design, points, len(ranges), seed))
    columns = {name: _in_money_of(sample.ranges[name].high, values) for name, values in sample.columns().items()}
    return Axis(SAMPLE, tuple(range(sample.size)), columns, sample=sample)


def _read_range(parameter: Parameter, raw: object) -> Range:
    where = f"sample.ranges.{parameter.name}"
    if not isinstance(parameter, Number):
        raise InputError(f"{where} is not a number, so it has no range; list its values under [grid]")
    if isinstance(raw, list | tuple) and len(raw) in (2, 3):
        raw = {"start": raw[0], "stop": raw[-1], **({"base": raw[1]} if raw[2:] else {})}
    if not isinstance(raw, Mapping) or not {"start", "stop"} <= raw.keys() <= {"start", "stop", "base", "log"}:
        raise InputError(f"{where} must be [low, high], [low, base, high], or a table of start, stop, base and log")
    if not isinstance(log := raw.get("log", False), bool):
        raise InputError(f"{where}: log must be true or false")
    given = parameter.read(*(raw[key] for key in ("start", "stop", "base") if key in raw))
    numbers = [each for each in given if isinstance(each, int | float) and math.isfinite(each)]
    if len(numbers) < len(given):
        raise InputError(f"{where} needs finite ends; list inf or none under [grid]")
    refuse_mixed_money({f"{where} = {each:g}": [each] for each in numbers})
    low, high, *base = numbers
    if not low < high or not all(low <= each <= high for each in base):
        raise InputError(f"{where} must rise from its low end, through any base, to its high end")
    if log and low <= 0:
        raise InputError(f"{where}: a log range needs a start above zero")
    span = Range(low, low, high, log, parameter.whole)
    return span._replace(base=base[0] if base else float(f"{span.at(np.array(0.5)):.12g}"))


def _draw(design: str, points: int, inputs: int, seed: int) -> str:
    if design == ONE_AT_A_TIME:
        return ""
    from scipy.stats import qmc

    engine = (
        qmc.Sobol(2 * inputs, bits=DRAW_BITS, rng=seed) if design == SOBOL else qmc.LatinHypercube(inputs, rng=seed)
    )
    return base64.b64encode((engine.random(points) * 2**DRAW_BITS).astype("<u4").tobytes()).decode()


def _in_money_of(end: float, values: list[float]) -> tuple[float, ...]:
    """Amounts keep their scale and currency, so that they are checked against the spec's other amounts."""
    if not isinstance(end, Money):
        return tuple(values)
    amounts = tuple(map(Money, values))
    for amount in amounts:
        vars(amount).update(vars(end))
    return amounts
