"""Assemble a plot's panels into a figure, and save it."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cocogrid.core.units import show_count
from cocogrid.plots.heat_map import draw_heat_maps
from cocogrid.plots.lines import draw_lines
from cocogrid.plots.panels import Panel, read_panels
from cocogrid.plots.plan import Plot

FORMATS = ("png", "svg", "pdf")

_STYLE = {
    "text.parse_math": False,  # a label such as `$x$` is text
    "svg.fonttype": "none",
    "svg.hashsalt": "cocogrid",
    "hatch.linewidth": 0.5,
    "axes.titlesize": 10,
    "savefig.dpi": 150,
}
_MOST_COLUMNS = 3
_MOST_ENTRIES_BELOW = 3


def save_plot(plot: Plot, path: Path, format: str) -> list[str]:
    """Write the picture, and return what its reader should know about it."""
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        draw(plot).savefig(path, format=format)
    lacks_glyphs = format != "svg" and any("Glyph" in str(warning.message) for warning in caught)
    return [*plot.notes, *["The font lacks some characters of the labels; an .svg keeps them."] * lacks_glyphs]


def draw(plot: Plot) -> Figure:
    panels = read_panels(plot)
    figure, frames = _frames(plot, len(panels))
    legend = draw_heat_maps(figure, frames, plot, panels) if "y" in plot.roles else draw_lines(frames, plot, panels)
    columns = figure.axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    for index, (frame, panel) in enumerate(zip(frames, panels, strict=True)):
        frame.set_title(textwrap.fill(panel.title, 42))
        if index % columns:
            frame.set_ylabel("")
        # In a ragged grid, a panel with none below it still needs its ticks.
        is_lowest = index + columns >= len(frames)
        frame.tick_params(labelbottom=is_lowest)
        frame.xaxis.label.set_visible(is_lowest)
    if len(legend) > _MOST_ENTRIES_BELOW:
        figure.set_figwidth(figure.get_figwidth() + 2)
        figure.legend(handles=legend, loc="outside right center", frameon=False, fontsize=9)
    elif legend:
        figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False, fontsize=9)
    lines = (plot.variable.help, "; ".join(_context(plot, panels)))
    figure.suptitle("\n".join(textwrap.fill(line, int(figure.get_figwidth() * 11)) for line in lines), fontsize=11)
    return figure


def _frames(plot: Plot, count: int) -> tuple[Figure, list[Axes]]:
    if "row" in plot.roles:
        columns = count // len(plot.scale("row").values)
    else:
        columns = 2 if count == 4 else max(min(count, _MOST_COLUMNS), math.ceil(math.sqrt(count)))
    rows = -(-count // columns)
    figure = Figure(figsize=(max(3.6 * columns + 1.5, 8), max(2.9 * rows + 1.4, 5.6)), layout="constrained")
    frames = list(np.ravel(figure.subplots(rows, columns, sharex=True, sharey=True)))
    for spare in frames[count:]:
        spare.remove()
    return figure, frames[:count]


def _context(plot: Plot, panels: Sequence[Panel]) -> list[str]:
    """What must travel with the picture if it is not to mislead."""
    manifest = plot.box.catalog.cube.manifest
    context = [f"{manifest.model} model", *plot.held]
    if axes := plot.box.interpolated_axes:
        context.append(f"interpolated along {', '.join(axes)}")
    if imprecise := sum(panel.imprecise for panel in panels):
        context.append(show_count(imprecise, "imprecise cell"))
    errors = np.array([panel.errors for panel in panels if panel.errors is not None])
    if "y" in plot.roles and not np.isnan(errors).all():
        context.append(f"standard errors up to {np.nanmax(errors):.2g} {plot.variable.unit.symbol}".strip())
    return context if manifest.complete else [*context, "UNFINISHED cube"]
