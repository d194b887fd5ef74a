"""Run the named benchmarks, or all, and print one Markdown table: `python -m benchmarks [structural ...]`."""

import importlib
import sys
from pathlib import Path

from benchmarks.harness import Row


def table_line(row: Row) -> str:
    verdict = "" if row.target is None else f"{row.target:g} {'met' if row.ratio >= row.target else 'MISSED'}"
    figures = (f"{row.ours:.3g} {row.unit}", f"{row.baseline:.3g} {row.baseline_name}", f"{row.ratio:.3g}")
    return "| " + " | ".join((row.name, *figures, verdict)) + " |"


def main() -> None:
    every = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    print("| Benchmark | cocogrid | Baseline | Ratio | Target |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or every:
        for row in importlib.import_module(f"benchmarks.bench_{name}").measure():
            print(table_line(row), flush=True)


if __name__ == "__main__":
    main()
