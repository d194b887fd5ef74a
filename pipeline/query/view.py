"""A catalog as one question sees it: without the axes that it reduces, and with its expressions as fields."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from cocogrid.core.errors import InputError, first_few, unknown_name
from cocogrid.core.units import Unit, show_count
from cocogrid.query.expressions import Expression
from cocogrid.query.fields import RUN, Catalog, Field, Kind
from cocogrid.query.reductions import CELLS, WORST, Reducer, Reduction
from cocogrid.query.selection import Picks, select
from cocogrid.query.streaming import Box, causes_of_gaps
from cocogrid.query.syntax import REDUCTIONS, Node, Texts, as_list, parse, split_list

# A name that nobody can type, for how many cells a row reduces.
_CELLS = "#cells"


@dataclass(frozen=True)
class Scope:
    """The options that say which cells a question is about, and how they are reduced."""

    sel: Sequence[str] = ()
    where: Sequence[str] = ()
    over: Sequence[str] = ()
    by: Sequence[str] = ()
    skip_missing: bool = False
    interpolate: bool = False

    @staticmethod
    def of(sel: Texts, where: Texts, over: Texts, by: Texts, skip_missing: bool, interpolate: bool) -> "Scope":
        """From the options as they were given."""
        return Scope(
            as_list(sel), as_list(where), split_list(over), [*dict.fromkeys(split_list(by))], skip_missing, interpolate
        )


class View(Catalog):
    """`columns` are the names and expressions that will be asked for. Each becomes a field, named as typed.

    With `quotes`, an error in one of them says which.
    """

    def __init__(self, source: Catalog, scope: Scope, columns: Sequence[str] = (), *, quotes: bool = True) -> None:
        self.source, self.scope = source, scope
        self.outputs, self.statuses, self.inputs, self.spec = (
            source.outputs,
            source.statuses,
            source.inputs,
            source.spec,
        )
        self.complete, self.cubes = source.complete, source.cubes
        self.selection = select(source, scope.sel, scope.interpolate)
        self.formulas: dict[str, Callable[[Box], np.ndarray]] = {}
        self.expressions: dict[str, Expression] = {}  # of the columns that are no plain field
        self.reductions: dict[str, Reduction] = {}

        conditions = [(text, term) for text in scope.where for term in _parsed(text, "condition").conjuncts()]
        trees = {text: _parsed(text, "expression" if quotes else None) for text in columns if text not in source}
        self.over = self._reduced_axes([*trees.values(), *(term for _, term in conditions)])
        self.axes = (*scope.by, *(axis for axis in source.axes if axis not in self.over))
        self.axis_of = {label: label for label in scope.by} | {
            name: axis for name, axis in source.axis_of.items() if axis not in self.over
        }
        self._fields = dict.fromkeys(source)
        self.reducer = Reducer(source, self.over, scope.skip_missing, groups=self._form_groups())
        self.condition = self._divide(conditions)
        for text in columns:
            with _quoting(text, "expression" if quotes and trees.get(text, Node("word")).kind != "word" else None):
                self._define(text, trees[text]) if text in trees else self[text]

    def describe(self, name: str) -> Field:
        field = self.source[name]
        if not (reduced := [axis for axis in field.dims if axis in self.over]):
            return field
        if field.kind is Kind.STATUS:
            operand = Expression(Node("word", name), {name: field})
            return replace(field, dims=self._register(name, Reduction(WORST, operand)))
        wrapped = f"all({name})" if field.kind is Kind.FLAG else f"max({name})"
        remedy = f"group by it with --by {name}" if field.is_labelled else f"reduce it too, like {wrapped}"
        if name in self.over:
            raise InputError(f"{name} is reduced, so a row has no one {name}")
        raise InputError(f"{name} varies along {reduced[0]}, which is reduced; {remedy}")

    @property
    def provenance(self) -> Mapping[str, str]:
        return self.source.provenance

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        return self.source.read(name, indices)

    def bounds(self, name: str, indices: Sequence[np.ndarray]) -> tuple[float, float]:
        return self.source.bounds(name, indices)

    def chunks(self, name: str) -> Mapping[str, int]:
        stored = self.reads([name])
        return self.source.chunks(stored[0]) if stored else {}

    def expression_of(self, name: str) -> Expression:
        return self.expressions.get(name) or Expression(Node("word", name), {name: self[name]})

    def reads(self, names: Sequence[str]) -> list[str]:
        """The source's outputs and statuses that these fields are made of."""
        found = []
        for name in names:
            if name in self.expressions:
                found += self.reads(list(self.expressions[name].fields))
            else:
                found += self.reductions[name].operand.fields if name in self.reductions else [name]
        return [name for name in dict.fromkeys(found) if name in self.source and name not in self.source.axis_of]

    def doubts(self) -> Iterator[str]:
        operands = (reduction.operand for reduction in self.reductions.values())
        for expression in filter(None, (self.condition, self.reducer.among, *self.expressions.values(), *operands)):
            yield from expression.doubts()

    def notes(self) -> Iterator[str]:
        yield from self.source.notes()
        if axes := Box(self, self.selection, ()).interpolated_axes:
            yield f"Interpolated linearly along {', '.join(axes)}."
        if self.over and not self.scope.over:
            yield f"Reduced over {', '.join(self.over)}; --over names other axes."
        for name in self.scope.over:
            if (axis := self.source.axis_of[name]) != name:
                yield f"Reduced over {axis}, along which {name} varies; --by {name} gives a row for each {name}."
        yield from self.omissions()

    def omissions(self) -> Iterator[str]:
        if self.reducer.met_gaps:
            outcome = "A reduction over such a cell has none; --skip-missing leaves them out"
            yield f"{self._gaps}. {'They are left out of the reductions' if self.scope.skip_missing else outcome}."

    def causes(self, names: Sequence[str], box: Box) -> tuple[Counter[str], int]:
        """Why the source's cells behind some fields lack answers, in the first stage with such cells; and its size."""
        for status in dict.fromkeys(each for name in self.reads(names) for each in self.source[name].statuses):
            cells = Box.spanning(self.source, box.selection, [status])
            if causes := causes_of_gaps(cells, status):
                return causes, cells.size
        return Counter(), 0

    def gaps(self, names: Sequence[str] = (), box: Box | None = None) -> str:
        """Those causes in words; by default for all that is reduced."""
        causes, cells = self.causes(names or list(self.formulas), box or Box(self, self.selection, ()))
        named = first_few([cause for cause, _ in causes.most_common()])
        return (
            f"{causes.total():,} of {show_count(cells, 'cell')} had no answer ({named})"
            if causes
            else "Some cells had no value"
        )

    @cached_property
    def _gaps(self) -> str:
        return self.gaps()

    def _reduced_axes(self, trees: Sequence[Node]) -> tuple[str, ...]:
        source, scope = self.source, self.scope
        for axis in scope.over:
            if axis in source.fixed:
                raise InputError(f"{source.fixed_note(axis)}; --over takes its axes")
            if axis not in source.axis_of:
                raise unknown_name("axis for --over:", axis, source.axes)
        for label in scope.by:
            if label in source.axes:
                raise InputError(
                    f"{label} is an axis, which has its rows unless --over names it; leave out --by {label}"
                )
            if label not in source.axis_of:
                raise unknown_name("column for --by:", label, source.axis_of.keys() - {*source.axes})
        calls = [node for tree in trees for node in tree.walk() if node.kind in REDUCTIONS]
        if (scope.over or scope.by or scope.skip_missing) and not calls:
            option = "--over" if scope.over else "--by" if scope.by else "--skip-missing"
            raise InputError(f'{option} needs a reduction, like --var "max({source.outputs[0]})"')
        over = {source.axis_of[name] for name in (*scope.over, *scope.by)}
        if not over:
            names = {node.text for call in calls for node in call.walk() if node.kind == "word" and node.text in source}
            over = {axis for name in names for axis in source[name].dims} - {RUN}
        return tuple(axis for axis in source.axes if axis in over)

    def _form_groups(self) -> dict[str, np.ndarray]:
        """Each label in `by` becomes an axis, with its selected values in the order of their first points."""
        groups = {}
        for label in self.scope.by:
            field, picks = self.source[label], self.selection[self.source.axis_of[label]]
            values, groups[label] = np.unique(self.source.points(label), return_inverse=True)
            self._fields[label] = replace(field, dims=(label,), points=values)
            self.selection[label] = Picks.stored(values, np.unique(groups[label][picks.lower]))
        return groups

    def _divide(self, conditions: Sequence[tuple[str, Node]]) -> Expression | None:
        """Conditions on what is reduced choose the cells that take part. The others, returned, choose the rows."""

        def is_on_cells(term: Node) -> bool:
            names = [node.text for node in term.walk() if node.kind == "word" and node.text in self.source]
            is_plain = not any(node.kind in REDUCTIONS for node in term.walk())
            return is_plain and any(axis in self.over for name in names for axis in self.source[name].dims)

        def checked(text: str, term: Node, catalog: Catalog) -> Expression:
            with _quoting(text, "condition"):
                return Expression.of(self._bind(term), catalog, is_test=True)

        self.reducer.among = _all_of([checked(*each, self.source) for each in conditions if is_on_cells(each[1])])
        on_rows = [checked(*each, self) for each in conditions if not is_on_cells(each[1])]
        if self.reducer.among or len(self.scope.by) > 1:
            # A row in which no cell takes part is no row. One whose cells may take part stays, to show the gap.
            dims = self._register(_CELLS, Reduction(CELLS, Expression(Node("number", "1"), {})))
            self._fields[_CELLS] = Field(_CELLS, Kind.WHOLE, dims=dims)
            on_rows.append(Expression.of(Node(">", operands=(Node("word", _CELLS), Node("number", "0"))), self))
        return _all_of(on_rows)

    def _bind(self, node: Node) -> Node:
        """The tree with a field in place of each reduction."""
        if node.kind not in REDUCTIONS:
            return replace(node, operands=tuple(map(self._bind, node.operands)))
        if node.text not in self:
            inner = node.operands[0]
            if any(each.kind in REDUCTIONS for each in inner.walk()):
                raise InputError("a reduction cannot hold another")
            if node.kind == "count" and inner.text in self.source and self.source[inner.text].is_labelled:
                inner = Node("number", "1")
            is_flag = node.kind in ("all", "any")
            operand = replace(Expression.of(inner, self.source, is_test=is_flag), masks_flags=True)
            reduction = Reduction(node.kind, operand, node.operands[1].number if node.kind == "quantile" else 0.0)
            kind = Kind.FLAG if is_flag else Kind.WHOLE if reduction.counts_answers else Kind.NUMBER
            unit = Unit.FLAG if is_flag else Unit.PLAIN if node.kind == "count" or operand.is_test else operand.unit
            help = f"{node.text} over {', '.join(self.over) or 'no axis'}"
            dims = self._register(node.text, reduction)
            self._fields[node.text] = Field(node.text, kind, unit, help, dims, statuses=operand.statuses)
        return Node("word", node.text)

    def _define(self, text: str, tree: Node) -> None:
        expression = Expression.of(self._bind(tree), self)
        if not expression.fields:
            raise InputError("it names no axis or output")
        if text not in self:
            kind = Kind.FLAG if expression.is_test else Kind.NUMBER
            dims = tuple(axis for axis in self.axes if axis in expression.dims)
            self._fields[text] = Field(text, kind, expression.unit, text, dims, statuses=expression.statuses)
            self.expressions[text] = expression
            self.formulas[text] = lambda box: np.array(expression.values(box), ndmin=len(box.dims), copy=None)

    def _register(self, name: str, reduction: Reduction) -> tuple[str, ...]:
        """Give a reduction its formula, and return its dims."""
        self.reductions[name] = reduction
        self.formulas[name] = partial(self._reduce, name)
        return (*self.scope.by, *self.reducer.kept_axes(reduction))

    def _reduce(self, name: str, box: Box) -> np.ndarray:
        """Reading costs more than reducing, so the other reductions of the same fields are done too."""

        def kin(reduction: Reduction) -> tuple:
            return reduction.operand.fields.keys(), reduction.function == "quantile" and reduction

        alike = {key: each for key, each in [*self.reductions.items()] if kin(each) == kin(self.reductions[name])}
        box.known.update(zip(alike, self.reducer.reduce(box, list(alike.values())), strict=True))
        return box.known[name]


def _all_of(conditions: Sequence[Expression]) -> Expression | None:
    def both(left: Expression, right: Expression) -> Expression:
        return Expression(Node("and", operands=(left.tree, right.tree)), {**left.fields, **right.fields})

    return reduce(both, conditions) if conditions else None


@contextmanager
def _quoting(text: str, what: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in the {what} {text[:200]!r}: {error}") if what else error from None


def _parsed(text: str, what: str | None) -> Node:
    with _quoting(text, what):
        return parse(text)
