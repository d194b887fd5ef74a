"""The Prefect API to work with: the configured one, or else a server of our own on loopback, behind a password."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from urllib.parse import urlsplit

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from cocogrid.core.errors import RunError
from cocogrid.flows import private, tethered
from cocogrid.flows.configured import configured_api

START_SECONDS = 300.0
_DRAIN_SECONDS = 30.0


@contextmanager
def prefect_api(
    say: Callable[[str], None],
    *,
    schedule: str | None = None,
    port: int | None = None,
    last_words: Callable[[str], None] = lambda message: None,
) -> Iterator[None]:
    """Within this, Prefect talks to an API that is known to answer. A schedule's own server has a dashboard."""
    if configured_api():
        with running_api():
            require_answer()
            yield
        return
    say("No Prefect API is configured, so a Prefect server starts on loopback; it stops when this command does.")
    with private.listen(schedule, port) as listener, _Server(listener, bool(schedule), say, last_words) as server:
        say(f"Prefect's API is at {server.address}/api")
        if schedule:
            say(f"Its dashboard is at {server.address}, and its password is in {private.password_source()}")
        with _signed_in(f"{server.address}/api"), environment({tethered.OWN_SERVER: server.address}):
            try:
                yield
            finally:
                # Logs and task states travel in the background, and must arrive while the server is there.
                APILogWorker.drain_all(timeout=_DRAIN_SECONDS)
                EventsWorker.drain_all(timeout=_DRAIN_SECONDS)


def running_api() -> AbstractContextManager[None]:
    """Talk to the configured API, or else to a running schedule's own. Only to the latter is the password added."""
    own, configured = private.running_servers(), (configured_api() or "").rstrip("/")
    address = configured.replace("//localhost:", f"//{private.HOST}:") or next(iter(own), None)
    return _signed_in(address) if address and address in own else nullcontext()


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
            "PREFECT_API_URL and its key or PREFECT_API_AUTH_STRING"
        ) from None


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """For the processes that are started within this."""
    before = {name: os.environ[name] for name in variables.keys() & os.environ.keys()}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _signed_in(api: str) -> Iterator[None]:
    password = private.password()
    # A proxy must neither see the password nor be asked for our loopback.
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), private.HOST]))
    with (
        temporary_settings({PREFECT_API_URL: api, PREFECT_API_AUTH_STRING: password}),
        environment({"PREFECT_API_URL": api, "PREFECT_API_AUTH_STRING": password, "no_proxy": direct}),
    ):
        yield


class _Server:
    """A real Prefect server, on the database in Prefect's home, which is started again if it dies.

    This process keeps the socket. Requests then wait for a restart, and nobody else can take the port meanwhile.
    """

    def __init__(
        self, listener: socket.socket, ui: bool, say: Callable[[str], None], last_words: Callable[[str], None]
    ) -> None:
        port = listener.getsockname()[1]
        self.address = f"http://{private.HOST}:{port}"
        self._listener, self._say, self._last_words = listener, say, last_words
        self._turn, self._is_wanted = threading.Lock(), True
        self._environment = {
            "PREFECT_UI_STATIC_DIRECTORY": str(private.own_folder() / "ui"),  # by default, in the installed package
            **os.environ,
            "PREFECT_SERVER_API_AUTH_STRING": private.password(),
            "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"{self.address},http://localhost:{port}",
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_SERVER_UI_ENABLED": str(ui),
            "PREFECT_SERVER_UI_API_URL": f"{self.address}/api",
        }

    def __enter__(self) -> "_Server":
        self._start()
        threading.Thread(target=self._keep_up, daemon=True).start()
        return self

    def __exit__(self, *failure: object) -> None:
        with self._turn:
            self._is_wanted = False
            self._process.communicate()  # closes its input, at which it stops

    def _start(self) -> None:
        descriptor, deadline = self._listener.fileno(), time.monotonic() + START_SECONDS
        with tempfile.TemporaryFile("w+", errors="replace") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", tethered.__name__, str(descriptor)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=self._environment,
                pass_fds=[descriptor],
                umask=0o077,  # the database holds secrets
                start_new_session=True,  # Ctrl-C reaches it only through us, once runs have recorded how they ended
            )
            while not self._is_healthy():
                if self._process.poll() is not None or time.monotonic() > deadline:
                    self._process.kill()
                    log.seek(0)
                    last = log.read().strip().rpartition("\n")[2]
                    raise RunError(f"the Prefect server did not start ({last}); `prefect server start` shows more")

    def _is_healthy(self) -> bool:
        try:
            return httpx.get(f"{self.address}/api/health", timeout=2, trust_env=False, verify=False).is_success
        except httpx.HTTPError:
            return False

    def _keep_up(self) -> None:
        while True:
            code = self._process.wait()
            with self._turn:
                if not self._is_wanted:
                    return
                self._say(f"The Prefect server died with status {code}, and is started again.")
                try:
                    self._start()
                except (RunError, OSError) as error:
                    self._say(f"error: {error}")
                    self._last_words(str(error))
                    os._exit(1)  # Prefect would go on trying for minutes
