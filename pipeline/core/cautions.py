"""Count the cells that fall into a model's pitfalls."""

import math
import threading
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from cocogrid.core.declaration import Model, Pitfall
from cocogrid.core.units import show_count
from cocogrid.kernels.status import ANSWERED


@dataclass
class _Check:
    pitfall: Pitfall
    names: list[str]  # that it gets to read
    statuses: list[str]  # of which one, if there are any, must be an answer for a cell to count
    count: int = 0


class Tally:
    """Takes cells by the block, from any thread. `known` names what can be read, and `shown` the results looked at."""

    def __init__(self, model: Model, known: Container[str], shown: Iterable[str]) -> None:
        self._model, shown = model, set(shown)
        stages = [stage for stage in model.stages if shown.intersection((*stage.variables, stage.status_name))]
        self._checks: list[_Check] = []
        for pitfall in model.pitfalls:
            concerned = pitfall.stages or self._last_stage_read(pitfall)
            statuses = [stage.status_name for stage in stages if stage.name in concerned or not concerned]
            hidden = model.variables.keys() - shown if pitfall.shown_only else ()
            names = [name for name in pitfall.reads if name in known and name not in hidden]
            if statuses and names and pitfall.can_read(names):
                # A cell without an answer misleads nobody. A pitfall that reads results sees that for itself.
                reads_results = not model.by_name.keys() >= set(names)
                self._checks.append(_Check(pitfall, names, [] if reads_results else statuses))
        self.cells, self._turn = 0, threading.Lock()

    def _last_stage_read(self, pitfall: Pitfall) -> list[str]:
        read = set(pitfall.reads)
        return [each.name for each in self._model.stages if read & {*each.variables, each.status_name}][-1:]

    @property
    def reads(self) -> set[str]:
        return {name for check in self._checks for name in (*check.names, *check.statuses)}

    def add(self, read: Callable[[str], np.ndarray], shape: tuple[int, ...], among: np.ndarray | None = None) -> None:
        """`read` gives a name's values, which broadcast to `shape`. So does `among`, the cells that count."""

        def count(cells: np.ndarray) -> int:
            cells = cells if among is None else cells & among
            return int(np.count_nonzero(cells)) * (math.prod(shape) // cells.size)

        with self._turn:
            self.cells += count(np.array(True))
        for check in self._checks:
            fallen = check.pitfall.holds(read, check.names)
            if not fallen.any():
                continue
            if check.statuses:
                fallen = fallen & reduce(np.logical_or, (np.isin(read(name), ANSWERED) for name in check.statuses))
            with self._turn:
                check.count += count(fallen)

    def messages(self, *, counted: bool = True, partial: bool = False) -> list[str]:
        """One for each pitfall met. `partial` admits that further cells were not looked at."""
        cells = f"{'the first ' if partial else ''}{show_count(self.cells, 'cell')}"
        return [
            check.pitfall.text + (f". Found in {check.count:,} of {cells}" if counted else "")
            for check in self._checks
            if check.count
        ]
