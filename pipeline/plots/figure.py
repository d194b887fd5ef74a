"""Assemble a plot's panels into a figure."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cocogrid.core.units import show_count
from cocogrid.plots.canvas import add_captions, add_legend, new_figure, setting_of
from cocogrid.plots.heat_map import draw_heat_maps
from cocogrid.plots.lines import draw_lines
from cocogrid.plots.panels import Panel, read_panels
from cocogrid.plots.plan import Plot

_MOST_COLUMNS = 3


def draw(plot: Plot, cautions: Sequence[str] = ()) -> Figure:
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
    add_legend(figure, legend, aside=bool(cautions))
    add_captions(figure, plot.variable.help or plot.variable.name, _context(plot, panels), cautions)
    return figure


def _frames(plot: Plot, count: int) -> tuple[Figure, list[Axes]]:
    if "row" in plot.roles:
        columns = count // len(plot.scale("row").values)
    else:
        columns = 2 if count == 4 else max(min(count, _MOST_COLUMNS), math.ceil(math.sqrt(count)))
    rows = -(-count // columns)
    figure = new_figure(max(3.6 * columns + 1.5, 8), max(2.9 * rows + 1.4, 5.6))
    frames = list(np.ravel(figure.subplots(rows, columns, sharex=True, sharey=True)))
    for spare in frames[count:]:
        spare.remove()
    return figure, frames[:count]


def _context(plot: Plot, panels: Sequence[Panel]) -> list[str]:
    """What must travel with the picture if it is not to mislead."""
    context = setting_of(plot.view, plot.held)
    if imprecise := sum(panel.imprecise for panel in panels):
        context.append(show_count(imprecise, "imprecise cell"))
    errors = np.array([panel.errors for panel in panels if panel.errors is not None])
    if "y" in plot.roles and not np.isnan(errors).all():
        context.append(f"standard errors up to {np.nanmax(errors):.2g} {plot.variable.unit.symbol}".strip())
    return context
