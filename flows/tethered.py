"""Keep child processes from outliving a killed parent.

Run as a module, this is Prefect's server on the socket whose descriptor it is given. It stops when its standard
input closes.
"""

import os
import signal
import socket
import sys
import threading
import time

GRACE_SECONDS = 15.0
# In the environment of the runs of a runner that also owns their server.
OWN_SERVER = "COCOGRID_OWN_SERVER"


def exit_with_own_server() -> None:
    """A run that has lost its runner and its server would hold its locks for minutes, retrying the API."""
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if OWN_SERVER in os.environ:
        threading.Thread(target=watch, daemon=True).start()


def _stop_with_parent() -> None:
    # The descriptor itself, since a thread blocked in the buffered stream would hold up the interpreter's exit.
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def _serve(listener: socket.socket) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.Server(uvicorn.Config(create_app(final=True), log_level="warning")).run([listener])


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    _serve(socket.socket(fileno=int(sys.argv[1])))
