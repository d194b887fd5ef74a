import re
import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from cocogrid.cli import completion
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.paths import user_path, writable_folder


def example(
    name: Annotated[
        str | None,
        typer.Argument(help="Write out this example and its input files.", autocompletion=completion.examples),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write them.")] = Path(),
) -> None:
    """List the example specs, or write one out."""
    shipped = {file.name: file for file in resources.files("cocogrid.examples").iterdir()}
    specs = {
        key.removesuffix(".toml"): shipped[key].read_text("utf-8") for key in sorted(shipped) if key.endswith(".toml")
    }
    if name is None:
        show_table(("Example", "Shows"), [(key, text.splitlines()[0].lstrip("# ")) for key, text in specs.items()])
        return
    name = name.removesuffix(".toml")
    if name not in specs:
        raise unknown_name("example", name, specs)
    inputs = [quoted for quoted in dict.fromkeys(re.findall(r'"([^"\n]+)"', specs[name])) if quoted in shipped]
    out = user_path(out)
    writable_folder(out / f"{name}.toml")
    files = {out / file: shipped[file].read_bytes() for file in (f"{name}.toml", *inputs)}
    for path, contents in files.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != contents):
            raise InputError(f"{path} exists and differs from the example's; move it, or choose a folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    for path, contents in files.items():
        path.write_bytes(contents)
        show_line(str(path))
    say("Next: " + shlex.join(["cocogrid", "run", str(out / f"{name}.toml"), "--out", f"{name}.zarr"]))
