import json
import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from cocogrid.cli.console import say, show_line, show_table
from cocogrid.errors import InputError
from cocogrid.kernels.status import MEANINGS, Status
from cocogrid.units import show_result


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


def price(
    model: Annotated[str, typer.Argument(help="See `cocogrid models`.")],
    settings: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME=VALUE]...", help="Such as trigger=5.125%.")
    ] = None,
    var: Annotated[list[str] | None, typer.Option(help="Only this output; repeat it or use commas.")] = None,
    solve: Annotated[str | None, typer.Option(help="Find the value of this parameter that meets --target.")] = None,
    target: Annotated[str | None, typer.Option(metavar="OUTPUT=VALUE", help="Such as price=0.94.")] = None,
    between: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="Search only this range.")] = None,
    format: Annotated[Format, typer.Option(help="JSON holds plain fractions, and null for no answer.")] = Format.TABLE,
) -> None:
    """Price one design, or solve backwards for one of its parameters."""
    from cocogrid.engine.direct import compute_cell
    from cocogrid.spec.document import spec_from_keys

    keys = {
        "model": model,
        "fixed": _pairs(settings or []),
        "outputs": [name.strip() for names in var for name in names.split(",")] if var else None,
        "solve": _solve_section(solve, target, between),
    }
    spec = spec_from_keys(keys, Path())
    result = compute_cell(spec)
    if format is Format.JSON:
        plain = {name: None if isinstance(v, float) and math.isnan(v) else v for name, v in result.items()}
        show_line(json.dumps(plain, indent=2, allow_nan=False))
    else:
        rows = []
        for name, value in result.items():
            if output := spec.model.variables.get(name):
                rows.append((name, show_result(value, output.unit), output.help))
            else:
                rows.append((name, value, "" if value == "ok" else MEANINGS[Status[value.upper()]].capitalize()))
        show_table(("Output", "Value", "Meaning"), rows, right=[1])
    if "several_roots" in result.values():
        say(f"More than one {solve} meets the target; choose one with --between LOW:HIGH.")
    if spec.solve and "no_root" in result.values():
        meaning = spec.model.variables[spec.solve.output].help
        say(f"No {solve} from {spec.solve.low:g} to {spec.solve.high:g} gives {target} ({meaning}).")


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
