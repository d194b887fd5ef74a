"""Prefect's command line, stopping when its standard input closes, so that it cannot outlive a killed parent."""

import os
import runpy
import signal
import sys
import threading
import time

GRACE_SECONDS = 15.0


def _stop_with_parent() -> None:
    # The descriptor itself, since a thread blocked in the buffered stream would hold up the interpreter's exit.
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
