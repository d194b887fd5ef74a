"""Whole `cocogrid run` commands on two workers: the demo, and a sweep of 40 million cells."""

from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench_structural import scipy_seconds_per_cell
from benchmarks.commands import Usage, run_command, structural_spec
from benchmarks.harness import Row, against_budget

CELLS = 40_000_000


def _demo(folder: Path) -> Iterator[Row]:
    spec = resources.files("cocogrid.examples") / "demo.toml"
    cold, warm = (
        run_command("run", spec, "--out", folder / name, "--workers", 2, COCOGRID_CACHE_DIR=str(folder / "cache"))
        for name in ("cold.zarr", "warm.zarr")
    )
    yield against_budget("The demo, once compiled", warm.seconds, 30)
    yield against_budget("First compile of the demo's kernels", cold.seconds - warm.seconds, 30)


def _spreads(folder: Path, triggers: int) -> Usage:
    lengths = {"trigger": triggers, "volatility": 50, "writedown": 40, "conversion_price": 200}
    spec = structural_spec(folder, "coco_spread", lengths)
    return run_command("run", spec, "--out", folder / f"{triggers}.zarr", "--workers", 2)


def _large_run(folder: Path) -> Iterator[Row]:
    _, tenth, whole = (_spreads(folder, triggers) for triggers in (2, 10, 100))  # the first compiles
    baseline = CELLS * scipy_seconds_per_cell()
    yield Row("A run of 40 million `coco_spread` cells", whole.seconds, baseline, "s", "fsolve over hyp1f1", 300)
    yield against_budget("Its largest process", whole.largest_megabytes, 1000, "MB")
    yield Row("Its time, against a tenth of the cells", whole.seconds, 10 * tenth.seconds, "s", "ten such runs", 1)
    yield Row("Its memory, likewise", whole.largest_megabytes, tenth.largest_megabytes, "MB", "one such run")


def measure() -> list[Row]:
    with TemporaryDirectory() as folder:
        return [*_demo(Path(folder)), *_large_run(Path(folder))]
