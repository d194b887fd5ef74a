"""Time whole commands as a user runs them, start-up included."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Usage:
    seconds: float
    client_cpu_seconds: float
    client_megabytes: float
    largest_megabytes: float  # of any one process


def write_spec(path: Path, outputs: list[str], grid: Mapping[str, tuple[float, float, int]], **keys: int) -> Path:
    """A `structural` spec whose axes are given as (start, stop, num)."""
    lines = ['model = "structural"', f"outputs = {json.dumps(outputs)}", *(f"{k} = {v}" for k, v in keys.items())]
    axes = (f"{name} = {{ start = {start}, stop = {stop}, num = {num} }}" for name, (start, stop, num) in grid.items())
    path.write_text("\n".join([*lines, "[grid]", *axes]))
    return path


def run_command(*arguments: object, **environment: str) -> Usage:
    """Run `cocogrid` with these arguments, watching its memory five times a second."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "cocogrid", *map(str, arguments)]
    quiet = subprocess.DEVNULL
    client = psutil.Popen(command, env=os.environ | environment, stdout=quiet, stderr=quiet)
    own, largest, cpu = 0, 0, 0.0
    while True:
        try:
            code = client.wait(timeout=0.2)
            break
        except psutil.TimeoutExpired:
            with suppress(psutil.Error):
                own, cpu = max(own, client.memory_info().rss), sum(client.cpu_times()[:2])
                largest = max(largest, own, *(child.memory_info().rss for child in client.children(recursive=True)))
    if code:
        raise subprocess.CalledProcessError(code, command)
    return Usage(time.perf_counter() - began, cpu, own / 1e6, largest / 1e6)
