"""Time whole commands as a user runs them, start-up included."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.bench_structural import RANGES
from tests.helpers import write_spec


@dataclass(frozen=True)
class Usage:
    seconds: float
    client_megabytes: float
    largest_megabytes: float  # of any one process


def structural_spec(folder: Path, output: str, lengths: Mapping[str, int], **keys: int) -> Path:
    """A spec for one output, with this many points along each of the benchmarks' ranges."""
    grid = {name: {"start": start, "stop": stop, "num": lengths[name]} for name, (start, stop) in RANGES.items()}
    return write_spec(folder / "spec.toml", model="structural", outputs=[output], grid=grid, **keys)


def run_command(*arguments: object, **environment: str) -> Usage:
    """Run `cocogrid` with these arguments, watching its memory five times a second."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "cocogrid", *map(str, arguments)]
    quiet = subprocess.DEVNULL
    client = psutil.Popen(command, env=os.environ | environment, stdout=quiet, stderr=quiet)
    own, largest = 0, 0
    while True:
        try:
            code = client.wait(timeout=0.2)
            break
        except psutil.TimeoutExpired:
            with suppress(psutil.Error):
                own = max(own, client.memory_info().rss)
                largest = max(largest, own, *(child.memory_info().rss for child in client.children(recursive=True)))
    if code:
        raise subprocess.CalledProcessError(code, command)
    return Usage(time.perf_counter() - began, own / 1e6, largest / 1e6)
