"""Count the cells that fall into a model's pitfalls."""

import math
from collections.abc import Callable, Container, Iterable
from functools import reduce

import numpy as np

from cocogrid.core.declaration import Model, Pitfall
from cocogrid.core.units import show_count
from cocogrid.kernels.status import ANSWERED


class Tally:
    """Takes the cells a block at a time. `known` names what can be read, and `shown` the results being looked at."""

    def __init__(self, model: Model, known: Container[str], shown: Iterable[str]) -> None:
        self._model, self._known = model, known
        shown = set(shown)
        stages = [stage for stage in model.stages if shown.intersection((*stage.variables, stage.status_name))]
        # Per pitfall, the statuses of the shown stages that it concerns.
        self._statuses: dict[Pitfall, list[str]] = {}
        for pitfall in model.pitfalls:
            concerned = pitfall.stages or self._last_stage_read(pitfall)
            statuses = [stage.status_name for stage in stages if stage.name in concerned or not concerned]
            if statuses and pitfall.can_read(known):
                self._statuses[pitfall] = statuses
        self._counts = dict.fromkeys(self._statuses, 0)
        self.cells = 0

    def _last_stage_read(self, pitfall: Pitfall) -> list[str]:
        read = set(pitfall.reads)
        return [each.name for each in self._model.stages if read & {*each.variables, each.status_name}][-1:]

    @property
    def reads(self) -> set[str]:
        names = (name for pitfall, statuses in self._statuses.items() for name in (*pitfall.reads, *statuses))
        return {name for name in names if name in self._known}

    def add(self, read: Callable[[str], np.ndarray], shape: tuple[int, ...], among: np.ndarray | None = None) -> None:
        """`read` gives a name's values, which broadcast to `shape`. So does `among`, the cells that count."""

        def count(cells: np.ndarray) -> int:
            cells = cells if among is None else cells & among
            return int(np.count_nonzero(cells)) * (math.prod(shape) // cells.size)

        self.cells += count(np.array(True))
        for pitfall, statuses in self._statuses.items():
            fallen = pitfall.holds(read, self._known)
            if not fallen.any():
                continue
            # A cell without an answer misleads nobody. A pitfall that reads results sees that for itself.
            if all(name in self._model.by_name for name in pitfall.reads if name in self._known):
                fallen = fallen & reduce(np.logical_or, (np.isin(read(name), ANSWERED) for name in statuses))
            self._counts[pitfall] += count(fallen)

    def messages(self, *, counted: bool = True, partial: bool = False) -> list[str]:
        """One for each pitfall met. `partial` admits that further cells were not looked at."""
        cells = f"{'the first ' if partial else ''}{show_count(self.cells, 'cell')}"
        return [
            f"{pitfall.text}. Found in {count:,} of {cells}" if counted else pitfall.text
            for pitfall, count in self._counts.items()
            if count
        ]
