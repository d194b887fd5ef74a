"""Start real programs for a test, and make sure that none outlives it."""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress

import psutil
import pytest

# Generous, since nothing waits this long unless it has failed.
PATIENCE = 300
COCOGRID = (sys.executable, "-m", "cocogrid")
_MARK = "COCOGRID_TEST_PROCESSES"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        return placeholder.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Processes:
    """Programs with their output in files. They and their descendants are known by a mark in their environment."""

    def __init__(self, folder):
        self.folder = folder
        self.env = {_MARK: uuid.uuid4().hex}
        self._logs = {}

    def start(self, *command, env=None):
        log = self.folder / f"process-{len(self._logs)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self.folder,
                env=os.environ | self.env | (env or {}),
                start_new_session=True,
            )
        self._logs[process] = log
        return process

    def output(self, process):
        return self._logs[process].read_text(errors="replace")

    def finish(self, process, code=0):
        """Wait for the expected exit code, and return the output."""
        self.wait_for(lambda: process.poll() is not None)
        assert process.returncode == code, self.output(process)
        return self.output(process)

    def run(self, *command, env=None, code=0):
        return self.finish(self.start(*command, env=env), code)

    def wait_for(self, condition, *needed):
        """The first true value of `condition`. Fails, with all output, if a `needed` process ends first."""
        deadline = time.monotonic() + PATIENCE
        while True:
            given_up = time.monotonic() > deadline or any(process.poll() is not None for process in needed)
            if value := condition():
                return value
            if given_up:
                pytest.fail("\n".join(f"--- {each.args}\n{self.output(each)[-4000:]}" for each in self._logs))
            time.sleep(0.05)

    def alive(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get(_MARK) == self.env[_MARK]:
                    found.append(process)
        return found

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for process in self._logs:
            process.kill()
            process.wait()
        while left := self.alive():
            for process in left:
                with suppress(psutil.Error):
                    process.kill()
            time.sleep(0.05)
