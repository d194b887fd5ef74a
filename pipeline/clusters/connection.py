"""What a run asks of a cluster, and what it gets."""

from collections.abc import Callable
from typing import NamedTuple

from distributed import Client


class Demand(NamedTuple):
    units: int
    core_seconds: float  # a rough figure


class Connection(NamedTuple):
    client: Client
    # Called every second or so with the number of units left, so that the cluster can keep up its workers.
    tend: Callable[[int], None] = lambda units: None
