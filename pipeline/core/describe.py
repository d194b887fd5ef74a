"""A model's declaration as tables of text, for the command line and the docs."""

from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Choice, Parameter
from cocogrid.core.units import show

PARAMETER_HEADER = ("Parameter", "Default", "Allowed", "Meaning")
OUTPUT_HEADER = ("Output", "Shown in", "Status", "Meaning")


def parameter_rows(model: Model) -> list[tuple[str, ...]]:
    return [(each.name, _default(model, each), each.allowed(), each.help) for each in model.parameters]


def _default(model: Model, parameter: Parameter) -> str:
    for choice in (other for other in model.parameters if isinstance(other, Choice) and other.presets):
        if parameter.name in (preset := choice.presets[str(choice.default)]):
            return f"{show(preset[parameter.name], parameter.unit)} (from {choice.name})"
    return show(parameter.default, parameter.unit)


def output_rows(model: Model) -> list[tuple[str, ...]]:
    return [
        (
            output.name + (", " + output.with_error()[1].name if output.simulated else ""),
            output.unit.symbol,
            stage.status_name,
            output.help + (" (on request)" if stage.on_request else ""),
        )
        for stage in model.stages
        for output in stage.outputs
    ]
