"""Ticks, titles and legend wording that lines and heat maps share."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from cocogrid.plots.panels import Panel
from cocogrid.plots.scales import Scale
from cocogrid.query.fields import Field, Kind

BAND_COLOUR = "#ff4f1f"

_MOST_TICKS = 25
_MOST_CHARACTERS_ACROSS = 40


def lay_out(frame: Axes, side: str, scale: Scale) -> None:
    axis: Axis = frame.xaxis if side == "x" else frame.yaxis
    axis.set_label_text(scale.title)
    if scale.is_logarithmic:
        frame.set(**{f"{side}scale": "log"})
    if scale.is_timeline and scale.field.is_dated:
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axis.set_major_locator(locator)
        axis.set_major_formatter(ConciseDateFormatter(locator))
        return
    if scale.is_continuous:
        use_plain_numbers(axis)
        return
    step = -(-len(scale.values) // _MOST_TICKS)
    labels = scale.labels[::step]
    crowded = side == "x" and len(labels) * max(map(len, labels)) > _MOST_CHARACTERS_ACROSS
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(scale.positions[::step], labels, **slant)
    frame.set(**{f"{side}lim": scale.extent})


def use_plain_numbers(axis: Axis) -> None:
    """No offsets and no powers of ten, which readers overlook."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())
    else:
        if axis.axis_name == "x":  # type: ignore[attr-defined]
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))  # steps of 2.5 crowd a narrow panel
        formatter = ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-7, 10))
        axis.set_major_formatter(formatter)


def levels_of(variable: Field, values: np.ndarray) -> dict[int, str] | None:
    """The values of a flag or a status with their names, in rising order; None for a number."""
    if variable.kind is Kind.NUMBER:
        return None
    codes = [0, 1] if variable.kind is Kind.FLAG else np.unique(values).tolist()
    return {code: variable.show(code) for code in codes}


def masked_label(panels: Sequence[Panel]) -> str | None:
    causes = sum((panel.causes for panel in panels), Counter[str]())
    named = [cause for cause, _ in causes.most_common()]
    return "no answer: " + ",\n".join(named) if named else None
