"""What every command does with warnings, cautions and notes."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from cocogrid.cli.console import say
from cocogrid.core.notices import CAUTION, reporting, strictly

_Strict = Annotated[bool, typer.Option("--strict", help="Exit 2 on a warning.")]


def with_notices(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--strict`, and shows notices on standard error. Cautions come last, below the results that they concern."""

    @functools.wraps(command)
    def run(*, strict: bool = False, **arguments: Any) -> None:
        cautions: list[str] = []

        def hear(line: str) -> None:
            (cautions.append if line.startswith(CAUTION) else say)(line)

        try:
            with reporting(hear), strictly(strict):
                command(**arguments)
        finally:
            for line in cautions:
                say(line)

    signature = inspect.signature(command)
    option = inspect.Parameter("strict", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Strict)
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), option])  # type: ignore[attr-defined]
    run.__annotations__ = {**command.__annotations__, "strict": _Strict}
    return run
