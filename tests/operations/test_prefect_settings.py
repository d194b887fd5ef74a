import sys

import pytest

from tests.operations.processes import COCOGRID, free_port
from tests.operations.sweeps import write_spec

ASK = """
import sys
from cocogrid.flows.configured import configured_api
print(configured_api(), "prefect" in sys.modules)
"""
URL = "http://127.0.0.1:1/api"


def test_with_no_sign_of_an_api_prefect_is_not_even_imported(processes):
    (processes.folder / "pyproject.toml").write_text('[project]\ndependencies = ["prefect"]')
    assert processes.run(sys.executable, "-c", ASK).split() == ["None", "False"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("profiles.toml", f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{URL}"'),
        (".env", f"PREFECT_API_URL={URL}"),
        ("prefect.toml", f'api.url = "{URL}"'),
        ("pyproject.toml", f'[tool.prefect]\napi.url = "{URL}"'),
    ],
)
def test_an_api_is_found_wherever_prefect_looks(processes, name, text):
    (processes.folder / name).write_text(text)
    assert URL in processes.run(sys.executable, "-c", ASK, env={"PREFECT_HOME": str(processes.folder)})


@pytest.mark.integration
def test_an_api_that_does_not_answer_gives_a_message_without_its_password(processes):
    host = f"127.0.0.1:{free_port()}"
    command = (*COCOGRID, "run", write_spec(processes.folder), "--out", "cube")
    output = processes.run(*command, env={"PREFECT_API_URL": f"http://me:hunter2@{host}/api"}, code=1)
    assert f"{host} does not answer" in output and "hunter2" not in output and "Traceback" not in output
