"""Tell a person at the terminal, or a log, how a run is going."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from rich import progress as bars
from rich.console import Console

from cocogrid.cli.console import say
from cocogrid.core.units import show_count
from cocogrid.runs.claim import Run
from cocogrid.runs.execute import Progress
from cocogrid.runs.path import Observer

_LOG_SECONDS = 10.0


class Terminal(Observer):
    def say(self, message: str) -> None:
        say(message)

    def started(self, run: Run) -> None:
        _announce(run)

    def following(self) -> AbstractContextManager[Callable[[Progress], None]]:
        return _progress_bar()


def _announce(run: Run) -> None:
    spec, left, total = run.plan.spec, run.work.units_left, run.manifest.unit_count
    shape = " x ".join(f"{len(axis.labels):,} {axis.name}" for axis in spec.axes)
    cells, units = show_count(spec.cell_count, "cell"), show_count(total, "unit")
    say(f"{spec.model.name}: {cells}{f' ({shape})' if shape else ''} in {units}")
    if run.is_intact:
        say("The cube is already complete and sound; nothing to compute.")
    elif run.work.damage:
        say(f"Repairing: {run.work.damage[0]}; {left:,} of {units} to compute.")
    elif left < total:
        say(f"Resuming: {total - left:,} of {units} done, {left:,} to compute.")


@contextmanager
def _progress_bar() -> Iterator[Callable[[Progress], None]]:
    """A live bar on a terminal; elsewhere a line now and then, and the bar's last state."""
    console = Console(stderr=True)
    clock = bars.TimeRemainingColumn(elapsed_when_finished=True)
    columns = (bars.BarColumn(), bars.TaskProgressColumn(), bars.MofNCompleteColumn(), "units", clock)
    bar = bars.Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False)
    task, logged = bar.add_task("sweep"), time.monotonic()

    def update(progress: Progress) -> None:
        nonlocal logged
        bar.update(task, total=progress.units, completed=progress.units_done)
        bar.start()
        if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            say(f"{progress.units_done:,} of {show_count(progress.units, 'unit')} done")

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
