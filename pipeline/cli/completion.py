"""What the shell offers for a word that is being typed. Typer keeps those that start as it does."""

from importlib import resources
from typing import TYPE_CHECKING

import typer

from cocogrid.core.errors import InputError

if TYPE_CHECKING:
    from cocogrid.core.declaration import Model


def models() -> list[str]:
    from cocogrid.models import model_names

    return model_names()


def examples() -> list[str]:
    files = (file.name for file in resources.files("cocogrid.examples").iterdir())
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def parameters(context: typer.Context) -> list[str]:
    return list(model.by_name) if (model := _model(context)) else []


def settings(context: typer.Context, incomplete: str) -> list[str]:
    found = [f"{name}=" for name in parameters(context) if name.startswith(incomplete)]
    # A shell ends a lone match with a space. A second one that starts alike makes it stop after the sign.
    return [*found, f"{found[0]}VALUE"] if len(found) == 1 else found


def outputs(context: typer.Context) -> list[str]:
    return list(model.variables) if (model := _model(context)) else []


def _model(context: typer.Context) -> "Model | None":
    from cocogrid.models import find_model

    # While an option waits for its value, the arguments before it are left unparsed.
    try:
        return find_model(context.params.get("model") or next(iter(context.args), ""))
    except InputError:
        return None
