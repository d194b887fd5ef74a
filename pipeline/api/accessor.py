"""`dataset.cocogrid`: the questions of the command line, put to an xarray dataset."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas
import xarray

from cocogrid.api.datasets import DatasetCatalog, decoded
from cocogrid.core.errors import InputError
from cocogrid.core.notices import caution, inform, warn
from cocogrid.plots.plan import leading_output
from cocogrid.query.cautions import query_cautions, view_cautions
from cocogrid.query.fields import Field, Kind
from cocogrid.query.rows import Query, plan_query
from cocogrid.query.sensitivity import analyse
from cocogrid.query.syntax import Texts, as_list
from cocogrid.query.view import Scope

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Requests such as "trigger=5%:7%", or values by name: {"trigger": slice("5%", "7%"), "case": ["RBC", "TD"]}.
Sel = Mapping[str, Any] | str | Iterable[str] | None


@xarray.register_dataset_accessor("cocogrid")
class Accessor:
    """Works on what `open_cube`, `sweep`, `evaluate` and `open_history` return, also after `.sel`.

    The arguments are the options of the commands, and take a string or a list of them. A lazy dataset is read a part
    at a time. Bad input raises InputError, and cells without an answer that a result leaves out draw a Caution.
    """

    def __init__(self, dataset: xarray.Dataset) -> None:
        self._dataset = dataset

    def query(
        self,
        var: Texts = None,
        *,
        sel: Sel = None,
        where: Texts = None,
        over: Texts = None,
        by: Texts = None,
        skip_missing: bool = False,
        interpolate: bool = False,
        pareto: Texts = None,
        sort: Texts = None,
        limit: int | None = None,
    ) -> pandas.DataFrame:
        """The rows of `cocogrid query`, as plain fractions.

        `cube.cocogrid.query("max(coco_spread)", over=["case", "volatility"], where="all(reasonable)")`
        """
        scope = Scope.of(_requests(sel), where, over, by, skip_missing, interpolate)
        query = plan_query(DatasetCatalog(self._dataset), scope, var=var, sort=sort, pareto=pareto, limit=limit)
        for doubt in query.view.doubts():
            warn(doubt)
        frame = _frame(query)
        frame.attrs["notes"] = _tell(list(query.notes()), [*query.omissions(), *query_cautions(query)])
        return frame

    def sensitivity(
        self,
        var: str | None = None,
        *,
        sel: Sel = None,
        where: Texts = None,
        over: Texts = None,
        skip_missing: bool = False,
        interpolate: bool = False,
    ) -> pandas.DataFrame:
        """A row per input, the most important first: `parameter`, `first_order`, `total`, `low`, `high` and more.

        The frame's `attrs["notes"]` explain the method and whatever is odd in the figures.
        """
        catalog = DatasetCatalog(self._dataset)
        scope = Scope.of(_requests(sel), where, over, None, skip_missing, interpolate)
        result = analyse(catalog, scope, var or leading_output(catalog))
        frame = _frame(result.as_query())
        cautions = view_cautions(result.view, [result.output.name], [(result.box, None)])
        frame.attrs["notes"] = _tell(result.notes, [*result.omissions, *cautions])
        return frame

    def plot(
        self,
        var: str | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        hue: str | None = None,
        col: str | None = None,
        row: str | None = None,
        sel: Sel = None,
        where: Texts = None,
        over: Texts = None,
        by: Texts = None,
        skip_missing: bool = False,
        interpolate: bool = False,
        band: bool = False,
        pareto: Texts = None,
        tornado: bool = False,
    ) -> "Figure":
        """The picture of `cocogrid plot`, or with `tornado` that of `cocogrid sensitivity`. Save it with `savefig`."""
        from cocogrid.plots.pictures import plot_picture, tornado_picture

        catalog = DatasetCatalog(self._dataset)
        scope = Scope.of(_requests(sel), where, over, by, skip_missing, interpolate)
        roles = {role: axis for role, axis in {"x": x, "y": y, "hue": hue, "col": col, "row": row}.items() if axis}
        if not tornado:
            figure, notes = plot_picture(catalog, scope, var, roles, band=band, pareto=as_list(pareto))
        elif roles or band or pareto:
            raise InputError("a tornado chart has a bar for every input, so leave out the axes, band and pareto")
        else:
            figure, notes = tornado_picture(analyse(catalog, scope, var or leading_output(catalog)))
        _tell(notes, [])
        return figure


def _tell(notes: list[str], cautions: Sequence[str]) -> list[str]:
    for note in notes:
        inform(note)
    for message in cautions:
        caution(message)
    return notes


def _requests(sel: Sel) -> list[str]:
    def spelt(value: Any, in_list: bool = False) -> str:
        if isinstance(value, slice):
            return ":".join("" if end is None else spelt(end) for end in (value.start, value.stop))
        if np.ndim(value):
            return ",".join(spelt(each, in_list=True) for each in np.asarray(value, object))
        if hasattr(value, "isoformat") or isinstance(value, np.datetime64):
            return pandas.Timestamp(value).isoformat().removesuffix("+00:00").removesuffix("T00:00:00")
        text = "none" if value is None else str(np.asarray(value)[()])
        return '"{}"'.format(text.replace('"', '""')) if in_list and {*text} & {*',"'} else text

    return [f"{name}={spelt(value)}" for name, value in sel.items()] if isinstance(sel, Mapping) else as_list(sel)


def _frame(query: Query) -> pandas.DataFrame:
    batches = list(query.batches())

    def column(field: Field) -> Any:
        nothing = np.empty(0, float if field.kind is Kind.NUMBER else int)
        values = np.concatenate([rows[field.name] for rows in batches] or [nothing])
        if field.kind is Kind.FLAG:
            return pandas.array(values, "boolean") if np.isnan(values).any() else values.astype(bool)
        return decoded(field, values)

    return pandas.DataFrame({field.name: column(field) for field in query.columns})
