from typing import Annotated

import typer

from cocogrid.cli import completion
from cocogrid.cli.console import show_line, show_table

_MOST_NEEDED = ("at1", "at1-portfolio", "structural")


def models(
    model: Annotated[
        str | None, typer.Argument(help="Show this model in full.", autocompletion=completion.models)
    ] = None,
) -> None:
    """List the models, or one's parameters, outputs and cautions."""
    from cocogrid.core import describe
    from cocogrid.models import find_model, model_names

    if model is None:
        others = [name for name in model_names() if name not in _MOST_NEEDED]
        for heading, names in (("Start with", _MOST_NEEDED), ("For one question", others)):
            show_table((heading, "Summary"), [(name, find_model(name).summary) for name in names])
            show_line()
        show_line("`cocogrid models MODEL` shows one in full, and `cocogrid example` lists specs to start from.")
        return
    declared = find_model(model)
    show_line(f"{declared.name}: {declared.summary}\n")
    show_table(describe.PARAMETER_HEADER, describe.parameter_rows(declared))
    show_line()
    show_table(describe.OUTPUT_HEADER, describe.output_rows(declared))
    if declared.pitfalls:
        show_line()
        show_table(("Cautions",), [(pitfall.text,) for pitfall in declared.pitfalls])
