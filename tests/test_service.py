"""The routes that other programs call, and how requests share the server."""

import json
import os
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import requests
from inks import DRAWN, DRAWN_TOKENS, write_files
from pictures import FORMS
from scripted import scripted_recognizer
from servers import web_server
from workspaces import free_port, running, wait_for

from pipeline.dependencies import ROOT
from semihmer import InputError, __version__
from semihmer.web.app import MAX_UPLOAD_BYTES, create_app

PICTURE, FRIEND = FORMS["clean"], "https://friend.example"


@pytest.fixture(scope="module")
def url():
    with web_server(create_app(scripted_recognizer(), origins=[f"{FRIEND}/"])) as port:
        yield f"http://127.0.0.1:{port}"


def test_the_command_serves_on_loopback_alone(tmp_path):
    def answers():
        with suppress(requests.ConnectionError):
            return requests.post(f"http://127.0.0.1:{port}/api/recognize", PICTURE)

    port, program = free_port(), "from semihmer.cli import main; main()"
    command = [sys.executable, "-c", program, "web", f"--port={port}"]
    with running(command, ROOT, os.environ, tmp_path / "log") as process:
        assert wait_for(answers, 60).json()["tokens"] == DRAWN_TOKENS
        listening = [own for own in process.net_connections() if own.status == "LISTEN"]
        assert {own.laddr.ip for own in listening} == {"127.0.0.1"}


def test_it_takes_a_form_and_describes_itself(url):
    answer = requests.post(f"{url}/api/recognize", files={"any": ("a.png", PICTURE)}).json()
    assert [line["tokens"] for line in answer["lines"]] == [DRAWN_TOKENS]
    two = requests.post(f"{url}/api/recognize", files={"a": b"1", "b": b"2"})
    assert (two.status_code, "2 files" in two.json()["detail"]) == (422, True)
    described = requests.get(f"{url}/openapi.json").json()
    assert described["components"]["schemas"]["Answer"]["properties"].keys() == answer.keys()
    assert requests.get(f"{url}/docs").status_code == 404
    health = requests.get(f"{url}/health").json()
    assert health == {"status": "ok", "version": __version__, "model": "scripted"}


def test_it_answers_strokes_and_guards(url, tmp_path):
    def post(*body, **options):
        return requests.post(f"{url}/api/recognize", *body, **options)

    assert post(json={"strokes": DRAWN}).json()["tokens"] == DRAWN_TOKENS
    assert post(bytes(MAX_UPLOAD_BYTES + 1)).status_code == 413
    write_files(tmp_path, {"a.png": PICTURE})
    assert post(json={"strokes": str(tmp_path / "a.png")}).status_code == 422
    assert post(PICTURE, headers={"Host": "elsewhere.example"}).status_code == 400
    for kind in ("multipart/form-data", "multipart/form-data; boundary=x"):
        assert post(b"no form", headers={"Content-Type": kind}).status_code == 422


def test_a_batch_keeps_its_order_and_gives_each_failure_its_own_error(url):
    files = [("files", pair) for pair in [("é.png", PICTURE), ("b.png", b"junk"), ("c", PICTURE)]]
    first, second, third = requests.post(f"{url}/api/recognize/batch", files=files).json()
    assert (first["name"], first["answer"]["tokens"]) == ("é.png", DRAWN_TOKENS)
    assert (second["answer"], second["error"][:9]) == (None, "not a PNG")
    assert third["answer"] == first["answer"]
    (ink,) = requests.post(f"{url}/api/recognize/batch", json=[{"strokes": DRAWN}]).json()
    assert ink["answer"]["tokens"] == DRAWN_TOKENS
    assert requests.post(f"{url}/api/recognize/batch", json=[]).status_code == 422


def test_only_the_named_origins_may_call_it_from_a_browser(url):
    def allowed(origin):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        answer = requests.options(f"{url}/api/recognize", headers=headers)
        return answer.headers.get("Access-Control-Allow-Origin")

    assert (allowed(FRIEND), allowed("https://stranger.example")) == (FRIEND, None)
    with pytest.raises(InputError, match="an origin looks like"):
        create_app(scripted_recognizer(), origins=["friend.example/page"])


class Endless:
    """A PDF takes it as many pages as the test allows. Anything else is read at once."""

    identity = "endless"

    def __init__(self):
        self.started, self.closed, self.allowed = 0, 0, threading.Event()
        self._quick = scripted_recognizer()

    def explain_in_steps(self, formula):
        if formula.startswith(b"%PDF-"):
            self.started += 1
            try:
                while not self.allowed.wait(0.02):
                    yield
            finally:
                self.closed += 1
        return (yield from self._quick.explain_in_steps(PICTURE))


def test_long_requests_hold_up_no_short_one_and_a_full_queue_says_when_to_come_back():
    with web_server(create_app(reader := Endless(), queue=8)) as port, ThreadPoolExecutor() as pool:
        url = f"http://127.0.0.1:{port}/api/recognize"
        try:
            long = [pool.submit(requests.post, url, b"%PDF-") for _ in range(4)]
            wait_for(lambda: reader.started == 4, 30)
            refused = requests.post(url, b"%PDF-", timeout=30)
            assert (refused.status_code, int(refused.headers["Retry-After"]) > 0) == (503, True)
            assert requests.post(url, PICTURE, timeout=30).json()["tokens"] == DRAWN_TOKENS
            assert reader.closed == 0
        finally:
            reader.allowed.set()
        assert [own.result().status_code for own in long] == [200] * 4


def test_work_is_dropped_when_its_client_leaves():
    with web_server(create_app(reader := Endless(), queue=1)) as port:
        with socket.create_connection(("127.0.0.1", port)) as client:
            head = "POST /api/recognize HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 5\r\n\r\n"
            client.sendall(f"{head}%PDF-".encode())
            wait_for(lambda: reader.started, 30)
        wait_for(lambda: reader.closed, 30)
        answer = wait_for(lambda: requests.post(f"http://127.0.0.1:{port}/api/recognize", PICTURE))
        assert json.loads(answer.text)["tokens"] == DRAWN_TOKENS


def test_a_single_formula_does_not_queue_again_once_it_is_read():
    steps = scripted_recognizer().explain_in_steps(PICTURE)
    next(steps)  # prepares it
    with pytest.raises(StopIteration) as end:
        next(steps)
    assert end.value.value[0].tokens == DRAWN_TOKENS
