import os

import pytest

from tests.operations.processes import Processes


@pytest.fixture(scope="module", autouse=True)
def no_outside_services(tmp_path_factory):
    """Whatever Prefect or AWS account the developer has, these tests do not see it."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "FSSPEC_", "SLURM_"))]:
            patch.delenv(name)
        patch.setenv("PREFECT_HOME", str(home / "prefect"))
        patch.setenv("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", str(home / "absent"))
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(home / "absent"))
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started
