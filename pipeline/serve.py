"""A local Prefect server with our deployments, until interrupted."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

from prefect import serve
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from pipeline.flow import full, study, sweep
from semihmer.errors import InputError
from semihmer.process import reported_errors
from semihmer.progress import say

_START_SECONDS = 180


def _is_up(api: str) -> bool:
    with suppress(OSError), build_opener(ProxyHandler({})).open(f"{api}/health", timeout=2):
        return True
    return False


def _serve_deployments() -> None:
    deployments: list[Any] = [
        flow.to_deployment(name, entrypoint_type=EntrypointType.MODULE_PATH)
        for flow, name in ((full, "full"), (sweep, "sweep"), (study, "study"))
    ]
    serve(*deployments, limit=1)  # runs share one workspace, so they take turns


def main() -> None:
    api = get_current_settings().api.url
    if not (api and Path("dvc.yaml").exists()):
        raise InputError("run this in the workspace, beside dvc.yaml and prefect.toml")
    if _is_up(api):
        say(f"using the Prefect server at {api}")
        return _serve_deployments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    server = subprocess.Popen(
        [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1"],
        env={**os.environ, "PREFECT_SERVER_ANALYTICS_ENABLED": "false"},
        start_new_session=True,  # it must outlive Ctrl-C long enough to hear of cancelled runs
    )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _is_up(api):
            if server.poll() is not None or time.monotonic() > deadline:
                raise InputError(f"no Prefect server came up at {api}; its message is above")
            time.sleep(0.5)
        _serve_deployments()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGTERM)
        server.wait()


if __name__ == "__main__":
    os.environ["DO_NOT_TRACK"] = "1"
    with reported_errors():
        main()
