"""Which inputs move an output most: over a grid's axes, or over the parameters of a sampled design."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cocogrid.core.errors import InputError, first_few
from cocogrid.core.sample import LATIN, SAMPLE, SOBOL, Sample
from cocogrid.core.units import Unit, show, show_count
from cocogrid.query.expressions import Expression
from cocogrid.query.fields import Catalog, Field, Kind
from cocogrid.query.indices import CONFIDENCE, Indices, exact_indices, saltelli_indices, sliced_index
from cocogrid.query.memory import MemoryCatalog
from cocogrid.query.reductions import Reducer, Reduction
from cocogrid.query.rows import Query, plan_query
from cocogrid.query.streaming import Box
from cocogrid.query.view import Scope, View

PARAMETER = "parameter"
_LEAST_POINTS = 8
_MEANINGS = {
    "first_order": "Share of the variance that the input explains alone",
    "total": "Share of the variance that the input explains, with its interactions",
    "low": "The output's lowest value along this input alone",
    "high": "The output's highest value along this input alone",
}


class Swing(NamedTuple):
    """An output's extremes along one input, and that input's values there."""

    low: float
    high: float
    low_at: str
    high_at: str

    @staticmethod
    def along(parameter: Field, inputs: np.ndarray, outputs: np.ndarray) -> "Swing":
        if np.isnan(outputs).all():
            return Swing(np.nan, np.nan, "", "")
        ends = np.nanargmin(outputs), np.nanargmax(outputs)
        if outputs[ends[0]] == outputs[ends[1]]:
            return Swing(outputs[ends[0]], outputs[ends[1]], "", "")
        return Swing(outputs[ends[0]], outputs[ends[1]], *(parameter.show(inputs[end]) for end in ends))


@dataclass
class Sensitivity:
    view: View
    output: Field
    box: Box  # the cells analysed
    base: float = np.nan  # the output at the point from which the swings start
    swings: dict[str, Swing] = field(default_factory=dict)  # by input
    indices: Indices | None = None  # in the order of the swings
    notes: list[str] = field(default_factory=list)  # on the method, and on the cells without an answer
    omissions: list[str] = field(default_factory=list)  # those of the notes that are on such cells

    def omit(self, note: str) -> None:
        self.notes.append(note)
        self.omissions.append(note)

    def columns(self) -> dict[str, np.ndarray]:
        """The table, with the input that matters most first."""
        columns = {PARAMETER: np.array(list(self.swings), object)}
        indices = self.indices or Indices(*np.full((2, len(self.swings)), np.nan))
        columns |= {"first_order": indices.first_order, "total": indices.total}
        columns |= dict(zip(Swing._fields, map(np.array, zip(*self.swings.values(), strict=True)), strict=True))
        for name, margin in (("first_order", indices.first_order_margin), ("total", indices.total_margin)):
            if margin is not None:
                columns |= {f"{name}_low": columns[name] - margin, f"{name}_high": columns[name] + margin}
        order = np.lexsort((columns["low"] - columns["high"], -indices.first_order, -indices.total))
        return {name: values[order] for name, values in columns.items()}

    def as_query(self) -> Query:
        """So that the table goes wherever a query's rows can."""
        columns = self.columns()
        fields = [self._describe(name, values) for name, values in columns.items()]
        numbers = {each.name: columns[each.name] for each in fields if not each.is_coordinate}
        query = plan_query(MemoryCatalog(fields, numbers, self.view.provenance), Scope(), var=list(columns))
        return replace(query, columns=tuple(fields))

    def _describe(self, name: str, values: np.ndarray) -> Field:
        if values.dtype.kind != "f":
            help = "The input" if name == PARAMETER else f"The input's value at {name.removesuffix('_at')}"
            return Field.coordinate(name, PARAMETER, values.tolist(), help=help)
        index, _, end = name.rpartition("_")
        help = _MEANINGS.get(name) or f"The {end} end of the {CONFIDENCE:.0%} confidence interval of {index}"
        return Field(name, Kind.NUMBER, self.unit if name in Swing._fields else Unit.PERCENT, help, (PARAMETER,))

    @property
    def unit(self) -> Unit:
        return Unit.PLAIN if self.output.kind is Kind.FLAG else self.output.unit


