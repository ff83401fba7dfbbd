"""Ordered maps over processes or threads, in bounded memory."""

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from itertools import chain, islice
from multiprocessing import get_context
from typing import Any, TypeVar

from semihmer.errors import InputError
from semihmer.process import ctrl_c_deferred, exit_with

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
        super().__init__(
            processes, get_context(start_method), _keep, (function, set_up, os.getpid())
        )
        self._ahead = 2 * processes

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """After Ctrl-C or an error, nobody waits for the work that is under way."""
        if failure:
            for process in [*(self._processes or {}).values()]:
                process.kill()
        self.shutdown()

    def map_chunks(self, chunks: Iterable[list[Any]]) -> Iterator[Any]:
        pending: deque[Future[list[Any]]] = deque()
        for chunk in chunks:
            with ctrl_c_deferred():  # submitting starts the processes
                pending.append(self.submit(_map_chunk, chunk))
            if len(pending) > self._ahead:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()


def parallel_map(
    function: Callable[[T], R], items: Iterable[T], processes: int = 0, slow: bool = False
) -> Iterator[R]:
    """Items go to the processes in chunks, or one by one if each is `slow`."""
    rest = iter(items)
    chunks = iter(lambda: list(islice(rest, 1 if slow else _CHUNK)), [])
    first = [*islice(chunks, 2)]
    processes = processes or os.cpu_count() or 1
    if len(first) < 2 or processes == 1:
        yield from map(function, chain(*first, rest))
        return
    with WorkerPool(function, processes, set_up=_ask_for_one_thread) as pool:
        yield from pool.map_chunks(chain(first, chunks))


def _ask_for_one_thread() -> None:
    """A worker that loads PyTorch would otherwise start a thread for every core, as would all."""
    os.environ["OMP_NUM_THREADS"] = "1"


def cores() -> int:
    """Those that this process may use, or fewer if OMP_NUM_THREADS says so."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(int(asked), allowed), 1) if asked.isdecimal() else allowed


def threaded_map(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """For work that releases the GIL. The caller takes part, so a busy pool delays nothing."""
    if threads == 1 or len(items) == 1:
        return [*map(function, items)]
    futures = [_helpers(os.getpid(), threads - 1).submit(function, item) for item in items[:-1]]
    try:
        results = {len(futures): function(items[-1])}
        for index in reversed(range(len(futures))):
            if futures[index].cancel():
                results[index] = function(items[index])
        return [results[i] if i in results else futures[i].result() for i in range(len(items))]
    finally:
        for future in futures:
            future.cancel()


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork inherits no threads."""
    return ThreadPoolExecutor(count)


def forks_for(most: int, wanted: int) -> int:
    """1 means none: only Linux forks safely."""
    return max(min(wanted, most), 1) if sys.platform == "linux" else 1


def forked_map(
    function: Callable[[T], R], items: Iterable[T], processes: int, set_up: Callable[[], None]
) -> Generator[R]:
    """Forks inherit `function`, so it may hold a loaded model. Each calls `set_up` first."""
    if processes == 1:
        yield from map(function, items)
        return
    import cv2

    cv2.setNumThreads(0)  # a fork would wait for its pool's threads, which it does not inherit
    try:
        with WorkerPool(function, processes, "fork", set_up) as pool:
            yield from pool.map_chunks([item] for item in items)
    except BrokenProcessPool as error:
        raise InputError("a reading process died, probably for lack of memory") from error


def _keep(function: Callable[[T], R], set_up: Callable[[], None] | None, parent: int) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    exit_with(parent)
    if set_up:
        set_up()


def _map_chunk(chunk: list[T]) -> list[Any]:
    return [_function(item) for item in chunk]
