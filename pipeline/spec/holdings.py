"""A table of holdings as a sweep of the bonds' own model: its rows, crossed with the portfolio's axes."""

from dataclasses import replace

from cocogrid.core.holdings import Holdings
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Choice, Number, Quantity, Value
from cocogrid.core.spellings import refuse_mixed_money
from cocogrid.spec.axes import CASE, Axis
from cocogrid.spec.cases import fill_gaps, warn_of_unread_ratings
from cocogrid.spec.resolve import Spec, refuse_loose_dates, with_presets
from cocogrid.tables.cases import Cases


def held_spec(spec: Spec, holdings: Holdings, cases: Cases) -> Spec:
    """Its first axis is the table's. A column wins over the spec's value."""
    model = holdings.model
    columns = fill_gaps(cases, model, _fillers(spec, holdings, cases))
    refuse_loose_dates(spec, columns)
    _refuse_mixed_amounts(spec, cases)
    warn_of_unread_ratings(spec, cases.labels, columns)
    for name in columns:
        if name in spec.given and name not in (*cases.gaps, *holdings.compounded):
            warn(f"{name} has no effect, as {cases.source} gives it for every bond")
    rows = Axis(CASE, cases.names, columns)
    for choice in model.parameters:
        if isinstance(choice, Choice) and choice.presets:
            rows = with_presets(rows, choice, {*spec.given, *columns})
    shared = model.by_name.keys() - rows.columns.keys()
    axes = [
        replace(axis, columns={name: axis.columns[name] for name in shared & set(axis.columns)}) for axis in spec.axes
    ]
    fixed = {name: spec.fixed.get(name, model.by_name[name].parse(model.by_name[name].default)) for name in shared}
    return Spec(model, model.select(None), fixed, (rows, *axes), spec.folder, given=spec.given & shared)


def only_row(held: Spec, index: int) -> Spec:
    rows, span = held.axes[0], slice(index, index + 1)
    row = Axis(CASE, rows.labels[span], {name: values[span] for name, values in rows.columns.items()})
    return replace(held, axes=(row, *held.axes[1:]), given=frozenset())


def _fillers(spec: Spec, holdings: Holdings, cases: Cases) -> dict[str, Value]:
    for name in cases.gaps.keys() & spec.given - spec.fixed.keys() - set(holdings.compounded):
        raise cases.error(min(cases.gaps[name]), name, "the cell is empty, and an axis cannot fill it; fill it in")
    given = {name: value for name, value in spec.fixed.items() if name in spec.given}
    return given | {name: holdings.model.by_name[name].default for name in holdings.compounded}


def _refuse_mixed_amounts(spec: Spec, cases: Cases) -> None:
    """The table's amounts are summed, so each meets all others, and those of the spec."""
    amounts = [each for each in spec.model.parameters if isinstance(each, Number) and each.kind is Quantity.AMOUNT]
    given = {each.name: spec.values_of(each.name) for each in amounts}
    for name in cases.values.keys() - spec.model.by_name.keys():
        cells = zip(cases.rows, cases.values[name], strict=True)
        given |= {f"{name} in row {row}": (value,) for row, value in cells if isinstance(value, float)}
    refuse_mixed_money(given)
