"""What a worker's batch job runs: `dask worker` with the same arguments, kept private."""

import argparse
from pathlib import Path

import dask
from distributed.cli import dask_worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

from cocogrid.clusters.keys import remove_if_abandoned
from cocogrid.clusters.private import LEAN_SETTINGS, PrivateWorker, private_scratch


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False)
    parser.add_argument("scheduler")
    parser.add_argument("--key-folder", type=Path)
    parser.add_argument("--local-directory")
    own, arguments = parser.parse_known_args()
    if not {"--host", "--interface", "--listen-address"} & {argument.partition("=")[0] for argument in arguments}:
        # Dask would listen on every interface, and needs only the one that leads to the scheduler.
        arguments.append(f"--host={get_ip(get_address_host(own.scheduler))}")
    worker_class = f"--worker-class={PrivateWorker.__module__}.{PrivateWorker.__name__}"
    lean: dict[str, object] = {}
    dask.config.set(LEAN_SETTINGS, config=lean)
    dask.config.update_defaults(lean)  # the site's own settings stand
    try:
        with private_scratch(own.local_directory) as scratch:
            arguments += ["--no-dashboard", f"--local-directory={scratch}"]
            dask_worker.main([own.scheduler, worker_class, *arguments])
    finally:
        if own.key_folder:
            remove_if_abandoned(own.key_folder)


if __name__ == "__main__":
    main()
