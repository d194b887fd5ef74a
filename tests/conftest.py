import os
import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
# A developer's own Prefect API would otherwise track every test's run.
os.environ["PREFECT_PROFILES_PATH"] = os.devnull
os.environ.pop("PREFECT_API_URL", None)
os.environ.pop("PREFECT_PROFILE", None)
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

# Seeded, and with no deadline because a first call compiles.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
# Hypothesis also draws literals from whatever modules are loaded, which would tie examples to the tests' order.
providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A folder's tests share a process, so that their kernels are compiled once and not by every worker."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(item.path.parent.name))


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command line in this process, which spares each test the imports."""
    from cocogrid.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["cocogrid", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as stopped:
            main()
        signal.signal(signal.SIGTERM, handler)
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def client():
    """A real Dask cluster of two threads, shared by the tests."""
    from cocogrid.clusters.local import local_client

    with local_client(2, processes=False) as connected:
        yield connected
