from typing import Annotated

import typer

from cocogrid.cli.console import show_line, show_table
from cocogrid.errors import RunError


def validate(model: Annotated[str | None, typer.Argument(help="Check only this model.")] = None) -> None:
    """Print our values beside the published and recomputed ones; exit 1 on a miss."""
    from cocogrid.models import find_model, model_names
    from cocogrid.reference import compare, references

    checked, misses = 0, 0
    for name in [find_model(model).name] if model else model_names():
        comparisons = list(compare(references(name)))
        rows = [
            (
                "ok" if each.agrees else "MISS",
                each.reference.output,
                f"{each.ours:z.7f}",
                f"{each.reference.value:.7f}",
                f"{each.allowed:.2g}",
                each.reference.source,
                each.reference.case or "defaults",
            )
            for each in comparisons
        ]
        show_line(name)
        show_table(("", "Output", "Ours", "Reference", "Allowed", "Source", "Case"), rows, right=[2, 3, 4])
        show_line()
        checked += len(comparisons)
        misses += sum(not each.agrees for each in comparisons)
    if misses:
        raise RunError(f"{misses} of {checked} reference values are missed")
    show_line(f"All {checked} reference values are reproduced.")
