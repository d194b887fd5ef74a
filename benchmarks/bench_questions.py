"""Questions to a large cube: against DuckDB on the same data as Parquet, and against a cube of a tenth the size.

`python -m benchmarks questions --cells 400e6` needs about 12 GB of temporary disk.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pandas
import pyarrow

import cocogrid
from benchmarks.bench_structural import RANGES
from benchmarks.commands import run_command
from benchmarks.harness import Row, wall_seconds
from cocogrid.cube.reading import find_cube
from cocogrid.query.selection import select
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box
from tests.helpers import write_spec

LENGTHS = {"volatility": 50, "writedown": 40, "conversion_price": 200}
OUTPUTS = ["coco_spread", "senior_spread", "reasonable"]
_AXES = ", ".join(RANGES)
_ROWS = f"SELECT {_AXES}, coco_spread FROM CUBE"
_DUCKDB = "import duckdb, sys; duckdb.execute(sys.argv[1])"


class Question(NamedTuple):
    name: str
    options: dict[str, Any]
    sql: str
    target: float = 1
    extension: str = "csv"


def _highest_over(axis: str) -> Question:
    others = ", ".join(name for name in RANGES if name != axis)
    sql = f'SELECT {others}, max(coco_spread) AS "max(coco_spread)" FROM CUBE GROUP BY ALL'
    return Question(f"The highest spread over `{axis}`", {"var": "max(coco_spread)", "over": axis}, sql, 0.5, "parquet")


def _rows(name: str, sql: str, **options: Any) -> Question:
    return Question(name, {"var": "coco_spread", **options}, f"{_ROWS} {sql}")


QUESTIONS = (
    _rows("The three highest spreads", "ORDER BY coco_spread DESC LIMIT 3", sort="-coco_spread", limit=3),
    _rows(
        "The three cheapest reasonable designs",
        "WHERE reasonable ORDER BY coco_spread LIMIT 3",
        where="reasonable",
        sort="coco_spread",
        limit=3,
    ),
    _rows("A filter on the tail", "WHERE coco_spread > 0.136", where="coco_spread > 0.136"),
    _rows(
        "A filter on a narrow band, which every chunk spans",
        "WHERE coco_spread > 0.03 AND coco_spread < 0.030001",
        where="0.03 < coco_spread < 0.030001",
    ),
    _highest_over("trigger"),
    _highest_over("conversion_price"),
)

# Their answers are small at any size, so any growth in memory is the method's.
GROWING = {
    "A mean and a deviation": "query --var mean(coco_spread),std(coco_spread) --over volatility,writedown,trigger",
    "A quantile of all cells": "query --var quantile(coco_spread,99%)",
    "A Pareto frontier": "query --where reasonable --pareto coco_spread,senior_spread",
    "`sensitivity`": "sensitivity --var coco_spread",
}


def make_cube(folder: Path, cells: float) -> Path:
    lengths = {"trigger": max(round(cells / np.prod([*LENGTHS.values()])), 2), **LENGTHS}
    grid = {name: {"start": start, "stop": stop, "num": lengths[name]} for name, (start, stop) in RANGES.items()}
    spec, cube = folder / "spec.toml", folder / f"{lengths['trigger']}.zarr"
    run_command("run", write_spec(spec, model="structural", outputs=OUTPUTS, grid=grid), "--out", cube)
    return cube


def as_parquet(cube: Path) -> Path:
    """In the grid's order, and written by DuckDB itself with its defaults."""
    catalog, names, path = StoredCatalog(find_cube(cube)), [*RANGES, *OUTPUTS], cube.with_suffix(".parquet")
    parts = Box(catalog, select(catalog), catalog.axes).parts(like=OUTPUTS)
    batches = (pyarrow.record_batch([part.flat(part[name]) for name in names], names) for part in parts)
    schema = pyarrow.schema((name, "bool" if name == "reasonable" else "float64") for name in names)
    duckdb.execute("SET enable_progress_bar = false")
    duckdb.from_arrow(pyarrow.RecordBatchReader.from_batches(schema, batches)).write_parquet(str(path))
    return path


def _command_seconds(folder: Path, *arguments: object) -> float:
    # With compiled bytecode, as after an ordinary install.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    command = [sys.executable, *map(str, arguments)]
    return wall_seconds(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))


def _require_same(found: pandas.DataFrame, expected: pandas.DataFrame) -> None:
    names = list(expected)
    pandas.testing.assert_frame_equal(
        *(each[names].sort_values(names, ignore_index=True) for each in (found, expected))
    )


def against_duckdb(question: Question, cube: Path, table: Path) -> Iterator[Row]:
    folder, sql = cube.parent, question.sql.replace("CUBE", f"'{table}'")
    with warnings.catch_warnings(action="ignore", category=cocogrid.Caution):
        dataset = cocogrid.open_cube(cube)
        calls = (lambda: dataset.cocogrid.query(**question.options), lambda: duckdb.sql(sql).df())
        found = calls[0]()
        _require_same(found, calls[1]())
        in_python = [wall_seconds(call, repeats=2) for call in calls]
    options = [f"--{name}={value}" for name, value in question.options.items()]
    out = folder / f"answer.{question.extension}"
    ours = _command_seconds(folder, "-m", "cocogrid", "query", cube, *options, "--out", out)
    theirs = _command_seconds(folder, "-c", _DUCKDB, f"COPY ({sql}) TO '{out}'")
    yield Row(f"{question.name} ({len(found):,} rows), as a command", ours, theirs, "s", "DuckDB", question.target)
    yield Row("The same, in a running Python", in_python[0], in_python[1], "s", "DuckDB", question.target)


def growth(cube: Path, tenth: Path) -> Iterator[Row]:
    for name, words in GROWING.items():
        command, *options = words.split()
        large, small = (run_command(command, each, *options) for each in (cube, tenth))
        yield Row(f"{name}, against a tenth of the cells", large.seconds, 10 * small.seconds, "s", "ten such", 0.9)
        yield Row("Its memory, likewise", large.client_megabytes, small.client_megabytes, "MB", "one such")


def measure(cells: float = 40e6) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        cube, tenth = (make_cube(Path(folder), size) for size in (cells, cells / 10))
        table = as_parquet(cube)
        for question in QUESTIONS:
            yield from against_duckdb(question, cube, table)
        yield from growth(cube, tenth)
