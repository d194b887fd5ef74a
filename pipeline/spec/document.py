"""Read a spec from a TOML file or a dict."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, StrictInt, ValidationError

from cocogrid.core.declaration import Model
from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.notices import strictly
from cocogrid.core.paths import user_path
from cocogrid.core.sample import SOBOL
from cocogrid.core.size_caps import MAX_AXES, MAX_CHUNK_CELLS, MAX_SPEC_BYTES
from cocogrid.core.solve import DEFAULT_POINTS, Solve
from cocogrid.core.units import parse_number, tidy
from cocogrid.models import find_model
from cocogrid.spec.amounts import check_amounts
from cocogrid.spec.axes import read_axis
from cocogrid.spec.cases import read_case_axis
from cocogrid.spec.plain import plain
from cocogrid.spec.resolve import Spec, resolve
from cocogrid.spec.sampling import read_sample
from cocogrid.spec.solving import check_solve, model_for
from cocogrid.spec.supplied import with_supplied_values
from cocogrid.tables.account import account
from cocogrid.tables.cases_file import CasesFile
from cocogrid.tables.text import read_text
from cocogrid.tables.totals import Totals

SpecSource = str | os.PathLike[str] | Mapping[str, Any]

_FINEST_PRECISION, _COARSEST_PRECISION = 1e-15, 0.01

_OneOrMore = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class _SolveSection(BaseModel):
    model_config = ConfigDict(extra="forbid")

    parameter: str
    target: Any  # an output's name, or {output = value}
    low: Any = None
    high: Any = None
    points: StrictInt = Field(DEFAULT_POINTS, ge=4, le=1000)


class _SampleSection(BaseModel):
    model_config = ConfigDict(extra="forbid")

    design: str = SOBOL
    points: StrictInt | None = Field(None, ge=2)
    seed: StrictInt = Field(0, ge=0)
    ranges: dict[str, Any]


class _CasesSection(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    file: Path
    sheet: str | None = None
    name: str | None = None
    rename: dict[str, str] = {}
    totals: Totals | None = None


_Cases = Annotated[
    _CasesSection, BeforeValidator(lambda given: given if isinstance(given, Mapping) else {"file": given})
]


class _Document(BaseModel):
    model_config = ConfigDict(extra="forbid")

    model: str
    outputs: _OneOrMore | None = None
    cases: _Cases | None = None
    limits: _OneOrMore = []
    chunk_cells: StrictInt | None = Field(None, ge=1, le=MAX_CHUNK_CELLS)
    precision: Any = None
    strict: StrictBool = False
    fixed: dict[str, Any] = {}
    grid: dict[str, Any] = Field({}, max_length=MAX_AXES)
    sample: _SampleSection | None = None
    solve: _SolveSection | None = None


_SECTIONS: dict[str, type[BaseModel]] = {"solve": _SolveSection, "cases": _CasesSection, "sample": _SampleSection}


def read_spec(source: SpecSource) -> Spec:
    """The checked spec. Input files are relative to a spec file, or to the working folder for a dict."""
    if isinstance(source, Mapping):
        return _spec_from_keys({key: plain(value) for key, value in source.items() if value is not None}, Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a spec is a path or a dict, not {type(source).__name__}")
    path = user_path(source)
    text = read_text(path, MAX_SPEC_BYTES)
    try:
        return _spec_from_keys(_parse_toml(text), path.absolute().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if "\N{NO-BREAK SPACE}" in text:  # comes with text pasted from a page or an email
            return _parse_toml(text.replace("\N{NO-BREAK SPACE}", " "))
        slashes = ", and paths need forward slashes" if "\\" in text else ""
        remedy = f'Text and values with units need plain quotes, like "5%"{slashes}'
        raise InputError(f"not valid TOML: {error}. {remedy}") from None


def _spec_from_keys(keys: Mapping[str, Any], folder: Path) -> Spec:
    try:
        document = _Document.model_validate(keys)
    except ValidationError as error:
        raise _explain(error) from None
    with strictly(document.strict):
        return replace(_spec_from_document(document, folder), strict=document.strict)


def _spec_from_document(document: _Document, folder: Path) -> Spec:
    model, fixed, outputs, solve = find_model(document.model), document.fixed, document.outputs, None
    _refuse_misplaced_keys(model, document)
    sampled = document.sample.ranges if document.sample else {}
    if document.solve:
        solve, target = _read_solve(model, document.solve)
        model = model_for(model.name, solve)
        if solve.parameter in fixed | document.grid | sampled:
            raise InputError(f"{solve.parameter} is solved for, so it cannot also be given")
        if target.keys() & (fixed | document.grid | sampled):
            raise InputError(f'{solve.target} is given twice; write target = "{solve.output}" under [solve]')
        fixed, outputs = fixed | target, outputs and [*solve.root_names, *outputs]

    axes = [read_axis(model.parameter(name), values) for name, values in document.grid.items()]
    with account() as readings:
        if cases := document.cases:
            file = CasesFile(folder / user_path(cases.file), cases.sheet, cases.name, cases.rename, cases.totals)
            axis, fixed = read_case_axis(file, model, fixed)
            axes.insert(0, axis)
    if sample := document.sample:
        if twice := sorted(sampled.keys() & {*fixed, *(name for axis in axes for name in axis.columns)}):
            place = "[fixed]" if twice[0] in document.fixed else "[grid]" if twice[0] in document.grid else "the cases"
            raise InputError(f"{twice[0]} is given both in {place} and in [sample.ranges]; keep one")
        axes.append(read_sample(model, sample.design, sample.points, sample.seed, sampled))
    spec = replace(with_supplied_values(resolve(model, outputs, fixed, axes, folder)), readings=readings)
    check_amounts(spec)
    if solve and None in spec.values_of(solve.target):
        raise InputError(
            f"the target has no value; give {solve.target} under [fixed] or [grid], or as a column of cases"
        )
    cases_file = str(document.cases.file) if document.cases else None
    return replace(
        spec,
        cases_file=cases_file,
        limits=tuple(document.limits),
        solve=solve,
        chunk_cells=document.chunk_cells,
        precision=_read_precision(document.precision),
    )


def _read_precision(given: object) -> float | None:
    if given is None or tidy(given) == "full":
        return None
    with suppress(InputError):
        if _FINEST_PRECISION <= (precision := parse_number(given)) <= _COARSEST_PRECISION:
            return precision
    raise InputError(
        f"precision = {given!r} must be the largest relative error of a stored value, from {_FINEST_PRECISION:g} to "
        f'{_COARSEST_PRECISION:g}, or "full". For four significant digits or better, write precision = 5e-5'
    )


def _refuse_misplaced_keys(model: Model, document: _Document) -> None:
    """In TOML, a key that is added at the end of a file falls into the last section."""
    for key in document.fixed | document.grid | (document.sample.ranges if document.sample else {}):
        if key in _Document.model_fields and key not in model.by_name:
            raise InputError(f"{key} is not a parameter; in a spec it belongs at the top, above [fixed] and [grid]")


def _read_solve(model: Model, section: _SolveSection) -> tuple[Solve, dict[str, Any]]:
    """The search, and the target's value if the section gives one."""
    target = {section.target: None} if isinstance(section.target, str) else section.target
    if not isinstance(target, Mapping) or len(target) != 1:
        raise InputError('solve.target names one output, like target = { price = 0.94 } or target = "price"')
    [(output, value)] = target.items()
    solve = check_solve(model, section.parameter, output, section.low, section.high, section.points)
    return solve, {} if value is None else {solve.target: value}


def _explain(error: ValidationError) -> InputError:
    # A misspelt key also leaves a required one missing, and the misspelling is the more useful of the two.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = problem["loc"]
    if problem["type"] == "extra_forbidden":
        section = _Document if len(place) == 1 else _SECTIONS[str(place[0])]
        hint = "" if len(place) > 1 else " (parameters go under [fixed] or [grid])"
        hint += " (parameters go under [sample.ranges])" * (section is _SampleSection)
        return InputError(f"{unknown_name('key', place[-1], section.model_fields)}{hint}")
    key = ".".join(map(str, place))
    if problem["type"] == "missing":
        return InputError(f"the key {key} is missing")
    if problem["type"] == "too_long":
        return InputError(f"the grid has more than {MAX_AXES} axes, which is the limit")
    return InputError(f"{key}: {problem['msg'][0].lower()}{problem['msg'][1:]}")
