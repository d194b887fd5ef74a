"""`dask scheduler` and `dask worker` as processes of their own, over TLS on loopback."""

import json
import sys

from distributed import Client, Security

from cocogrid.clusters.description import read_cluster
from cocogrid.clusters.remote import security_from

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def write_certificate(folder):
    fresh = Security.temporary()
    (folder / "cert.pem").write_text(fresh.tls_client_cert)
    (folder / "key.pem").write_text(fresh.tls_client_key)


def write_cluster(folder, scheduler_file, wait=300):
    path = folder / "cluster.toml"
    path.write_text(f"""
        scheduler_file = "{scheduler_file}"
        wait = {wait}
        tls = {{ ca_file = "cert.pem", cert = "cert.pem", key = "key.pem" }}
    """)
    return path


class Dask:
    def __init__(self, processes, env=None):
        folder = self.folder = processes.folder
        write_certificate(folder)
        self.file = folder / "scheduler.json"
        self.cluster = write_cluster(folder, self.file)
        self.options = [*LOOPBACK, "--scheduler-file", self.file, "--protocol", "tls"]
        for flag, name in (("--tls-ca-file", "cert.pem"), ("--tls-cert", "cert.pem"), ("--tls-key", "key.pem")):
            self.options += [flag, folder / name]
        self.scheduler = processes.start(sys.executable, "-m", "dask", "scheduler", "--port", 0, *self.options, env=env)
        processes.wait_for(lambda: self.file.exists() and self.file.read_text().endswith("}"), self.scheduler)

    def worker(self, processes, env=None):
        command = (sys.executable, "-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *self.options)
        worker = processes.start(*command, env=env)
        processes.wait_for(lambda: "Registered to" in processes.output(worker), worker)
        return worker

    def client(self):
        security = security_from(read_cluster(str(self.cluster)).tls)
        return Client(json.loads(self.file.read_text())["address"], security=security, set_as_default=False)
