"""Progress as plain lines on standard error, which read the same in a terminal and in a log."""

import sys
import time
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

T = TypeVar("T")

_REPORTS_IN_PACE = 60  # few enough that a pause or a busy spell is forgotten


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Progress:
    """Reports the share done and the time left, at most once every `seconds`."""

    def __init__(self, label: str, total: int | None, done: int = 0, seconds: float = 10) -> None:
        self._label, self._total, self._seconds = label, total, seconds
        self._reported = time.monotonic()
        # The start sets the pace of the first report only, since it includes loading and compiling.
        self._start = self._reported, done
        self._reports: deque[tuple[float, int]] = deque(maxlen=_REPORTS_IN_PACE)

    def expect(self, total: int) -> None:
        """For work whose size is known only once it is under way."""
        self._total = total

    def due(self) -> bool:
        return time.monotonic() - self._reported >= self._seconds

    def report(self, done: int, detail: str = "") -> None:
        self._reported = time.monotonic()
        state = f"{done:,} done"
        if self._total:
            then, done_then = self._reports[0] if self._reports else self._start
            self._reports.append((self._reported, done))
            pace = (self._reported - then) / max(done - done_then, 1)
            left = timedelta(seconds=round(pace * (self._total - done)))
            state = f"{done / self._total:.0%}, {left} left"
        say(f"{self._label}: {state}{', ' if detail else ''}{detail}")

    def follow(self, items: Iterable[T]) -> Iterator[T]:
        for done, item in enumerate(items, 1):
            yield item
            if self.due():
                self.report(done)


class Extrapolation:
    """Estimates how many items a source holds, as if they went on to its end as they began."""

    def __init__(self) -> None:
        self.counted = 0
        self._share = self._first_share = 0.0

    def move_to(self, share: float) -> None:
        self._share = share

    def count_one(self) -> int:
        """Counts the item at the present share of the source, and gives the estimate."""
        if not self.counted:
            self._first_share = self._share
        span = self._share - self._first_share
        estimate = round(self.counted * (1 - self._first_share) / span) if span > 0 else 0
        self.counted += 1
        return max(estimate, self.counted)


def tracked(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    yield from Progress(label, total).follow(items)
