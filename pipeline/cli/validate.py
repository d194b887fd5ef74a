from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli.compiling import announcing_compilation
from cocogrid.cli.console import show_line, show_table
from cocogrid.core.errors import RunError

if TYPE_CHECKING:
    from cocogrid.reference import Comparison

_HEADER = ("", "Output", "Ours", "Reference", "Allowed", "Source", "Case")


def validate(model: Annotated[str | None, typer.Argument(help="Check only this model.")] = None) -> None:
    """Print our values beside published and recomputed ones. Exits 1 on a miss."""
    from cocogrid.models import find_model, model_names
    from cocogrid.reference import compare, references

    verdicts: list[bool] = []
    with announcing_compilation():
        for name in [find_model(model).name] if model else model_names():
            comparisons = list(compare(references(name)))
            show_line(name)
            show_table(_HEADER, map(_row, comparisons), right=[2, 3, 4])
            show_line()
            verdicts += [each.agrees for each in comparisons]
    if not all(verdicts):
        raise RunError(f"missed {verdicts.count(False)} of {len(verdicts)} reference values")
    show_line(f"All {len(verdicts)} reference values are reproduced.")


def _row(comparison: "Comparison") -> tuple[str, ...]:
    reference = comparison.reference
    numbers = f"{comparison.ours:z.7f}", f"{reference.value:.7f}", f"{comparison.allowed:.2g}"
    return (
        "ok" if comparison.agrees else "MISS",
        reference.output,
        *numbers,
        reference.source,
        reference.case or "defaults",
    )
