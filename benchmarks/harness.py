"""What benchmarks share. Each `bench_*.py` has a `measure()` that returns rows; `python -m benchmarks` prints them."""

import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    name: str
    ours: float
    baseline: float
    unit: str  # of both figures, such as "s/cell"
    baseline_name: str
    target: float | None = None  # the least ratio aimed for
    lower_is_better: bool = True

    @property
    def ratio(self) -> float:
        return self.baseline / self.ours if self.lower_is_better else self.ours / self.baseline


def against_budget(name: str, ours: float, allowed: float, unit: str = "s") -> Row:
    return Row(name, ours, allowed, unit, "allowed", target=1)


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Least processor time over several calls, which hides compilation and other load on the machine."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def wall_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timeit.repeat(work, repeat=repeats, number=1))
