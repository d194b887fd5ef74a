"""Rewrite the manual's generated tables from the declarations: `make docs`."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from cocogrid.core import describe
from cocogrid.core.declaration import Model
from cocogrid.core.holdings import Holdings
from cocogrid.kernels.status import MEANINGS
from cocogrid.models import find_model, model_names

DOCS = Path(__file__).parent


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown, with the first column's names set as code."""
    body = [[", ".join(f"`{name}`" for name in names.split(", ")), *rest] for names, *rest in rows]
    lines = [header, ["---"] * len(header), *body]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


def _parameters(model: Model) -> str:
    """Those that a portfolio passes on to its bonds are described on the bonds' page alone."""
    rows = describe.parameter_rows(model)
    held = next((each.model for each in model.parameters if isinstance(each, Holdings)), None)
    if held is None:
        return _table(describe.PARAMETER_HEADER, rows)
    described = describe.parameter_rows(held)
    own = _table(describe.PARAMETER_HEADER, (row for row in rows if row not in described))
    names = ", ".join(f"`{row[0]}`" for row in rows if row in described)
    passed_on = f"These are as in [`{held.name}`]({held.name}.md#parameters-and-outputs): {names}."
    return f"{own}\n{textwrap.fill(passed_on, 120)}\n"


def _cautions(model: Model) -> str:
    listed = "".join(f"- {pitfall.text}\n" for pitfall in model.pitfalls)
    return listed and f"\nIts [cautions](../cautions.md):\n\n{listed}"


def _filled(page: Path, marker: str, contents: str) -> str:
    between = re.compile(f"(?<=<!-- {marker} -->\n).*?(?=<!-- /{marker} -->)", re.DOTALL)
    text, found = between.subn(lambda _: contents, page.read_text(encoding="utf-8"))
    if found != 1:
        raise ValueError(f"{page} needs one pair of the lines <!-- {marker} --> and <!-- /{marker} -->")
    return text


def generated_pages() -> dict[Path, str]:
    statuses = [
        (status.name.lower(), str(status.value), text[0].upper() + text[1:]) for status, text in MEANINGS.items()
    ]
    pages = {DOCS / "cube.md": _filled(DOCS / "cube.md", "statuses", _table(("Status", "Code", "Meaning"), statuses))}
    for model in map(find_model, model_names()):
        outputs = _table(describe.OUTPUT_HEADER, describe.output_rows(model))
        page = DOCS / "models" / f"{model.name}.md"
        pages[page] = _filled(page, "declaration", f"{_parameters(model)}\n{outputs}{_cautions(model)}")
    return pages


if __name__ == "__main__":
    for path, current in generated_pages().items():
        path.write_text(current, encoding="utf-8")
