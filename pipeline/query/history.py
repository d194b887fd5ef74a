"""A schedule's cubes as one catalog along `run`. Its other axes hold every point that some cube has."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cocogrid.core.dates import parse_date
from cocogrid.core.errors import InputError, first_few
from cocogrid.core.units import Unit, show_count
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import read_manifest
from cocogrid.cube.reading import Cube
from cocogrid.cube.series import Series
from cocogrid.query.fields import ABSENT, RUN, Catalog, Field, Kind, parameter_units
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.syntax import DATE


def read_history(root: str | os.PathLike[str], since: object = None) -> "HistoryCatalog":
    """The finished cubes under a schedule's root, from a day or a UTC time on."""
    location = Location.of(root)
    every = Series(location).cubes()
    if not every:
        found = "it is one cube, so use `cocogrid query`" if read_manifest(location) else "it holds no dated cubes"
        raise InputError(f"{location} is not a schedule's root: {found}")
    start = "" if since is None else _moment(since)
    recent = [cube for cube in every if _time_of(cube) >= start]
    finished = [cube for cube in recent if cube.manifest.complete]
    if not finished:
        when = f" since {start}; the last run was at {_time_of(every[-1])}" if start else ""
        raise InputError(f"{location} has no finished run{when}")
    last = finished[-1].manifest
    alike = [cube for cube in finished if (cube.manifest.model, cube.manifest.solve) == (last.model, last.solve)]
    notes = [
        f"Left out {show_count(len(times), 'run')} {reason}: {first_few(times)}."
        for reason, kept, among in (("that did not finish", finished, recent), ("of another model", alike, finished))
        if (times := sorted({*map(_time_of, among)} - {*map(_time_of, kept)}))
    ]
    return HistoryCatalog(alike, notes)


def _time_of(cube: Cube) -> str:
    return re.sub(r"T(\d\d)(\d\d)(\d\d)Z.*", r"T\1:\2:\3Z", cube.location.name)


def _moment(since: object) -> str:
    text = str(since).strip().upper().replace(" ", "T", 1).removesuffix("+00:00")
    try:
        day = str(parse_date(since))
    except InputError as error:
        raise InputError(f"--since: {error}") from None
    return text.removesuffix("Z") if re.fullmatch(DATE, text) else day


