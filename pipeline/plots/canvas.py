"""What every picture shares: its style, its captions and how it is saved."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from cocogrid.query.fields import printable
from cocogrid.query.streaming import Box
from cocogrid.query.view import View

_STYLE = {
    "text.parse_math": False,  # a label such as `$x$` is text
    "svg.fonttype": "none",
    "svg.hashsalt": "cocogrid",
    "hatch.linewidth": 0.5,
    "axes.titlesize": 10,
    "savefig.dpi": 150,
}
_MOST_ENTRIES_BELOW = 3


class _NotebookFigure(Figure):
    """Shows itself in a notebook that has not imported pyplot."""

    def _repr_png_(self) -> bytes:
        with styled():
            self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def styled() -> AbstractContextManager[None]:
    return style.context(["default", _STYLE])


def new_figure(width: float, height: float) -> Figure:
    return _NotebookFigure(figsize=(width, height), layout="constrained")


def setting_of(view: View, held: Sequence[str] | None = None) -> list[str]:
    """What must travel with a picture if it is not to mislead. By default it names the points that were selected."""
    scope = view.scope
    reduced = [text for text in scope.sel if view.source.axis_of.get(text.partition("=")[0].strip()) in view.over]
    setting = [f"{view.model} model"] * bool(view.model) + [*(scope.sel if held is None else (*held, *reduced))]
    setting += [f"where {text}" for text in scope.where]
    if axes := Box(view, view.selection, ()).interpolated_axes:
        setting.append(f"interpolated along {', '.join(axes)}")
    if scope.skip_missing and view.reducer.met_gaps:
        setting.append("cells without an answer are left out")
    return setting if view.complete else [*setting, "UNFINISHED cube"]


def add_legend(figure: Figure, entries: Sequence[Artist], aside: bool) -> None:
    if entries and (aside or len(entries) > _MOST_ENTRIES_BELOW):
        figure.set_figwidth(figure.get_figwidth() + 2)
        figure.legend(handles=entries, loc="outside right center", frameon=False, fontsize=9)
    elif entries:
        figure.legend(handles=entries, loc="outside lower center", ncols=len(entries), frameon=False, fontsize=9)


def add_captions(figure: Figure, title: str, setting: Sequence[str], footnotes: Sequence[str] = ()) -> None:
    def wrapped(lines: Sequence[str], per_inch: int) -> str:
        return "\n".join(textwrap.fill(printable(line), int(figure.get_figwidth() * per_inch)) for line in lines)

    figure.suptitle(wrapped((title, "; ".join(setting)), 11), fontsize=11)
    if footer := wrapped(footnotes, 16):
        figure.set_figheight(figure.get_figheight() + 0.14 * len(footer.splitlines()))
        figure.supxlabel(footer, x=0.01, ha="left", fontsize=8, color="#444444")


def save(figure: Figure, path: Path, format: str) -> list[str]:
    """Write the picture, and return what its reader should know about the file."""
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(path, format=format)
    lacks_glyphs = format != "svg" and any("Glyph" in str(warning.message) for warning in caught)
    return ["The font lacks some characters of the labels; an .svg keeps them."] * lacks_glyphs
