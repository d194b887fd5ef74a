"""An axis of the grid, from a list of values or from a range."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice

from cocogrid.core.dates import Date
from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.parameters import Number, Parameter, Value
from cocogrid.core.sample import Sample
from cocogrid.core.size_caps import MAX_AXIS_LENGTH
from cocogrid.core.spellings import read_decimal, read_number, refuse_mixed_money
from cocogrid.core.units import show
from cocogrid.spec.date_ranges import expand_dates
from cocogrid.tables.labels import Label

CASE = "case"

# Coordinates closer than this, relative to their size, are one coordinate written with float noise.
NOISE = 1e-12


@dataclass(frozen=True)
class Axis:
    name: str
    labels: tuple[Value, ...]
    columns: Mapping[str, tuple[Value, ...]]  # the parameters that vary along it
    label_columns: Mapping[str, Label] = field(default_factory=dict)  # what else a file of cases says of each
    sample: Sample | None = None  # the design that its rows follow


def read_axis(parameter: Parameter, raw: object) -> Axis:
    name = parameter.name
    if isinstance(parameter, Date) and isinstance(raw, Mapping):
        raw = expand_dates(parameter, raw)
    if isinstance(raw, str | bytes) or not isinstance(raw, Iterable):
        raise InputError(f"grid.{name} must be a list or a range; a single value belongs under [fixed]")
    if isinstance(raw, Mapping):
        points = _expand_range(parameter, raw)
        scaled = any(getattr(end, "in_millions", False) for end in parameter.read(raw["start"], raw["stop"]))
        values = tuple(parameter.parse(f"{point}m" if scaled else point) for point in points)
    else:
        entries = list(islice(raw, MAX_AXIS_LENGTH + 1))
        _check_length(name, len(entries))
        values = parameter.read(*entries)
    _refuse_duplicates(parameter, values)
    return Axis(name, values, {name: values})


def _check_length(name: str, length: int | Decimal) -> None:
    if length < 1:
        raise InputError(f"grid.{name} has no values")
    if length > MAX_AXIS_LENGTH:
        raise InputError(f"grid.{name} has more than {MAX_AXIS_LENGTH:,} values, the limit for one axis")


def _refuse_duplicates(parameter: Parameter, values: tuple[Value, ...]) -> None:
    ordered = sorted(values, key=lambda value: (value is None, value))
    for left, right in zip(ordered, ordered[1:], strict=False):  # noqa: RUF007
        floats = isinstance(left, float) and isinstance(right, float)
        if left == right or (floats and right - left <= NOISE * abs(left)):  # type: ignore[operator,arg-type]
            raise InputError(f"grid.{parameter.name} has the duplicate coordinate {show(left, parameter.unit)}")


def _expand_range(parameter: Parameter, keys: Mapping[str, object]) -> list[float]:
    where = f"grid.{parameter.name}"
    if not isinstance(parameter, Number):
        raise InputError(f"{where} is not a number, so it takes a list and not a range")
    known = ("start", "stop", "num", "step", "log")
    for key in keys:
        if key not in known:
            raise unknown_name(f"key in {where}:", key, known)
    if "start" not in keys or "stop" not in keys or ("num" in keys) == ("step" in keys):
        raise InputError(f"{where} needs start, stop, and either num or step")
    if not isinstance(keys.get("log", False), bool):
        raise InputError(f"{where}: log must be true or false")
    if any(parameter.parse(keys[end]) in (None, float("inf")) for end in ("start", "stop")):
        raise InputError(f"{where}: a range needs finite ends; put inf or none in a list")
    start, stop = read_decimal(keys["start"], parameter.kind), read_decimal(keys["stop"], parameter.kind)
    count = _count_steps(parameter, start, stop, keys) if "step" in keys else keys["num"]
    if not isinstance(count, int) or isinstance(count, bool):
        raise InputError(f"{where}: num must be a whole number, not {count!r}")
    _check_length(parameter.name, count)
    spans = (key for key in ("start", "stop", "step") if key in keys)
    refuse_mixed_money({f"{where}.{key}": [read_number(keys[key], parameter.kind)] for key in spans})
    if count == 1:
        if start != stop:
            raise InputError(f"{where}: num = 1 cannot include both start and stop")
        return [float(start)]
    if not keys.get("log"):
        return [float(start + (stop - start) * index / (count - 1)) for index in range(count)]
    if "step" in keys or min(start, stop) <= 0:
        raise InputError(f"{where}: a log range needs num, and a start and stop above zero")
    ratio = (stop / start) ** (Decimal(1) / (count - 1))
    return [float(start * ratio**index) for index in range(count)]


def _count_steps(parameter: Number, start: Decimal, stop: Decimal, keys: Mapping[str, object]) -> int:
    where = f"grid.{parameter.name}"
    try:
        step = read_decimal(keys["step"], parameter.kind)
    except InputError as error:
        raise InputError(f"{where}: step {error}") from None
    if not step or not step.is_finite() or (steps := (stop - start) / step) < 0:
        raise InputError(f"{where}: step = {keys['step']} never leads from start to stop")
    _check_length(parameter.name, steps + 1)
    if abs(steps - round(steps)) > Decimal("1e-9"):
        last = show(float(start + int(steps) * step), parameter.unit)
        raise InputError(f"{where}: steps of {keys['step']} end at {last}, not at stop; change one, or give num")
    return round(steps) + 1
