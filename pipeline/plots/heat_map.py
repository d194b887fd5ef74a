"""A surface seen from above, with contours and the reasonable band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator

from cocogrid.plots.labels import BAND_COLOUR, lay_out, levels_of, masked_label, use_plain_numbers
from cocogrid.plots.panels import Edges, Panel
from cocogrid.plots.plan import Plot
from cocogrid.plots.scales import Scale, title_of
from cocogrid.query.fields import Kind

_MASKED: dict[str, Any] = {"facecolor": "#e6e6e6", "edgecolor": "#8c8c8c", "hatch": "xxx", "linewidth": 0}
_BAND: dict[str, Any] = {"facecolor": "none", "edgecolor": BAND_COLOUR, "hatch": "//", "linewidth": 1.8}


def draw_heat_maps(figure: Figure, frames: Sequence[Axes], plot: Plot, panels: Sequence[Panel]) -> list[Artist]:
    """Draw every panel on one colour scale, and return the legend's entries."""
    x, y = plot.scale("x"), plot.scale("y")
    values = np.array([panel.values for panel in panels])
    known = values[~np.isnan(values)]
    levels = levels_of(plot.variable, known)
    norm, colours = _numeric_colours(known) if levels is None else _named_colours(len(levels))
    for frame, panel in zip(frames, panels, strict=True):
        shown = panel.values
        if levels is not None:
            shown = np.where(np.isnan(shown), np.nan, np.searchsorted(list(levels), shown))
        if panel.causes:
            frame.add_artist(Rectangle((0, 0), 1, 1, transform=frame.transAxes, zorder=0, **_MASKED))
        frame.pcolormesh(x.edges, y.edges, shown, cmap=colours, norm=norm, rasterized=True)
        lay_out(frame, "x", x)
        lay_out(frame, "y", y)
        frame.set(xlim=x.extent, ylim=y.extent)
        if plot.variable.kind is Kind.NUMBER and x.is_continuous and y.is_continuous:
            _draw_contours(frame, x, y, shown, norm)
        if panel.band is not None:
            _draw_band(frame, x, y, panel.band)
    if known.size:
        bar = figure.colorbar(ScalarMappable(norm, colours), ax=frames, label=title_of(plot.variable), aspect=30)
        if levels is None:
            use_plain_numbers(bar.ax.yaxis)
        else:
            bar.set_ticks(range(len(levels)), labels=list(levels.values()))
    legend: list[Artist] = [Patch(label="reasonable", **_BAND)] if plot.band else []
    if label := masked_label(panels):
        legend.append(Patch(label=label, **_MASKED))
    return legend


def _numeric_colours(known: np.ndarray) -> tuple[Normalize, Colormap]:
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    # Spreads soar near the trigger, and on a linear scale those few cells would take all the colours.
    if low > 0 and high > 10 * np.median(known):
        return LogNorm(max(low, high * 1e-6), high), colormaps["viridis"]
    margin = (abs(high) or 1) * 0.01 if high - low <= 1e-12 * abs(high) else 0
    return Normalize(low - margin, high + margin), colormaps["viridis"]


def _named_colours(count: int) -> tuple[Normalize, Colormap]:
    colours = colormaps["viridis"](np.linspace(0.15, 0.9, max(count, 1)))
    return Normalize(-0.5, count - 0.5), ListedColormap(colours)


def _draw_contours(frame: Axes, x: Scale, y: Scale, values: np.ndarray, norm: Normalize) -> None:
    known = values[~np.isnan(values)]
    if not known.size or np.ptp(known) <= 1e-12 * np.abs(known).max():
        return
    low, high = known.min(), known.max()
    is_steep = isinstance(norm, LogNorm) and high > 10 * low
    locator = LogLocator(subs=(1, 2, 5), numticks=12) if is_steep else MaxNLocator(8)
    levels = [level for level in locator.tick_values(max(low, norm.vmin or low), high) if low < level < high]
    if levels:
        lines = frame.contour(x.positions, y.positions, values, levels, colors="white", linewidths=0.7)
        for label in frame.clabel(lines, fmt="{:,.6g}".format, fontsize=8):
            label.set_path_effects([patheffects.withStroke(linewidth=1.5, foreground="#00000090")])


def _draw_band(frame: Axes, x: Scale, y: Scale, band: Edges | np.ndarray) -> None:
    if isinstance(band, Edges):
        across, fill = (x, frame.fill_between) if band.role == "y" else (y, frame.fill_betweenx)
        fill(*_outline(across, band), zorder=3, **_BAND)
    elif band.any():
        # Doubling every border makes the contour follow the cells' edges instead of cutting their corners.
        inside = np.pad(band.repeat(2, 0).repeat(2, 1), 1).astype(float)
        area = frame.contourf(x.edges.repeat(2), y.edges.repeat(2), inside, [0.5, 1.5], colors="none", hatches=["//"])
        area.set(edgecolor=BAND_COLOUR, linewidth=_BAND["linewidth"], zorder=3)


def _outline(across: Scale, band: Edges) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Straight between neighbouring points, and level over the half cell where a band begins or ends."""
    positions = np.column_stack([across.edges[:-1], across.positions, across.edges[1:]])
    keep = np.ones(positions.shape, bool)
    if across.is_continuous:
        joined = ~np.isnan(band.low[1:] + band.low[:-1])
        keep[1:, 0] = keep[:-1, 2] = ~joined
    return positions[keep], band.low.repeat(3)[keep.ravel()], band.high.repeat(3)[keep.ravel()]
