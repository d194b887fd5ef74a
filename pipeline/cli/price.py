import json
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cocogrid.cli import completion, options
from cocogrid.cli.compiling import announcing_compilation
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.errors import InputError
from cocogrid.core.units import show, show_result
from cocogrid.kernels.status import MEANINGS, Status

if TYPE_CHECKING:
    from cocogrid.spec.resolve import Spec


def price(
    model: Annotated[str, typer.Argument(help="See `cocogrid models`.", autocompletion=completion.models)],
    settings: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Such as trigger=5.125%.", autocompletion=completion.settings),
    ] = None,
    var: options.Var = None,
    solve: Annotated[
        str | None,
        typer.Option(
            help="Find the value of this parameter that meets --target.", autocompletion=completion.parameters
        ),
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="OUTPUT=VALUE", help="Such as price=0.94.")] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="Search only this range.")] = None,
    format: Annotated[
        options.TableOrJson, typer.Option(help="JSON holds plain fractions, and null for no answer.")
    ] = options.TableOrJson.TABLE,
) -> None:
    """Price one design, or solve backwards for one of its parameters."""
    from cocogrid.compute.direct import compute_cell
    from cocogrid.spec.document import read_spec

    given, search = _pairs(settings or []), _solve_section(solve, target, between)
    spec = read_spec({"model": model, "fixed": given, "outputs": options.split_names(var) or None, "solve": search})
    with announcing_compilation():
        result = compute_cell(spec)
    if format is options.TableOrJson.JSON:
        plain = {name: None if isinstance(v, float) and math.isnan(v) else v for name, v in result.items()}
        show_line(json.dumps(plain, indent=2, allow_nan=False))
    else:
        show_table(("Output", "Value", "Meaning"), [_row(spec, *entry) for entry in result.items()], right=[1])
    _explain_search(spec, result)


def _row(spec: "Spec", name: str, value: Any) -> tuple[str, str, str]:
    if output := spec.model.variables.get(name):
        return name, show_result(value, output.unit), output.help
    meaning = "" if value == "ok" else MEANINGS[Status[value.upper()]]
    return name, value, meaning[:1].upper() + meaning[1:]


def _explain_search(spec: "Spec", result: dict[str, Any]) -> None:
    if not (solve := spec.solve):
        return
    if "several_roots" in result.values():
        say(f"More than one {solve.parameter} meets the target; choose one with --between LOW:HIGH.")
    if "no_root" in result.values():
        low, high = (show(end, spec.model.variables[solve.parameter].unit, 6) for end in (solve.low, solve.high))
        # In its own unit, which gives away a target of 150 that was meant as 150bp.
        target = show(spec.fixed[solve.target], spec.model.variables[solve.output].unit)
        say(f"No {solve.parameter} from {low} to {high} gives {solve.output} = {target}.")


def _pairs(settings: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"{setting!r} is not of the form name=value")
        if name.strip() in pairs:
            raise InputError(f"{name} is given twice; keep one")
        pairs[name.strip()] = value
    return pairs


def _solve_section(parameter: str | None, target: str | None, between: str | None) -> dict[str, Any] | None:
    if parameter is None and target is None and between is None:
        return None
    if parameter is None or target is None:
        raise InputError("solving backwards needs both --solve PARAMETER and --target OUTPUT=VALUE")
    low, colon, high = (between or ":").partition(":")
    if not colon:
        raise InputError(f"--between {between} is not of the form LOW:HIGH")
    return {"parameter": parameter, "target": _pairs([target]), "low": low or None, "high": high or None}
