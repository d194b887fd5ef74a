"""A tornado chart: how far each input swings an output, beside its shares of the variance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cocogrid.plots.canvas import add_captions, new_figure, setting_of
from cocogrid.plots.labels import use_plain_numbers
from cocogrid.plots.scales import shortened, title_of
from cocogrid.query.sensitivity import PARAMETER, Sensitivity

_DOWN, _UP, _ALONE, _TOTAL = "#2a6fb0", "#e8833a", "#33475b", "#a9b8c6"


def draw_tornado(result: Sensitivity, footnotes: Sequence[str] = ()) -> Figure:
    """With the input that matters most at the top."""
    columns, output = result.columns(), replace(result.output, unit=result.unit)
    count = len(columns[PARAMETER])
    figure = new_figure(10 if result.indices else 8, 2.2 + 0.38 * max(count, 3))
    frames = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2)) if result.indices else [figure.subplots()]
    _draw_swings(frames[0], columns, result.base, output.unit.scale)
    frames[0].set_xlabel(title_of(output))
    frames[0].set_yticks(range(count), [shortened(name) for name in columns[PARAMETER]])
    frames[0].set_ylim(count - 0.4, -0.6)
    frames[0].set_title(f"One input at a time, from {output.show(result.base)}".removesuffix(", from -"))
    if result.indices:
        _draw_indices(frames[1], columns)
    for frame in frames:
        use_plain_numbers(frame.xaxis)
        frame.grid(axis="x", alpha=0.3)
        frame.set_axisbelow(True)
    setting = setting_of(result.view) + [f"over {', '.join(result.view.over)}"] * bool(result.view.over)
    add_captions(figure, f"What moves {output.name}", setting, footnotes)
    return figure


def _draw_swings(frame: Axes, columns: Mapping[str, np.ndarray], base: float, scale: int) -> None:
    low, high = columns["low"] * scale, columns["high"] * scale
    start = low if np.isnan(base) else np.clip(base * scale, low, high)
    places = np.arange(len(low))
    for ends, texts, colour, side in ((low, columns["low_at"], _DOWN, -1), (high, columns["high_at"], _UP, 1)):
        frame.barh(places, ends - start, 0.62, left=start, color=colour)
        for place in places[~np.isnan(ends)]:
            align = {"ha": "left" if side > 0 else "right", "va": "center", "textcoords": "offset points"}
            frame.annotate(shortened(texts[place], 22), (ends[place], place), (4 * side, 0), fontsize=8, **align)  # type: ignore[arg-type]
    frame.axvline(base * scale, color="black", linewidth=0.8)
    frame.use_sticky_edges = False
    frame.margins(x=0.2)


def _draw_indices(frame: Axes, columns: Mapping[str, np.ndarray]) -> None:
    places = np.arange(len(columns[PARAMETER]))
    for name, label, colour, shift in (("total", "total", _TOTAL, -0.17), ("first_order", "alone", _ALONE, 0.17)):
        if not np.isnan(shares := 100 * columns[name]).all():
            margin = 100 * columns[f"{name}_high"] - shares if f"{name}_high" in columns else None
            frame.barh(places + shift, shares, 0.32, xerr=margin, color=colour, label=label, error_kw={"lw": 0.8})
    frame.axvline(0, color="black", linewidth=0.8)
    frame.set_xlabel("share of the variance (%)")
    frame.set_title("Sobol indices" + (", with 95% intervals" if "total_high" in columns else ""))
    frame.legend(loc="lower right", fontsize=9)
