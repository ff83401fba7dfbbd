"""Real servers on free loopback ports: Prefect with the deployments, and the web page."""

import json
import threading
from contextlib import contextmanager
from urllib.request import Request, urlopen

import uvicorn
from workspaces import Workspace, free_port, running, wait_for


class Served(Workspace):
    def read(self, route, body=None):
        url, headers = (
            f"{self.env['PREFECT_API_URL']}/{route}",
            {"Content-Type": "application/json"},
        )
        with urlopen(Request(url, json.dumps(body or {}).encode(), headers)) as response:
            return json.load(response)

    def prefect(self, *arguments, check=True):
        return self.run(self.python, "-m", "prefect", *arguments, check=check)

    def last_run(self):
        return self.read("flow_runs/filter", {"sort": "EXPECTED_START_TIME_DESC"})[0]

    def tasks(self, count):
        """The last run's tasks, once the server has heard how `count` of them ended."""
        body = {
            "flow_runs": {"id": {"any_": [self.last_run()["id"]]}},
            "sort": "EXPECTED_START_TIME_ASC",
        }

        def ended():
            tasks = [t for t in self.read("task_runs/filter", body) if t["end_time"]]
            return len(tasks) >= count and [(task["name"], task["state_name"]) for task in tasks]

        return wait_for(ended, 60)


@contextmanager
def serving(workspace, home):
    port = free_port()
    settings = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_API_PORT": str(port),
    }
    served, log = Served(workspace.root, {**workspace.env, **settings}), workspace / "serve.log"
    with running([served.python, "-m", "pipeline.serve"], served.root, served.env, log) as process:
        wait_for(lambda: "polling" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        served.process = process
        yield served


@contextmanager
def web_server(app):
    server = uvicorn.Server(uvicorn.Config(app, port=free_port(), log_level="warning"))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    wait_for(lambda: server.started, 30)
    try:
        yield server.config.port
    finally:
        server.should_exit = True
        thread.join()
