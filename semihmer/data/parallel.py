"""An ordered map over processes, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from itertools import chain, islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_CHUNK = 32

_function: Callable[[Any], Any]  # in a worker process


def parallel_map(function: Callable[[T], R], items: Iterable[T], processes: int = 0) -> Iterator[R]:
    """`function` goes to each process once, so it may carry much data."""
    rest = iter(items)
    chunks = iter(lambda: list(islice(rest, _CHUNK)), [])
    first = next(chunks, [])
    processes = processes or os.cpu_count() or 1
    if len(first) < _CHUNK or processes == 1:
        yield from map(function, chain(first, rest))
        return
    with ProcessPoolExecutor(processes, initializer=_keep, initargs=(function,)) as pool:
        pending: deque[Future[list[R]]] = deque()
        for chunk in chain([first], chunks):
            pending.append(pool.submit(_map_chunk, chunk))
            if len(pending) > 2 * processes:
                yield from pending.popleft().result()
        for future in pending:
            yield from future.result()


def _keep(function: Callable[[T], R]) -> None:
    global _function
    _function = function


def _map_chunk(chunk: list[T]) -> list[Any]:
    return [_function(item) for item in chunk]
