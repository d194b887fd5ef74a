"""Connect to a Dask scheduler that someone else runs."""

import asyncio
import logging
import ssl
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, Security
from distributed.comm import connect
from distributed.versions import VersionMismatchWarning

from cocogrid.clusters.connection import Connection
from cocogrid.clusters.description import Certificates, Scheduler
from cocogrid.clusters.private import one_certificate
from cocogrid.core.errors import InputError, RunError

CONNECT_SECONDS = 15.0


def security_from(certificates: Certificates) -> Security:
    """One certificate serves the client and, on a job queue, the scheduler and workers too."""
    files = certificates.ca_file, certificates.cert, certificates.key or certificates.cert
    return _usable(one_certificate(*map(str, files)))


def _usable(security: Security) -> Security:
    try:
        security.get_connection_args("client")
    except OSError as error:
        raise InputError(
            f"the TLS files cannot be used ({error}); they must be in PEM format, and the key must be the certificate's"
        ) from None
    return security


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection. The run reports those that matter, with a remedy."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # the kernel hash is the check that counts
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def way_in(scheduler: Scheduler) -> tuple[str, Security]:
    """The scheduler's full address, and the security that goes with it."""
    address = scheduler.current_address()
    # Without a [tls] table, Dask's own configuration may name the certificates.
    security = security_from(scheduler.tls) if scheduler.tls else _usable(Security())
    if "://" not in address:
        address = f"{'tls' if security.require_encryption else 'tcp'}://{address}"
    if address.startswith("tcp://") and security.require_encryption:
        raise InputError(f"TLS is required, but {address} is not encrypted; use a tls:// address")
    if address.startswith("tls://") and not security.get_tls_config_for_role("client")["cert"]:
        raise InputError(f"{address} needs certificates; give --cluster a TOML file with the address and a [tls] table")
    return address, security


@contextmanager
def connect_to_scheduler(scheduler: Scheduler) -> Iterator[Connection]:
    address, security = way_in(scheduler)
    with quiet_dask():
        try:
            timeout = min(scheduler.wait, CONNECT_SECONDS)
            asyncio.run(_greet(address, security, timeout))
            client = Client(address, security=security, timeout=timeout, set_as_default=False)
        except (OSError, ImportError) as error:
            raise RunError(f"cannot reach a Dask scheduler at {address}; {_remedy(error)}") from None
        with client:
            yield Connection(client)


async def _greet(address: str, security: Security, timeout: float) -> None:
    """A client would wait for ever on a port that accepts the connection and then says nothing."""
    async with asyncio.timeout(1.5 * timeout):
        comm = await connect(address, timeout=timeout, **security.get_connection_args("client"))
        await comm.close()


def _remedy(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause:
        return "its certificate is not signed by the ca_file, or has expired"
    return "check that it is running, that this is its port and not the dashboard's, and that both sides agree on TLS"
