"""An ordered map over processes, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice
from multiprocessing import get_context
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_CHUNK = 32

_function: Callable[[Any], Any]  # in a worker process


class WorkerPool(ProcessPoolExecutor):
    """`function` goes to each process once, so it may carry much data."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        processes: int,
        start_method: str | None = None,
        set_up: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(processes, get_context(start_method), _keep, (function, set_up))
        self._ahead = 2 * processes

    def map_chunks(self, chunks: Iterable[list[Any]]) -> Iterator[Any]:
        pending: deque[Future[list[Any]]] = deque()
        for chunk in chunks:
            pending.append(self.submit(_map_chunk, chunk))
            if len(pending) > self._ahead:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()


def parallel_map(function: Callable[[T], R], items: Iterable[T], processes: int = 0) -> Iterator[R]:
    rest = iter(items)
    chunks = iter(lambda: list(islice(rest, _CHUNK)), [])
    first = next(chunks, [])
    processes = processes or os.cpu_count() or 1
    if len(first) < _CHUNK or processes == 1:
        yield from map(function, chain(first, rest))
        return
    with WorkerPool(function, processes) as pool:
        yield from pool.map_chunks(chain([first], chunks))


def _keep(function: Callable[[T], R], set_up: Callable[[], None] | None) -> None:
    global _function
    _function = function
    if set_up:
        set_up()


def _map_chunk(chunk: list[T]) -> list[Any]:
    return [_function(item) for item in chunk]
