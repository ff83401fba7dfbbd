"""How fast the default model reads, beside the last release: from cold, and once loaded.

The two take turns input by input, so that a busy machine slows them alike.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from benchmarks.releases import LAST_RELEASE, ROOT, call_in_turns, give_way, library_at
from semihmer.errors import InputError
from semihmer.evaluation.tables import markdown_table
from semihmer.process import reported_errors

_ROUNDS = 3


def measure(photos: list[str], inks: list[str]) -> dict[str, float]:
    cold = [_cold(photos[0]) for _ in range(1 + _ROUNDS)][1:]  # the first fills the caches
    from semihmer import Recognizer

    recognizer = Recognizer.load()
    figures = {
        "`predict` of one photo from cold, s": median(seconds for seconds, _ in cold),
        "Its peak memory, MB": median(memory for _, memory in cold),
    }
    recognizer(photos[0])
    for kind, files in (("photo", photos), ("ink", inks)):
        alone, together = [], []
        for file in files[:: max(len(files) // 60, 1)]:
            give_way()
            started = time.perf_counter()
            recognizer(file)
            alone.append(time.perf_counter() - started)
        for _ in range(_ROUNDS):
            give_way()
            started = time.perf_counter()
            count = sum(1 for _ in recognizer.read_files(files, processes=0))
            together.append((time.perf_counter() - started) / count)
        figures[f"One {kind}, median ms"] = 1000 * median(alone)
        figures[f"A folder of {kind}s, ms a file"] = 1000 * median(together)
    return figures


def _cold(photo: str) -> tuple[float, float]:
    give_way()
    command = [sys.executable, "-c", "from semihmer.cli import main; main()", "predict", photo]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise InputError(f"{photo}: `semihmer predict` failed")
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main(
    photos: Annotated[Path, typer.Argument(help="A folder of photos of one formula each.")],
    inks: Annotated[Path, typer.Argument(help="A folder of InkML.")],
    against: Annotated[str, typer.Option(help="The commit to run beside.")] = LAST_RELEASE,
) -> None:
    from semihmer.reading.listing import Listing

    files = [[str(own.path) for own in Listing().files([at.resolve()])] for at in (photos, inks)]
    with library_at(against) as released:
        now, then = call_in_turns(
            "benchmarks.reading", "measure", [(ROOT, *files), (released, *files)]
        )
    for figures in (now, then):
        if isinstance(figures, InputError):
            raise figures
    rows = [
        [name, f"{now[name]:.3g}", f"{then[name]:.4g}", f"{then[name] / now[name]:.2f}"]
        for name in now
    ]
    print(markdown_table(["", "Now", against, "Ratio"], rows))


if __name__ == "__main__":
    with reported_errors():
        typer.run(main)