def _key(value: Any) -> Any:
    """The same for coordinates that differ only by float noise."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


class HistoryCatalog(Catalog):
    """A parameter that is an axis in any cube is an axis here. One whose value changed varies along `run`."""

    def __init__(self, cubes: Sequence[Cube], notes: Sequence[str] = ()) -> None:
        self.cubes, self._notes = cubes, notes
        self._runs = runs = [StoredCatalog(cube) for cube in cubes]
        newest_first = runs[::-1]
        shared = tuple(dict.fromkeys(axis for run in newest_first for axis in run.axes))
        self.axes = (RUN, *shared)
        self.outputs = tuple(dict.fromkeys(name for run in newest_first for name in run.outputs))
        self.statuses = tuple(dict.fromkeys(name for run in newest_first for name in run.statuses))
        self._columns: dict[str, Sequence[Any]] = {RUN: self._times()}
        self._places: dict[str, list[np.ndarray]] = {}  # per axis and run, each point's index in that cube, or -1
        for axis in shared:
            self._align(axis)
        self.axis_of = {axis: axis for axis in self.axes}
        fixed: dict[str, Any] = {}
        for name in dict.fromkeys(name for run in newest_first for name in (*run.axis_of, *run.fixed)):
            if name not in shared:
                self._place_parameter(name, fixed, self.axis_of)
        last = runs[-1].spec
        sample = last.get("sample") if all(run.spec.get("sample") == last.get("sample") for run in runs) else None
        self.spec = {"model": last["model"], "solve": last["solve"], "fixed": fixed} | (
            {"sample": sample} if sample else {}
        )

    @property
    def provenance(self) -> dict[str, str]:
        names = [cube.location.name for cube in self.cubes]
        return {"model": self.model, "spec": json.dumps(self.spec), "cubes": " ".join(names)}

    def notes(self) -> Iterator[str]:
        """How the runs differ in ways that their numbers do not show."""
        yield from self._notes
        times, manifests = self._columns[RUN], [cube.manifest for cube in self.cubes]
        pairs = zip(times[1:], manifests, manifests[1:], strict=False)
        if changed := [time for time, old, new in pairs if old.kernel_hash != new.kernel_hash]:
            yield f"The model's kernels changed before the run of {first_few(changed)}, which may move the results."
        if ragged := [axis for axis, places in self._places.items() if any((each < 0).any() for each in places)]:
            yield f"The runs differ in {', '.join(ragged)}. A cell that a run did not have has the status `{ABSENT}`."
        for name in self.outputs:
            if lacking := sum(name not in run for run in self._runs):
                yield f"{name} is absent from {lacking:,} of {show_count(len(times), 'run')}."

    def has_gaps(self, name: str) -> bool:
        """Whether some run lacks some cell of an output."""
        places = (each for axis in self[name].dims[1:] for each in self._places[axis])
        return any(name not in run for run in self._runs) or any((each < 0).any() for each in places)

    def describe(self, name: str) -> Field:
        known = [run[name] for run in self._runs if name in run]
        if name in (*self.outputs, *self.statuses):
            spanned = {RUN, *(axis for field in known for axis in field.dims)}
            last, dims = known[-1], tuple(axis for axis in self.axes if axis in spanned)
            labels = (*max((field.labels for field in known), key=len), ABSENT) if last.kind is Kind.STATUS else ()
            return Field(name, last.kind, last.unit, last.help, dims, labels, statuses=last.statuses)
        unit = known[-1].unit if known else parameter_units(self.model, self.solve).get(name, Unit.PLAIN)
        help = known[-1].help if known else "When the run began, in UTC" if name == RUN else name
        if name in self.axis_of:
            return Field.coordinate(name, self.axis_of[name], self._columns[name], unit, help)
        dims, values = self._table(name)
        flat = Field.coordinate(name, RUN, values.ravel().tolist(), unit, help)
        assert flat.points is not None
        self._columns[name] = flat.points.reshape(values.shape)  # type: ignore[assignment]
        return Field(name, flat.kind, unit, help, dims, flat.labels)

    def chunks(self, name: str) -> Mapping[str, int]:
        holders = [run for run in self._runs if name in run]
        return {RUN: 1, **holders[-1].chunks(name)} if holders else {}

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        field = self[name]
        if name in self.inputs:
            return np.asarray(self._columns[name])[np.ix_(*indices)]
        shape = [len(each) for each in indices]
        is_status = field.kind is Kind.STATUS
        values = np.full(shape, len(field.labels) - 1, np.uint8) if is_status else np.full(shape, np.nan)
        for row, number in enumerate(indices[0]):
            run, dims = self._runs[number], field.dims[1:]
            places = {axis: self._places[axis][number][each] for axis, each in zip(dims, indices[1:], strict=True)}
            present = {axis: np.flatnonzero(each >= 0) for axis, each in places.items()}
            if name not in run or not all(map(len, present.values())):
                continue
            own = run[name].dims
            stored = [np.unique(places[axis][present[axis]], return_inverse=True) for axis in own]
            found = run.read(name, [each for each, _ in stored])[np.ix_(*(order for _, order in stored))]
            found = np.transpose(found, [own.index(axis) for axis in dims if axis in own])
            place: tuple = (row, *np.ix_(*present.values()))
            values[place] = found.reshape([len(present[axis]) if axis in own else 1 for axis in dims])
        return values

    def _times(self) -> list[str]:
        """Runs that began in the same second are told apart by a millisecond."""
        seen, times = Counter[str](), []
        for time in map(_time_of, self.cubes):
            times.append(time.replace("Z", f".{seen[time]:03}Z") if seen[time] else time)
            seen[time] += 1
        return times

    def _align(self, axis: str) -> None:
        lists = [run.spec["grid"].get(axis, [run.fixed.get(axis)]) for run in self._runs]
        points = {_key(value): value for values in lists for value in values}
        keys = list(points)
        if len(keys) > len(lists[0]) and not Field.coordinate(axis, axis, keys).is_labelled:
            keys.sort(key=lambda key: (key is None, float(key or 0)))
        self._columns[axis] = [points[key] for key in keys]
        indices = ({_key(value): index for index, value in enumerate(values)} for values in lists)
        self._places[axis] = [np.array([index.get(key, -1) for key in keys]) for index in indices]

    def _place_parameter(self, name: str, fixed: dict[str, Any], axis_of: dict[str, str]) -> None:
        runs = [run for run in self._runs if name in run.axis_of or name in run.fixed]
        along = {run.axis_of.get(name) for run in runs}
        if along == {None}:
            if len({run.fixed[name] for run in runs}) == 1:
                fixed[name] = runs[0].fixed[name]
            else:
                axis_of[name], self._columns[name] = RUN, [run.fixed.get(name) for run in self._runs]
            return
        if len(along) == 1 and len(runs) == len(self._runs):
            (_, axis), values = self._table(name)
            present = np.array(self._places[axis]) >= 0
            first = values[present.argmax(0), np.arange(values.shape[1])]
            if (values == first)[present].all():
                axis_of[name], self._columns[name] = axis, first.tolist()
                return
        self.inputs += (name,)

    def _table(self, name: str) -> tuple[tuple[str, ...], np.ndarray]:
        """A parameter over the runs and the axes along which it ever varied, with None where a run lacks it."""
        dims = [axis for axis in self._places if any(run.axis_of.get(name) == axis for run in self._runs)]
        values = np.full([len(self._columns[axis]) for axis in (RUN, *dims)], None, object)
        for number, run in enumerate(self._runs):
            if axis := run.axis_of.get(name):
                column = np.array([*run.cube.manifest.columns_of(axis)[name], None], object)
                values[number] = column[self._places[axis][number]].reshape(
                    [-1 if each == axis else 1 for each in dims]
                )
            else:
                values[number] = run.fixed.get(name)
        return (RUN, *dims), values
