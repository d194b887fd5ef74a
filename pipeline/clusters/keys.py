"""A run's throwaway certificate on the shared disk, where its workers' jobs read it.

A run that is killed cannot delete it. So its workers do that as they end, and failing them the next run.
"""

import os
import shutil
import socket
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from distributed import Security
from distributed.comm import get_address_host_port

from cocogrid.core.errors import InputError

_PREFIX = ".cocogrid-tls-"
_OWNER = "scheduler"  # a file with its address


@dataclass(frozen=True)
class KeyFolder:
    path: Path
    scheduler: str
    security: Security

    def worker_arguments(self) -> list[str]:
        cert, key = self.path / "cert.pem", self.path / "key.pem"
        return [f"--key-folder={self.path}", f"--tls-ca-file={cert}", f"--tls-cert={cert}", f"--tls-key={key}"]

    def ensure(self) -> None:
        """Write it unless it is there. A node that cannot reach the scheduler may have taken it for abandoned."""
        if not self.path.exists():
            pem = self.security.get_tls_config_for_role("worker")
            self.path.mkdir(mode=0o700)
            (self.path / _OWNER).write_text(self.scheduler)
            (self.path / "cert.pem").write_text(pem["cert"])
            (self.path / "key.pem").touch(mode=0o600)
            (self.path / "key.pem").write_text(pem["key"])


@contextmanager
def key_folder(within: Path, scheduler: str, security: Security) -> Iterator[KeyFolder]:
    if not within.is_dir():
        raise InputError(f"shared_temp_directory: there is no folder {within}")
    for earlier in within.glob(f"{_PREFIX}*"):
        remove_if_abandoned(earlier)
    folder = KeyFolder(within / f"{_PREFIX}{uuid.uuid4().hex}", scheduler, security)
    try:
        folder.ensure()
        yield folder
    finally:
        shutil.rmtree(folder.path, ignore_errors=True)


def remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError, ValueError):
        if folder.lstat().st_uid == os.getuid() and not _is_listening((folder / _OWNER).read_text()):
            shutil.rmtree(folder)


def _is_listening(address: str) -> bool:
    try:
        socket.create_connection(get_address_host_port(address), timeout=3).close()
    except OSError:
        return False
    return True
