"""Questions to a large cube: against DuckDB on the same data as Parquet, and against a cube of a tenth the size.

`python -m benchmarks questions --cells 400e6` needs about 8 GB of temporary disk.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb
import numpy as np
import pandas
import pyarrow

from benchmarks.bench_structural import RANGES
from benchmarks.commands import run_command
from benchmarks.harness import Row
from cocogrid.cube.reading import find_cube
from cocogrid.query.selection import select
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box
from tests.helpers import write_spec

LENGTHS = {"volatility": 50, "writedown": 40, "conversion_price": 200}
OUTPUTS = ["coco_spread", "senior_spread", "reasonable"]
_AXES = ", ".join(RANGES)
_ROWS = f"SELECT {_AXES}, coco_spread FROM cube"
_DUCKDB = "import duckdb, sys; duckdb.execute(sys.argv[1].replace('FROM cube', f'FROM {sys.argv[2]!r}'))"


class Question(NamedTuple):
    name: str
    options: str
    sql: str
    target: float


def _highest_over(axis: str) -> Question:
    others = ", ".join(name for name in RANGES if name != axis)
    sql = f'SELECT {others}, max(coco_spread) AS "max(coco_spread)" FROM cube GROUP BY ALL'
    return Question(f"The highest spread over `{axis}`", f"--var max(coco_spread) --over {axis}", sql, 0.5)


QUESTIONS = (
    Question(
        "The three highest spreads",
        "--var coco_spread --sort -coco_spread --limit 3",
        f"{_ROWS} ORDER BY coco_spread DESC LIMIT 3",
        1,
    ),
    Question(
        "The three cheapest reasonable designs",
        "--var coco_spread --where reasonable --sort coco_spread --limit 3",
        f"{_ROWS} WHERE reasonable ORDER BY coco_spread LIMIT 3",
        1,
    ),
    Question(
        "A filter on the tail", "--var coco_spread --where coco_spread>0.17", f"{_ROWS} WHERE coco_spread > 0.17", 1
    ),
    Question(
        "A filter on a narrow band, which no bound rules out",
        "--var coco_spread --where 0.03<coco_spread<0.030001",
        f"{_ROWS} WHERE coco_spread > 0.03 AND coco_spread < 0.030001",
        1,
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


class Answer(NamedTuple):
    seconds: float
    megabytes: float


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
    duckdb.from_arrow(pyarrow.RecordBatchReader.from_batches(schema, batches)).write_parquet(str(path))
    return path


def _process(*arguments: object) -> Answer:
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Answer(time.perf_counter() - began, usage.ru_maxrss / 1e3)


def _against_duckdb(question: Question, cube: Path, table: Path) -> Row:
    ours, theirs = cube.parent / "ours.parquet", cube.parent / "theirs.parquet"
    commands = (
        ("-m", "cocogrid", "query", cube, *question.options.split(), "--out", ours),
        ("-c", _DUCKDB, f"COPY ({question.sql}) TO '{theirs}'", table),
    )
    seconds = np.min([[_process(*command).seconds for command in commands] for _ in range(3)], axis=0)
    expected = pandas.read_parquet(theirs)
    found = pandas.read_parquet(ours)[expected.columns]
    pandas.testing.assert_frame_equal(*(each.sort_values([*each], ignore_index=True) for each in (found, expected)))
    return Row(f"{question.name}, {len(found):,} rows", *seconds, "s", "DuckDB", question.target)


def _growth(cube: Path, tenth: Path) -> Iterator[Row]:
    for name, words in GROWING.items():
        command, *options = words.split()
        large, small = (_process("-m", "cocogrid", command, each, *options) for each in (cube, tenth))
        yield Row(f"{name}, against a tenth of the cells", large.seconds, 10 * small.seconds, "s", "ten such", 0.9)
        yield Row("Its memory, likewise", large.megabytes, small.megabytes, "MB", "one such")


def measure(cells: float = 40e6) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        cube, tenth = (make_cube(Path(folder), size) for size in (cells, cells / 10))
        table = as_parquet(cube)
        yield from (_against_duckdb(question, cube, table) for question in QUESTIONS)
        yield from _growth(cube, tenth)
