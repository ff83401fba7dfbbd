"""The service under load: how long small requests wait among PDFs, and whether memory grows."""

import io
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from typing import Annotated

import numpy as np
import psutil
import requests
import typer
from PIL import Image

from semihmer.errors import InputError
from semihmer.evaluation.tables import markdown_table
from semihmer.ink.inkml import read_inkml, written_inkml
from semihmer.process import reported_errors
from semihmer.progress import tracked

_CLIENTS, _WITH_PDFS = 16, 4
_PAUSE = 2.0  # the mean, in seconds, between one client's small requests


@contextmanager
def serving(command: str) -> Iterator[tuple[str, psutil.Process]]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with subprocess.Popen([command, "web", f"--port={port}"], stdout=sys.stderr) as server:
        try:
            while server.poll() is None:
                with suppress(requests.ConnectionError):
                    requests.get(f"http://127.0.0.1:{port}/health")
                    break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/api/recognize", psutil.Process(server.pid)
        finally:
            server.terminate()


def seconds_for(url: str, body: bytes) -> float:
    started = time.perf_counter()
    if (answer := requests.post(url, body)).status_code not in (200, 422):
        raise InputError(f"the service answered {answer.status_code}: {answer.text}")
    return time.perf_counter() - started


def waiting(url: str, small: list[bytes], pages: list[Path], seconds: float) -> list[list[str]]:
    def pdf(*files: Path) -> bytes:
        first, *others = (Image.open(own).convert("RGB") for own in files)
        first.save(stream := io.BytesIO(), "PDF", save_all=True, append_images=others)
        return stream.getvalue()

    def client(number: int) -> list[float]:
        rng, times, end = Random(number), [], time.monotonic() + seconds
        while time.monotonic() < end:
            time.sleep(0 if number < _WITH_PDFS else rng.expovariate(1 / _PAUSE))
            times.append(seconds_for(url, whole if number < _WITH_PDFS else rng.choice(small)))
        return times

    whole = pdf(*pages)
    times = {
        "A small request, alone": [seconds_for(url, own) for own in Random(0).sample(small, 60)],
        "One page, alone": [seconds_for(url, pdf(page)) for page in pages],
    }
    with ThreadPoolExecutor(_CLIENTS) as clients:
        each = [*clients.map(client, range(_CLIENTS))]
    times["A small request, under load"] = [t for own in each[_WITH_PDFS:] for t in own]
    times[f"A PDF of {len(pages)} pages, under load"] = [
        t for own in each[:_WITH_PDFS] for t in own
    ]
    return [
        [name, str(len(own)), *(f"{t:.2f}" for t in np.quantile(own, [0.5, 0.95, 1]))]
        for name, own in times.items()
    ]


def varied(content: bytes, rng: Random) -> bytes:
    """The same writing with other proportions, so that no two inputs have one shape."""
    stretch = rng.uniform(0.8, 1.25)
    if content.lstrip().startswith(b"<"):
        return written_inkml([own * (stretch, 1) for own in read_inkml(content).strokes])
    picture, stream = Image.open(io.BytesIO(content)), io.BytesIO()
    picture.resize((round(picture.width * stretch), picture.height)).save(stream, "PNG")
    return stream.getvalue()


def main(
    formulas: Annotated[list[Path], typer.Argument(help="Folders of InkML and of photos.")],
    pages: Annotated[Path, typer.Option(help="A folder of scanned pages; five make the PDF.")],
    command: Annotated[str, typer.Option(help="The installation to serve from.")] = "semihmer",
    seconds: float = 60,
    inputs: int = 5000,
) -> None:
    files = [own for folder in formulas for own in sorted(folder.rglob("*"))]
    small = [own.read_bytes() for own in files if own.suffix in (".inkml", ".jpg", ".png")]
    rng, memory = Random(0), []
    with serving(command) as (url, server), ThreadPoolExecutor(2) as clients:
        rows = waiting(url, small, sorted(pages.iterdir())[:5], seconds)
        print(markdown_table(["Seconds", "n", "Median", "95%", "Longest"], rows), flush=True)
        for done in tracked(range(500, inputs + 1, 500), "memory", inputs // 500):
            list(
                clients.map(
                    seconds_for, [url] * 500, [varied(rng.choice(small), rng) for _ in range(500)]
                )
            )
            memory.append([f"{done:,}", f"{server.memory_info().rss / 1e6:.0f}"])
    print(markdown_table(["Inputs", "Memory, MB"], memory))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
