"""Ask a Prefect server what it has recorded."""

import httpx

from cocogrid.flows.private import password


class Api:
    def __init__(self, url):
        self.url = url
        self.stranger = httpx.Client(base_url=url, timeout=120, trust_env=False, verify=False)

    def find(self, kind, **filters):
        answer = self.stranger.post(f"/{kind}/filter", json=filters, auth=tuple(password().split(":")))
        return answer.raise_for_status().json()

    def runs(self, **parameters):
        found = self.find("flow_runs", sort="EXPECTED_START_TIME_ASC")
        return [run for run in found if all(run["parameters"].get(k) == str(v) for k, v in parameters.items())]

    def of_run(self, kind, run):
        return self.find(kind, flow_runs={"id": {"any_": [run["id"]]}})

    def task_states(self, run):
        return {task["name"].rpartition("-")[0]: task["state_name"] for task in self.of_run("task_runs", run)}

    def artifacts(self, run):
        return {artifact["type"]: artifact["data"] for artifact in self.of_run("artifacts", run)}
