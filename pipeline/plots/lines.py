"""Lines along one axis, with error bands for simulated outputs and the reasonable stretch picked out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cocogrid.plots.labels import BAND_COLOUR, lay_out, levels_of, masked_label, use_plain_numbers
from cocogrid.plots.panels import Edges, Panel
from cocogrid.plots.plan import Plot
from cocogrid.plots.scales import Scale, title_of

STANDARD_ERRORS = 2

_MASKED: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 7, "markeredgewidth": 1.5, "zorder": 4}
_BAND: dict[str, Any] = {"color": BAND_COLOUR, "alpha": 0.4, "linewidth": 8, "markeredgewidth": 0, "zorder": 1}
_MOST_MARKERS = 25


def draw_lines(frames: Sequence[Axes], plot: Plot, panels: Sequence[Panel]) -> list[Artist]:
    """Draw every panel, and return the legend's entries."""
    x, hue = plot.scale("x"), plot.scale("hue") if "hue" in plot.roles else None
    colours = _colours(hue)
    levels = levels_of(plot.variable, np.array([panel.values for panel in panels]))
    for frame, panel in zip(frames, panels, strict=True):
        for index, colour in enumerate(colours):
            _draw_line(frame, x, panel, index, colour, joined=x.is_continuous and levels is None)
        lay_out(frame, "x", x)
        frame.set_ylabel(title_of(plot.variable))
        frame.grid(alpha=0.3)
        if levels is None:
            use_plain_numbers(frame.yaxis)
        else:
            frame.set_yticks(list(levels), list(levels.values()))
    legend: list[Artist] = []
    for label, colour in zip(hue.labels, colours, strict=True) if hue else ():
        legend.append(Line2D([], [], color=colour, linewidth=2.5, label=f"{plot.roles['hue']} = {label}"))
    if panels[0].errors is not None:
        legend.append(Patch(color="grey", alpha=0.3, label=f"\N{PLUS-MINUS SIGN}{STANDARD_ERRORS} standard errors"))
    if plot.band:
        legend.append(Line2D([], [], label="reasonable", **_BAND))
    if causes := masked_label(panels):
        legend.append(Line2D([], [], color="grey", label=causes, **_MASKED))
    return legend


def _colours(hue: Scale | None) -> Sequence[Any]:
    count = len(hue.values) if hue else 1
    if hue and hue.is_continuous:
        return list(colormaps["viridis"](np.linspace(0, 0.88, count)))
    return list(colormaps["tab10" if count <= 10 else "tab20"](np.arange(count)))


def _draw_line(frame: Axes, x: Scale, panel: Panel, index: int, colour: Any, joined: bool) -> None:
    values, lines = panel.values[index], len(panel.values)
    # Side by side within a label's slot, so that equal values do not hide each other.
    positions = x.positions if x.is_continuous else x.positions + 0.5 * (index - (lines - 1) / 2) / lines
    missing = np.isnan(values)
    beside_gap = np.convolve(np.pad(missing, 1), [1, 1, 1], "valid") > 0
    marked = beside_gap | (len(values) <= _MOST_MARKERS or not joined)
    style, size = ("-", 3) if joined else ("none", 6)
    frame.plot(positions, values, color=colour, linestyle=style, marker="o", markersize=size, markevery=marked.tolist())
    if panel.errors is not None:
        reach = STANDARD_ERRORS * panel.errors[index]
        if joined:
            frame.fill_between(positions, values - reach, values + reach, color=colour, alpha=0.2, linewidth=0)
        else:
            frame.errorbar(positions, values, reach, color=colour, linestyle="none", capsize=3)
    if missing.any():
        # On the frame's edge, where no one takes them for values.
        edge = frame.get_xaxis_transform()
        frame.plot(positions[missing], np.zeros(missing.sum()), transform=edge, clip_on=False, color=colour, **_MASKED)
    if isinstance(panel.band, Edges):
        low, high = max(panel.band.low[index], positions[0]), min(panel.band.high[index], positions[-1])
        if low <= high:
            stretch = np.concatenate([[low], positions[(positions > low) & (positions < high)], [high]])
            straight = np.log if x.is_logarithmic else np.asarray
            frame.plot(
                stretch, np.interp(straight(stretch), straight(positions), values), solid_capstyle="butt", **_BAND
            )
    elif panel.band is not None:
        reasonable = np.where(panel.band[index], values, np.nan)
        frame.plot(positions, reasonable, linestyle=style, marker="o", markersize=size + 6, **_BAND)
