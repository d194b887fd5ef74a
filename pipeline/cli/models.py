from typing import Annotated

import typer

from cocogrid.cli.console import show_line, show_table


def models(model: Annotated[str | None, typer.Argument(help="Show this model in full.")] = None) -> None:
    """List the models, or one's parameters, outputs and cautions."""
    from cocogrid.core import describe
    from cocogrid.models import find_model, model_names

    if model is None:
        show_table(("Model", "Summary"), [(name, find_model(name).summary) for name in model_names()])
        return
    declared = find_model(model)
    show_line(f"{declared.name}: {declared.summary}\n")
    show_table(describe.PARAMETER_HEADER, describe.parameter_rows(declared))
    show_line()
    show_table(describe.OUTPUT_HEADER, describe.output_rows(declared))
    if declared.pitfalls:
        show_line()
        show_table(("Cautions",), [(pitfall.text,) for pitfall in declared.pitfalls])
