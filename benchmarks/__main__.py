"""Run the named benchmarks, or all, and print one Markdown table: `python -m benchmarks [structural ...]`."""

import argparse
import importlib
import inspect
from pathlib import Path

from benchmarks.harness import Row


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _measured(value: float, unit: str) -> str:
    if unit in ("s", "s/cell") and value < 1:
        scale, prefix = (1e3, "m") if value >= 1e-3 else (1e6, "\N{MICRO SIGN}")
        return f"{_figure(value * scale)} {prefix}{unit}"
    return f"{_figure(value)} {unit}"


def table_line(benchmark: str, row: Row) -> str:
    verdict = "" if row.target is None else f"{row.target:g}, {'met' if row.ratio >= row.target else '**missed**'}"
    figures = (_measured(row.ours, row.unit), f"{_measured(row.baseline, row.unit)}, {row.baseline_name}")
    return "| " + " | ".join((benchmark, row.name, *figures, _figure(row.ratio), verdict)) + " |"


def main() -> None:
    every = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("names", nargs="*", default=every)
    parser.add_argument("--cells", type=float, default=argparse.SUPPRESS, help="for those whose size can be chosen")
    options = vars(parser.parse_args())
    print("| Benchmark | What | cocogrid | Baseline | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in options.pop("names"):
        measure = importlib.import_module(f"benchmarks.bench_{name}").measure
        taken = {key: value for key, value in options.items() if key in inspect.signature(measure).parameters}
        for index, row in enumerate(measure(**taken)):
            print(table_line("" if index else f"`{name}`", row), flush=True)


if __name__ == "__main__":
    main()
