"""The Prefect API to work with: the configured one, or else a server of our own on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from cocogrid.core.errors import RunError
from cocogrid.flows import tethered
from cocogrid.flows.configured import configured_api

START_SECONDS = 300.0
_DRAIN_SECONDS = 30.0
_HOST = "127.0.0.1"


@contextmanager
def prefect_api(say: Callable[[str], None], *, ui: bool = False) -> Iterator[None]:
    """Within this, Prefect talks to an API that is known to answer."""
    if configured_api():
        require_answer()
        yield
        return
    say("No Prefect API is configured, so a Prefect server starts on loopback; it stops when this command does.")
    with own_server(ui=ui) as address, temporary_settings({PREFECT_API_URL: f"{address}/api"}):
        say(f"Prefect's {f'dashboard is at {address} and its ' if ui else ''}API is at {address}/api")
        os.environ[tethered.OWN_SERVER] = address
        try:
            yield
        finally:
            del os.environ[tethered.OWN_SERVER]
            # Logs and task states travel in the background, and must arrive while the server is there.
            APILogWorker.drain_all(timeout=_DRAIN_SECONDS)
            EventsWorker.drain_all(timeout=_DRAIN_SECONDS)


def require_answer() -> None:
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": 15.0}) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError, ValueError) as error:
        # Only the host is named, because the address and the error's text may hold a password.
        host = urlsplit(configured_api() or "").netloc.rpartition("@")[2]
        cause = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else type(error).__name__
        raise RunError(
            f"the configured Prefect API at {host} does not answer ({cause}); start it, or correct or unset "
            "PREFECT_API_URL and its key"
        ) from None


@contextmanager
def own_server(*, ui: bool = False) -> Iterator[str]:
    """Run a real Prefect server, on the database in Prefect's home, and yield its address."""
    with socket.create_server((_HOST, 0)) as placeholder:
        port = placeholder.getsockname()[1]
    address = f"http://{_HOST}:{port}"
    options = ["--host", _HOST, "--port", str(port), "--analytics-off", "--ui" if ui else "--no-ui"]
    command = [sys.executable, "-P", "-m", tethered.__name__, "server", "start", *options]
    # In its own session, Ctrl-C reaches it only through us, once the runs have recorded how they ended.
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True) as server,
    ):
        deadline = time.monotonic() + START_SECONDS
        while not _is_healthy(address):
            if server.poll() is not None or time.monotonic() > deadline:
                log.seek(0)
                last = log.read().strip().rpartition("\n")[2]
                raise RunError(f"the Prefect server did not start ({last}); `prefect server start` shows more")
            time.sleep(0.25)
        yield address


def _is_healthy(address: str) -> bool:
    try:
        return httpx.get(f"{address}/api/health", trust_env=False, verify=False).is_success
    except httpx.HTTPError:
        return False
