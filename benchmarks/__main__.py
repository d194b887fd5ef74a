"""Run the named benchmarks, or all, and print one Markdown table: `python -m benchmarks [structural ...]`."""

import importlib
import sys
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
    print("| Benchmark | What | cocogrid | Baseline | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in sys.argv[1:] or every:
        for index, row in enumerate(importlib.import_module(f"benchmarks.bench_{name}").measure()):
            print(table_line("" if index else f"`{name}`", row), flush=True)


if __name__ == "__main__":
    main()