def analyse(catalog: Catalog, scope: Scope, variable: str, most_cells: int | None = None) -> Sensitivity:
    """A grid of more than `most_cells` is thinned evenly, with a note."""
    view = View(catalog, scope, [variable])
    output = view[variable]
    if output.is_labelled or output.is_coordinate:
        raise InputError(f"{variable} is no result with a size; --var takes an output, such as {catalog.outputs[0]}")
    if view.condition:
        raise InputError("indices need every cell of a design, so narrow it with --sel; --where only serves --over")
    expression = replace(view.expression_of(variable), masks_flags=variable not in view.formulas)
    result = Sensitivity(view, output, Box.spanning(view, view.selection, [variable]))
    if catalog.spec.get("sample") and SAMPLE in output.dims and len(view.selection[SAMPLE]) > 1:
        _analyse_sample(result, expression, Sample.from_record(catalog.spec["sample"]))
    else:
        _analyse_grid(result, expression, most_cells)
    result.notes += view.notes()
    result.omissions += view.omissions()
    return result


def _analyse_grid(result: Sensitivity, expression: Expression, most_cells: int | None) -> None:
    view, name = result.view, result.output.name
    inputs = [axis for axis in view.axes if len(view.selection[axis]) > 1]
    if not inputs:
        raise InputError("no selected axis has several points, so there are no inputs to rank")
    middle = {**view.selection, **{axis: view.selection[axis].middle(view[axis]) for axis in inputs}}
    result.base = expression.values(Box(view, middle, ())).item()
    for axis in inputs:
        line = Box(view, {**middle, axis: view.selection[axis]}, (axis,))
        result.swings[axis] = Swing.along(view[axis], line[axis], line.flat(expression.values(line)))

    box = result.box
    if most_cells and box.size > most_cells:
        box = box.thinned(most_cells)
        result.notes.append(f"The indices are of {box.size:,} evenly spread cells; `cocogrid sensitivity` uses all.")
    moments = [Reduction(function, expression.as_number()) for function in ("mean", "std", "count")]
    whole = Reducer(view, box.dims, skip_missing=True).reduce(Box(view, box.selection, ()), moments)
    mean, deviation, count = (each.item() for each in whole)
    _require_answers(result, count, 1, deviation)
    found = exact_indices(box, expression, mean, deviation, count)
    shares = (dict(zip(box.dims, each, strict=True)) for each in found[:2])
    result.indices = Indices(*(np.array([each.get(axis, 0.0) for axis in inputs]) for each in shares))

    result.notes.append(
        f"The indices are exact shares of the variance of {name}, with equal weight on each point of the grid. "
        f"low and high move one input from the middle point: {_place(view, middle, inputs)}."
    )
    if count < box.size:
        result.omit(
            f"{_gaps(result, box.size - count, box.size)} They are left out, so the inputs are no longer independent: "
            "first_order may exceed total, and an input that only takes answers away gets no credit. "
            "A --sel that avoids them gives clean indices."
        )
    result.notes += _remarks(result)


def _analyse_sample(result: Sensitivity, expression: Expression, sample: Sample) -> None:
    view = result.view
    crossed = [axis for axis in result.box.dims if axis != SAMPLE and len(view.selection[axis]) > 1]
    selection = {**view.selection, **{axis: view.selection[axis].middle(view[axis]) for axis in crossed}}
    selection[SAMPLE] = selection[SAMPLE].rising(view[SAMPLE])
    if crossed:
        result.notes.append(f"The sample is analysed at {_place(view, selection, crossed)}; choose others with --sel.")
    box = result.box = Box(view, selection, (SAMPLE,))
    outputs = box.flat(expression.values(box))
    known = ~np.isnan(outputs)
    _require_answers(result, known.sum(), _LEAST_POINTS if sample.random_rows else 1, np.abs(outputs[known]).sum())
    gaps = "" if known.all() else _gaps(result, box.size - known.sum(), box.size)
    if sample.design == LATIN:
        _slice_sample(result, sample, outputs)
    elif not np.array_equal(box[SAMPLE], np.arange(sample.size)):
        raise InputError(f"a {sample.design} design can only be analysed whole, so select nothing along {SAMPLE}")
    else:
        result.base = outputs[sample.random_rows]
        for index, name in enumerate(sample.ranges):
            inputs = np.array([float(f"{value:.6g}") for value in box[name][sample.line(index)]])
            result.swings[name] = Swing.along(view[name], inputs, outputs[sample.line(index)])
        result.notes.append("low and high move one input across its range, with the others at their base.")
    if sample.design == SOBOL:
        _estimate_indices(result, outputs[: sample.random_rows].reshape(sample.points, -1), gaps)
    elif gaps:
        result.omit(f"{gaps} They are left out.")
    if not result.indices:
        result.notes.append('One input at a time shows no interactions and gives no indices; design = "sobol" does.')
    result.notes += _remarks(result)


