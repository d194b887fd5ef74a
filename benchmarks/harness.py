"""What benchmarks share. Each `bench_*.py` has a `measure()` that returns rows; `python -m benchmarks` prints them."""

import time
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


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Least processor time over several calls, which hides compilation and other load on the machine."""

    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))
