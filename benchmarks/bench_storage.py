"""What a cube takes on disk at each precision, and what checking it against its markers costs."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray

import cocogrid
from benchmarks.commands import structural_spec
from benchmarks.harness import Row, against_budget, cpu_seconds
from cocogrid.cube import chunks, markers
from cocogrid.cube.reading import find_cube
from cocogrid.cube.stage_store import chunk_key
from tests.helpers import write_spec

SPREAD = "coco_spread"
LENGTHS = {"trigger": 10, "volatility": 50, "writedown": 40, "conversion_price": 200}
PRECISIONS = (1e-4, 1e-6)
EVERY_OUTPUT = {
    "trigger": {"start": "4.5%", "stop": "7.5%", "num": 16},
    "volatility": {"start": "1%", "stop": "10%", "num": 19},
    "conversion_price": {"start": 0.38, "stop": 0.72, "num": 171},
}


def _bytes_per_value(spec: Path, cube: Path) -> float:
    """All of the cube's files, over its floats. A cell without an answer does not count, since it takes no room."""
    dataset = cocogrid.sweep(spec, cube)
    values = sum(int(variable.count()) for variable in dataset.values() if variable.dtype.kind == "f")
    return sum(path.stat().st_size for path in cube.rglob("*") if path.is_file()) / values


def _sizes(name: str, folder: Path, spec_with: Callable[..., Path]) -> Iterator[Row]:
    full = _bytes_per_value(spec_with(), folder / "full")
    for precision in PRECISIONS:
        cube = folder / f"{precision:g}"
        size = _bytes_per_value(spec_with(precision=precision), cube)
        target = 3 if precision == PRECISIONS[0] else None
        yield Row(f"{name} at `precision = {precision:g}`", size, full, "bytes/value", "full precision", target)


def _largest_error(folder: Path) -> Row:
    full, rounded = (xarray.open_zarr(folder / name, chunks=None)[SPREAD] for name in ("full", f"{PRECISIONS[0]:g}"))
    return against_budget(
        "Largest relative error at 0.0001", 1e6 * float(abs(rounded / full - 1).max()), 1e6 * PRECISIONS[0], "ppm"
    )


def _checking(path: Path) -> Iterator[Row]:
    layout = find_cube(path).manifest.layout_of(SPREAD)
    units = range(layout.unit_count)

    def checked() -> None:
        cube = find_cube(path)
        for unit in units:
            cube.chunk(SPREAD, unit)

    def unchecked() -> None:
        for unit in units:
            chunks.decode((path / chunk_key(SPREAD, layout.chunk_position(unit))).read_bytes())

    def loading(opener: Callable[[Path], xarray.Dataset]) -> float:
        return cpu_seconds(lambda: opener(path).load(), 9)

    yield Row("Reading every chunk, checked", cpu_seconds(checked, 9), cpu_seconds(unchecked, 9), "s", "unchecked")
    yield Row("`open_cube().load()`", loading(cocogrid.open_cube), loading(xarray.open_zarr), "s", "plain xarray")

    values = np.array(find_cube(path).chunk(SPREAD, 0))
    stored = chunks.encode(values, values.shape)
    marking = cpu_seconds(lambda: markers.marker_for("", [values], [stored]), 9) / values.size
    encoding = cpu_seconds(lambda: chunks.encode(values, values.shape), 9) / values.size
    yield Row("Writing a marker with its bounds", marking, encoding, "s/cell", "compressing the chunk")


def measure() -> list[Row]:
    with TemporaryDirectory() as name, warnings.catch_warnings(action="ignore", category=cocogrid.Caution):
        folder = Path(name)
        spreads, whole = folder / "spreads", folder / "whole"
        return [
            *_sizes("4 million spreads", spreads, lambda **keys: structural_spec(folder, SPREAD, LENGTHS, **keys)),
            *_sizes(
                "Every default output",
                whole,
                lambda **keys: write_spec(folder / "spec.toml", model="structural", grid=EVERY_OUTPUT, **keys),
            ),
            _largest_error(spreads),
            *_checking(spreads / "full"),
        ]
