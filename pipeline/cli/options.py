"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from cocogrid.cli import completion
from cocogrid.core.notices import warn
from cocogrid.core.paths import user_path

if TYPE_CHECKING:
    from cocogrid.cube import reading

Cube = Annotated[str, typer.Argument(help="A cube's folder or s3:// address, or a schedule's root.")]
Var = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Only this output; repeat it or use commas.", autocompletion=completion.outputs),
]
Sel = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Points of an axis: name=value, name=a,b or name=low:high. Repeatable."),
]
Interpolate = Annotated[
    bool,
    typer.Option("--interpolate", help="Let --sel name values between grid points; linear, never beyond the grid."),
]
Spec = Annotated[Path, typer.Argument(help="A TOML spec; see `cocogrid example`.")]
Out = Annotated[str, typer.Option(metavar="CUBE", help="The cube's folder or s3:// address.")]
Workers = Annotated[int | None, typer.Option(help="Local worker processes; by default one per core.")]
Cluster = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS_OR_FILE", help="A Dask scheduler's address, its scheduler file, or a TOML cluster file."
    ),
]
Reuse = Annotated[str | None, typer.Option(metavar="OLD_CUBE", help="Copy the cells that this cube has.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the cube once the new one is whole.")]


class TableOrJson(StrEnum):
    TABLE = "table"
    JSON = "json"


def split_names(options: list[str] | None) -> list[str]:
    return [name for option in options or () for name in option.replace(",", " ").split()]


def open_for_reading(place: str) -> "reading.Cube":
    """Find a cube, and warn if it is unfinished, or if its schedule is in trouble."""
    from cocogrid.cube.outcomes import find_and_tell

    cube = find_and_tell(place)
    if note := cube.unfinished_note():
        warn(note)
    return cube


class Request(NamedTuple):
    """A run's options, fit to hand to another process: paths are absolute, and none can hold a credential."""

    spec: str
    out: str
    workers: int | None
    cluster: str | None
    reuse: str | None
    overwrite: bool

    @staticmethod
    def of(
        spec: Path,
        out: str,
        workers: int | None,
        cluster: str | None,
        reuse: str | None = None,
        overwrite: bool = False,
    ) -> "Request":
        from cocogrid.clusters.description import portable_cluster
        from cocogrid.cube.location import Location

        return Request(
            str(user_path(spec).absolute()),
            str(Location.of(out)),
            workers,
            portable_cluster(cluster) if cluster else None,
            str(Location.of(reuse)) if reuse else None,
            overwrite,
        )

    def as_arguments(self) -> list[str]:
        """The same for the command line."""
        named = {"out": self.out, "workers": self.workers, "cluster": self.cluster, "reuse": self.reuse}
        words = [word for name, value in named.items() if value for word in (f"--{name}", str(value))]
        return ["run", self.spec, *words, *(["--overwrite"] if self.overwrite else [])]
