"""Progress as plain lines on standard error, which read the same in a terminal and in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """Reports the share done and the time left, at most once every `seconds`."""

    def __init__(self, label: str, total: int | None, done: int = 0, seconds: float = 10) -> None:
        self._label, self._total, self._first, self._seconds = label, total, done, seconds
        self._started = self._reported = time.monotonic()

    def due(self) -> bool:
        return time.monotonic() - self._reported >= self._seconds

    def report(self, done: int, detail: str = "") -> None:
        self._reported = time.monotonic()
        state = f"{done:,} done"
        if self._total:
            pace = (self._reported - self._started) / max(done - self._first, 1)
            left = timedelta(seconds=round(pace * (self._total - done)))
            state = f"{done / self._total:.0%}, {left} left"
        say(f"{self._label}: {state}{', ' if detail else ''}{detail}")


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    progress = Progress(label, total)
    for done, item in enumerate(items, 1):
        yield item
        if progress.due():
            progress.report(done)
