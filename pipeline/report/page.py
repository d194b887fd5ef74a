"""Fill the report's template."""

from importlib import resources
from typing import Any

import jinja2

from cocogrid.core.errors import import_extra
from cocogrid.core.notices import caution
from cocogrid.cube.reading import Cube
from cocogrid.kernels.status import MEANINGS
from cocogrid.query.fields import Catalog, printable
from cocogrid.query.selection import Selection, select
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.summary import axis_rows, fixed_values, provenance
from cocogrid.report.findings import find
from cocogrid.report.surfaces import surfaces, thin

_MOST_CASES_LISTED = 200


def render_report(cube: Cube, sel: list[str], variable: str | None = None) -> tuple[str, list[str]]:
    """The page, and the notes that it carries on what it leaves out."""
    plotly = import_extra("plotly.offline", "report", "the report")
    catalog = StoredCatalog(cube)
    selected = select(catalog, sel)
    shown = thin(catalog, selected)
    notes = _notes(sel, selected, shown)
    findings = find(catalog, sel, variable)
    for message in findings.cautions:
        caution(message)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["printable"] = lambda text: printable(str(text))
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False}
    page = environment.from_string(_asset("page.html")).render(
        name=printable(cube.location.name),
        manifest=cube.manifest,
        unfinished=None if cube.manifest.complete else cube.units_done(),
        notes=notes,
        findings=findings,
        facts=provenance(cube),
        axes=axis_rows(cube.manifest),
        fixed=fixed_values(cube.manifest),
        cases=_case_tables(catalog),
        counts=cube.status_counts(),
        meanings={status.name.lower(): meaning for status, meaning in MEANINGS.items()},
        data=surfaces(catalog, shown),
        style=_asset("page.css"),
        scripts=[plotly.get_plotlyjs(), _asset("charts.js"), _asset("controls.js")],
    )
    return page, notes


def _asset(name: str) -> str:
    return (resources.files("cocogrid.report") / name).read_text(encoding="utf-8")


def _notes(sel: list[str], selected: Selection, shown: Selection) -> list[str]:
    notes = [f"The surfaces show only {printable('; '.join(sel))}. Status counts cover the whole cube."] if sel else []
    thinned = [
        f"{len(picks):,} of {len(selected[axis]):,} points of {axis}"
        for axis, picks in shown.items()
        if len(picks) < len(selected[axis])
    ]
    if thinned:
        notes.append(
            f"The surfaces are thinned to {', '.join(thinned)}. Each value shown is a stored one, and status counts "
            "cover the whole cube. Narrow the report with --sel to see every point."
        )
    return notes


def _case_tables(catalog: Catalog) -> list[dict[str, Any]]:
    """For each axis that carries other parameters, their values."""
    tables = []
    for axis in catalog.spec["columns"]:
        names = catalog.columns_of(axis)
        columns = [
            [printable(catalog[n].show(point)) for point in catalog.points(n)[:_MOST_CASES_LISTED]] for n in names
        ]
        tables.append({"header": names, "rows": list(zip(*columns, strict=True)), "count": len(catalog.points(axis))})
    return tables
