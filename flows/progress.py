"""Show a sweep's progress in Prefect."""

import contextvars
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import cast
from uuid import UUID

import httpx
from prefect import get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact

from cocogrid.runs.execute import Progress

_EVERY_SECONDS = 5.0


@contextmanager
def published_progress() -> Iterator[Callable[[Progress], None]]:
    """Updates go out from a thread of their own, so that a slow or absent API never keeps workers waiting."""
    artifact = cast(UUID, create_progress_artifact(0.0, description="Units done"))
    logger, stopped = get_run_logger(), threading.Event()
    counts = (0, 0)

    def note(progress: Progress) -> None:
        nonlocal counts
        counts = progress.units_done, progress.units

    def publish(percent: float) -> None:
        with suppress(httpx.HTTPError):
            update_progress_artifact(artifact, percent)

    def follow() -> None:
        shown = 0
        while not stopped.wait(_EVERY_SECONDS):
            done, units = counts
            if done != shown:
                shown = done
                logger.info(f"{done:,} of {units:,} units done")
                publish(100 * done / units)

    follower = threading.Thread(target=contextvars.copy_context().run, args=(follow,), daemon=True)
    follower.start()
    try:
        yield note
    finally:
        stopped.set()
    follower.join()
    publish(100.0)
