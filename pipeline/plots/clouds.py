"""Rows as dots: a Pareto frontier among the rows that it beats, or an output against a sampled input."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cocogrid.core.errors import InputError
from cocogrid.core.units import show_count
from cocogrid.plots.canvas import add_captions, new_figure, setting_of
from cocogrid.plots.labels import BAND_COLOUR, use_plain_numbers
from cocogrid.plots.scales import label_of, title_of
from cocogrid.query.fields import Field
from cocogrid.query.rows import Query
from cocogrid.query.streaming import Box, Rows

MOST_DOTS = 20_000
_MOST_NAMED, _LEAST_PIXELS_APART = 6, 20


def draw_frontier(query: Query, footnotes: Sequence[str] = ()) -> Figure:
    """The first two keys are the sides, and a third is the colour."""
    keys = [key.field for key in query.pareto]
    figure, frame, setting = _cloud(query, keys[:2], "#b9c0c8", "beaten")
    varying = query.view.naming(axis for axis in query.box.dims if len(query.box.selection[axis]) > 1)
    legend = []
    if query.frontier.size:
        rows = query.box.scattered_rows([each.name for each in (*keys, *varying)], query.frontier)
        x, y, *more = (rows[key.name] * float(key.unit.scale) for key in keys)
        if more:
            dots = frame.scatter(x, y, c=more[0], s=26, zorder=3, label="frontier")
            figure.colorbar(dots, label=title_of(keys[2]), aspect=30)
        else:
            frame.plot(x, y, "o-", drawstyle="steps-post", color=BAND_COLOUR, markersize=4, lw=1, label="frontier")
        legend = _name_some(frame, x, y, rows, varying)
    frame.legend(fontsize=9, markerscale=1.5)
    aims = [f"{'highest' if key.descending else 'lowest'} {key.field.name}" for key in query.pareto]
    title = f"Pareto frontier of {show_count(len(query.frontier), 'row')}: {', '.join(aims)}"
    add_captions(figure, title, setting, [*legend, *footnotes])
    return figure


def draw_scatter(query: Query, x: Field, y: Field, footnotes: Sequence[str] = ()) -> Figure:
    figure, _, setting = _cloud(query, (x, y), "#2a6fb0", "")
    add_captions(figure, y.help or y.name, setting, footnotes)
    return figure


def _cloud(query: Query, sides: Sequence[Field], colour: str, label: str) -> tuple[Figure, Axes, list[str]]:
    if labelled := [side.name for side in sides if side.is_labelled]:
        raise InputError(f"{labelled[0]} is no number, so it cannot be a side of this picture")
    names = [side.name for side in sides]

    def lots(start: int, part: Box, cells: np.ndarray) -> tuple[int, int, np.ndarray]:
        """Each row draws a lot and the lowest are shown, since a stride would keep step with an axis."""
        values = np.array([*map(part.rows(names, cells).get, names), np.random.default_rng(start).random(len(cells))])
        known = values[:, ~np.isnan(values).any(0)]
        return len(cells), known.shape[1], _lowest_lots(known)

    rows, answered, dots = 0, 0, np.empty((3, 0))
    for more_rows, more_answered, more_dots in query.scan(lots):
        rows, answered, dots = rows + more_rows, answered + more_answered, _lowest_lots(np.hstack([dots, more_dots]))
    figure = new_figure(8.5, 5.8)
    frame = figure.subplots()
    x, y = (values * side.unit.scale for values, side in zip(dots, sides, strict=False))
    frame.scatter(x, y, s=8 if len(x) > 500 else 18, color=colour, alpha=0.6, lw=0, rasterized=True, label=label)
    frame.set(xlabel=title_of(sides[0]), ylabel=title_of(sides[1]))
    frame.grid(alpha=0.3)
    for name, values, axis in (("xscale", x, frame.xaxis), ("yscale", y, frame.yaxis)):
        if values.size and values.min() > 0 and values.max() > 20 * np.median(values):
            frame.set(**{name: "log"})
        use_plain_numbers(axis)
    setting = setting_of(query.view) + [f"over {', '.join(query.view.over)}"] * bool(query.view.over)
    if answered > len(x):
        setting.append(f"{len(x):,} of {answered:,} rows drawn, at random")
    if rows > answered:
        setting.append(f"no answer in {show_count(rows - answered, 'row')}")
    return figure, frame, setting


def _lowest_lots(dots: np.ndarray) -> np.ndarray:
    return dots if dots.shape[1] <= MOST_DOTS else dots[:, np.argpartition(dots[-1], MOST_DOTS)[:MOST_DOTS]]


def _name_some(frame: Axes, x: np.ndarray, y: np.ndarray, rows: Rows, axes: Sequence[Field]) -> list[str]:
    """Number a few rows, spread evenly along the frontier as drawn, and return what each number stands for."""
    frame.autoscale_view()
    places = frame.transData.transform(np.column_stack([x, y]))
    way = np.append(0, np.nan_to_num(np.hypot(*np.diff(places, axis=0).T), posinf=0).cumsum())
    chosen = np.unique([np.abs(way - stop).argmin() for stop in np.linspace(0, way[-1], _MOST_NAMED)])
    chosen = chosen[np.diff(way[chosen], prepend=-np.inf) > _LEAST_PIXELS_APART]
    lines = []
    for number, row in enumerate(chosen, 1):
        frame.annotate(str(number), (x[row], y[row]), (5, 5), textcoords="offset points", weight="bold", zorder=4)
        lines.append(
            f"{number}: " + ", ".join(f"{each.name} = {label_of(each, rows[each.name][row])}" for each in axes)
        )
    return lines if axes else []
