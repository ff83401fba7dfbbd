"""Downloads, from a server that misbehaves on cue."""

import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from random import Random

import pytest

from semihmer.errors import InputError
from semihmer.settings.sources import Download
from semihmer.sources.download import download

CONTENT = Random(0).randbytes(300_000)
CUT_AT = 2**17


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        cue = self.server.cues.pop(0) if self.server.cues else ""
        ranged = "Range" in self.headers and cue != "ignore the range"
        rest = CONTENT[int(self.headers["Range"][6:-1]) :] if ranged else CONTENT
        self.send_response({"busy": 429, "gone": 404}.get(cue, 206 if ranged else 200))
        self.send_header("Retry-After", "1")
        self.send_header("Content-Length", "0" if cue in ("busy", "gone") else str(len(rest)))
        self.end_headers()
        self.wfile.write({"cut": rest[:CUT_AT], "busy": b"", "gone": b""}.get(cue, rest))


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.requests, http.cues = [], []
        url, checksum = f"http://127.0.0.1:{http.server_port}/a", hashlib.md5(CONTENT).hexdigest()
        http.source = Download(url=url, checksum=f"md5:{checksum}")
        threading.Thread(target=http.serve_forever, args=[0.02], daemon=True).start()
        yield http
        http.shutdown()


def test_a_cut_resumes_and_a_busy_server_is_waited_for(server, tmp_path):
    server.cues, started = ["cut", "busy", "cut"], time.monotonic()
    download(server.source, tmp_path / "a", pause=0)
    assert (tmp_path / "a").read_bytes() == CONTENT
    assert time.monotonic() - started >= 1
    ranges = [None, f"bytes={CUT_AT}-", f"bytes={CUT_AT}-", f"bytes={2 * CUT_AT}-"]
    assert [request["Range"] for request in server.requests] == ranges
    assert server.requests[0]["User-Agent"].startswith("SemiHMER/")


@pytest.mark.parametrize("then", ["", "ignore the range"])
def test_a_failed_download_keeps_what_it_had_for_the_next(server, tmp_path, then):
    server.cues = ["cut", "gone", then]
    with pytest.raises(InputError, match=f"404.*goes on from {CUT_AT:,} bytes"):
        download(server.source, tmp_path / "a", pause=0)
    assert not (tmp_path / "a").exists()
    download(server.source, tmp_path / "a", pause=0)
    assert server.requests[-1]["Range"] == f"bytes={CUT_AT}-"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [CONTENT]


def test_a_wrong_checksum_leaves_no_file(server, tmp_path):
    with pytest.raises(InputError, match="checksum is"):
        download(Download(url=server.source.url, checksum="md5:" + "0" * 32), tmp_path / "a")
    assert not list(tmp_path.iterdir())
