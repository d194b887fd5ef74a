"""Everything that a program may rely on, as one flat table.

`python tests/released/interface.py > tests/released/COMMIT.json` records it for the installed release.
"""

import importlib
import inspect
import json
from importlib.resources import files

import typer

import cocogrid
from cocogrid.cli import app
from cocogrid.models import find_model, model_names

FLOWS = {"sweep": "sweep_flow", "scheduled": "scheduled_flow"}


def _arguments(owner, function):
    for place, (name, argument) in enumerate(inspect.signature(function).parameters.items()):
        default = "required" if argument.default is argument.empty else repr(argument.default)
        by_place = argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD)
        yield f"{owner} {name}", f"{default}, at {place}" if by_place else default


def _python():
    for name in cocogrid.__all__:
        yield f"python {name}", "exists"
        if inspect.isfunction(member := getattr(cocogrid, name)):
            yield from _arguments(f"python {name}", member)
    for module, name in FLOWS.items():
        yield from _arguments(f"flow {name}", getattr(importlib.import_module(f"cocogrid.flows.{module}"), name).fn)


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}", "exists"
        for option in command.params:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name} {flag}", "required" if option.required else repr(option.default)


def _models():
    for name in model_names():
        model = find_model(name)
        for parameter in model.parameters:
            yield f"parameter {name} {parameter.name}", repr(parameter.default)
        for variable, output in model.variables.items():
            yield f"output {name} {variable}", output.unit.name
            if not model.stage_of(variable).on_request:
                yield f"default output {name} {variable}", "exists"


def interface():
    examples = sorted(path.name for path in files("cocogrid.examples").iterdir() if path.name.endswith(".toml"))
    return dict([*_python(), *_commands(), *_models(), *((f"example {name}", "exists") for name in examples)])


if __name__ == "__main__":
    print(json.dumps(interface(), indent=0))
