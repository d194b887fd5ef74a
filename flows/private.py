"""What a user's own Prefect servers keep in Prefect's home: their password, and the port of each schedule's."""

import json
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from cocogrid.core.errors import InputError
from cocogrid.core.notices import inform
from cocogrid.flows.configured import prefect_home

HOST = "127.0.0.1"
_CHOSEN_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def own_folder() -> Path:
    folder = prefect_home().absolute() / "cocogrid"
    try:
        prefect_home().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder} ({error.strerror}); set PREFECT_HOME to a folder of yours") from None
    return folder


def password_source() -> str:
    return f"${_CHOSEN_PASSWORD}" if os.environ.get(_CHOSEN_PASSWORD) else str(own_folder() / "password")


def password() -> str:
    """As Prefect takes it: a user's name, a colon and a secret."""
    if chosen := os.environ.get(_CHOSEN_PASSWORD):
        return chosen
    path = Path(password_source())
    path.touch(mode=0o600)
    if not path.read_text().strip():
        # If two commands both add a line, both go by the first.
        with path.open("a") as file:
            file.write(f"cocogrid:{secrets.token_urlsafe(24)}\n")
    return path.read_text().split()[0]


def listen(schedule: str | None, port: int | None) -> socket.socket:
    """A socket for a server. A schedule's has the port that it had last time, unless another is given."""
    if schedule is None:
        return socket.create_server((HOST, 0))
    note = own_folder() / f"{schedule}.json"
    wanted = port or _read(note).get("port", 0)
    try:
        listener = socket.create_server((HOST, wanted))
    except OSError as error:
        if port:
            raise InputError(f"port {port} cannot be used ({os.strerror(error.errno or 0)}); give another") from None
        listener = socket.create_server((HOST, 0))
        inform(f"This schedule's port, {wanted}, is taken, so its server moves to another.")
        if _is_held_by_its_owner(_read(note)):  # the same schedule is running already, and keeps its port
            return listener
    note.write_text(json.dumps({"port": listener.getsockname()[1], "pid": os.getpid()}))
    return listener


def running_servers() -> list[str]:
    """The API addresses of this user's schedules' servers on this machine."""
    notes = map(_read, sorted((prefect_home() / "cocogrid").glob("*.json")))
    return [f"http://{HOST}:{note['port']}/api" for note in notes if _is_held_by_its_owner(note)]


def _is_held_by_its_owner(note: dict[str, int]) -> bool:
    """Anyone may have taken the port of a server that has stopped, and must not be sent the password."""
    with suppress(psutil.Error, KeyError):
        process = psutil.Process(note["pid"])
        ports = [each.laddr.port for each in process.net_connections() if each.status == psutil.CONN_LISTEN]
        return process.username() == psutil.Process().username() and note["port"] in ports
    return False


def _read(note: Path) -> dict[str, int]:
    try:
        return {key: int(value) for key, value in json.loads(note.read_text()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
