"""Sharing the cores among requests, so that a long one holds up no short one.

Work comes as a generator, which pauses between pages and lines. Short and long work have threads of
their own. Work that was taken for short, but has not ended after a second, joins the long.
"""

import asyncio
import time
from collections.abc import Awaitable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from semihmer.parallel import cores

T = TypeVar("T")

Work = Generator[None, None, T]

_SHORT_SECONDS = 1.0


class Full(Exception):
    pass


class Abandoned(Exception):
    pass


class Places:
    """A count of requests. Only the event loop touches it, so it needs no lock."""

    def __init__(self, count: int) -> None:
        self._free = count

    @contextmanager
    def taken(self) -> Iterator[None]:
        if not self._free:
            raise Full
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1


class Turns:
    def __init__(self) -> None:
        self._short = ThreadPoolExecutor(cores())
        self._long = ThreadPoolExecutor(max(cores() - 1, 1))

    async def finish(self, work: Work[T], is_long: bool, client_left: Awaitable[None]) -> T:
        """Raises Abandoned, and does no more of the work, once the client has left."""
        left = asyncio.ensure_future(client_left)
        try:
            while True:
                lane, seconds = (self._long, 0) if is_long else (self._short, _SHORT_SECONDS)
                turn = lane.submit(_advance, work, seconds)
                taken = asyncio.wrap_future(turn)
                either: list[asyncio.Future[Any]] = [taken, left]
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
                if left.done():
                    turn.cancel()
                    await asyncio.gather(taken, return_exceptions=True)  # if it had begun
                    work.close()
                    raise Abandoned
                if result := taken.result():
                    return result[0]
                is_long = True
        finally:
            left.cancel()


def _advance(work: Work[T], seconds: float) -> list[T]:
    """Its result, if it ends. It takes at least one step."""
    deadline = time.monotonic() + seconds
    try:
        next(work)
        while time.monotonic() < deadline:
            next(work)
    except StopIteration as end:
        return [end.value]
    return []
