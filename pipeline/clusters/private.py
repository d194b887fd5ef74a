"""Dask's servers, fit for a machine that others use: a throwaway certificate, no HTTP port, no shared import path."""

import datetime
import gc
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Nanny, Scheduler, Security, Worker

LEAN_SETTINGS: dict[str, Any] = {
    # Dask's watch on itself wakes each process up to a hundred times a second, on cores that the kernels need.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    # With Dask's own setting, each of a unit's arrays is handed back to the system and faulted in again page by page.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
}


class _Private:
    local_directory: str

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        # Dask puts its scratch folder there for uploaded code, and does not always take it off again.
        with suppress(ValueError):
            sys.path.remove(self.local_directory)

    def start_http_server(self, *args: Any, **options: Any) -> None:
        """Even with no dashboard, Dask would show logs, tasks and stacks to anyone, outside TLS."""


class PrivateScheduler(_Private, Scheduler):
    pass


class PrivateNanny(_Private, Nanny):
    pass


class PrivateWorker(_Private, Worker):
    async def close(self, timeout: float = 5, **options: Any) -> str | None:  # type: ignore[override]
        """Waits for a running task as briefly as a nanny would, since a first compile can take a minute."""
        if self.nanny:
            gc.freeze()  # the process is about to end, and would first spend a while looking for cycles
        return await super().close(timeout, **options)


@contextmanager
def private_scratch(within: str | None = None) -> Iterator[str]:
    """Dask's own scratch folder has a name that anyone can take first, and Python imports from it."""
    if within := within or dask.config.get("temporary-directory", None):
        Path(within).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="cocogrid-", dir=within, ignore_cleanup_errors=True) as folder:
        yield folder


def throwaway_security() -> Security:
    """As `Security.temporary`, whose RSA key takes longer to make and to load than a small sweep does to run."""
    # Imported here, to keep a worker's start short.
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "cocogrid")])
    begins = now - datetime.timedelta(days=1)  # a node's clock may be behind
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, begins, now + datetime.timedelta(days=365))
    pem = serialization.Encoding.PEM
    certificate = unsigned.sign(key, hashes.SHA256()).public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode()
    return one_certificate(certificate, certificate, secret)


def one_certificate(authority: str, certificate: str, key: str) -> Security:
    """The same for client, scheduler and workers. Each is a file's path, or its text."""
    roles = ("client", "scheduler", "worker")
    pairs = {f"tls_{role}_{part}": value for role in roles for part, value in (("cert", certificate), ("key", key))}
    return Security(require_encryption=True, tls_ca_file=authority, **pairs)
