"""What someone else on the machine finds of a run's cluster."""

import asyncio
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Security
from distributed.core import rpc

from cocogrid.clusters.local import local_client
from cocogrid.clusters.private import one_certificate, throwaway_security
from tests.operations.sweeps import assert_holds_its_sweep, write_spec


def listening_ports():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in family for each in process.net_connections() if each.status == "LISTEN"]
    return {f"{each.laddr.ip}:{each.laddr.port}" for each in sockets}


def answers(address, security):
    async def ask():
        async with rpc(address, timeout=0.5, connection_args=security.get_connection_args("client")) as server:
            return await asyncio.wait_for(server.identity(), 60)

    try:
        return "type" in asyncio.run(ask())
    except OSError:
        return False


@pytest.mark.parametrize("processes", [False, pytest.param(True, marks=pytest.mark.integration)])
def test_every_port_is_on_loopback_and_refuses_all_but_the_run_s_certificate(processes):
    before, path = listening_ports(), list(sys.path)
    with local_client(1, processes=processes) as client:
        [worker] = client.scheduler_info()["workers"].values()
        servers = {client.scheduler.address, *client.nthreads(), *filter(None, [worker["nanny"]])}
        assert {f"tls://{port}" for port in listening_ports() - before} == servers  # so none speaks HTTP
        other = throwaway_security()
        trusting = one_certificate(client.security.tls_ca_file, other.tls_client_cert, other.tls_client_key)
        for address in servers:
            assert address.startswith("tls://127.0.0.1:")
            assert not answers(address.replace("tls", "tcp"), Security())
            assert not answers(address, trusting)
            assert client.sync(client.rpc(address).identity)["type"]
        [own_path] = client.run(lambda: sys.path).values()
        assert not [entry for entry in own_path if "dask-scratch-space" in entry]
    assert sys.path == path


@pytest.mark.integration
def test_worker_processes_import_nothing_from_the_current_folder_or_dask_s_scratch_space(processes, tmp_path):
    for folder in (tmp_path, tmp_path / "dask-scratch-space"):
        folder.mkdir(exist_ok=True)
        for module in ("pickle", "numba", "zarr"):
            (folder / f"{module}.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    spec = write_spec(tmp_path, units=150)
    command = Path(sys.executable).with_name("cocogrid")
    processes.run(command, "run", spec, "--out", "cube", "--workers", 1, env={"TMPDIR": str(tmp_path)})
    assert not (tmp_path / "imported").exists()
    assert_holds_its_sweep(tmp_path / "cube", spec)