def _estimate_indices(result: Sensitivity, groups: np.ndarray, gaps: str) -> None:
    whole = int((~np.isnan(groups).any(1)).sum())
    _require_answers(result, whole, min(_LEAST_POINTS, len(groups)), 0.0)
    result.indices = saltelli_indices(groups)
    result.notes.append(
        f"The indices are shares of the variance of {result.output.name}, estimated from {show_count(whole, 'point')}. "
        f"Each has a {CONFIDENCE:.0%} confidence interval, which errs on the wide side and may pass 0 or 100%. Inputs "
        "whose intervals overlap cannot be ranked yet, and four times the points halve the width."
    )
    if gaps:
        result.omit(
            f"{gaps} Each point is a group of {groups.shape[1]} cells, and {len(groups) - whole:,} of the "
            f"{len(groups):,} groups are left out for lacking one. That understates the inputs that take answers "
            "away, by more than the intervals show; narrow their ranges for clean indices."
        )


def _slice_sample(result: Sensitivity, sample: Sample, outputs: np.ndarray) -> None:
    known, shares = ~np.isnan(outputs), []
    for name in sample.ranges:
        share, centres, means = sliced_index(result.box[name][known], outputs[known])
        rounded = np.array([float(f"{centre:.3g}") for centre in centres])
        result.swings[name] = Swing.along(replace(result.view[name], kind=Kind.NUMBER), rounded, means)
        shares.append(share)
    result.base, result.indices = outputs[known].mean(), Indices(np.array(shares), np.full(len(shares), np.nan))
    result.notes.append(
        "A Latin design has no base point, so each input is cut into slices: low and high are the extreme means of "
        'the slices, and first_order is the share of the variance between them. For total, use design = "sobol".'
    )


def _require_answers(result: Sensitivity, count: int, least: int, size: float) -> None:
    name = result.output.name
    if count < least:
        raise InputError(f"{name} has too few answers to rank its inputs. {result.view.gaps([name], result.box)}")
    if not np.isfinite(size):
        raise InputError(f"{name} is infinite in some cells, so it has no variance; avoid them with --sel")


def _gaps(result: Sensitivity, missing: int, cells: int) -> str:
    causes = result.view.causes([result.output.name], result.box)[0]
    named = f" ({first_few([cause for cause, _ in causes.most_common()])})" if causes else ""
    return f"{missing:,.0f} of {show_count(cells, 'cell')} had no answer{named}."


def _place(view: View, selection: dict, axes: list[str]) -> str:
    return ", ".join(f"{axis} = {view[axis].show(selection[axis].values[0])}" for axis in axes)


def _remarks(result: Sensitivity) -> Iterator[str]:
    """On what puzzles the readers of such tables."""
    if np.isnan(result.base):
        yield "The base point itself has no answer, so low and high may be missing or one-sided."
    if not (indices := result.indices):
        return
    names = np.array(list(result.swings))
    if not indices.first_order.any() and not np.nan_to_num(indices.total).any():
        yield f"{result.output.name} does not vary, so every index is zero."
    if (negative := names[indices.first_order < 0]).size:
        yield (
            f"first_order is negative for {first_few(negative.tolist())}. No true index is: the estimate is sampling "
            "noise about a value near zero, and shrinks with more points."
        )
    if indices.total_margin is not None and (indices.first_order > indices.total).any():
        yield "Where first_order exceeds total, that is sampling noise too, and total is the steadier estimate."
    if (joint := 1 - indices.first_order.sum()) > 0.1 and indices.first_order.any():
        yield f"Interactions make about {show(joint, Unit.PERCENT, 2)} of the variance, which low and high do not show."
