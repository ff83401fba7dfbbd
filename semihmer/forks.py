"""Reading on several cores. A search is mostly Python, so threads would wait for each other."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import TypeVar

import cv2
import torch

from semihmer.data.parallel import WorkerPool
from semihmer.errors import InputError
from semihmer.model.hardware import tune_process
from semihmer.process import exit_with

T = TypeVar("T")
R = TypeVar("R")


def forks_for(most: int, wanted: int, device: torch.device) -> int:
    """1 means none: only Linux forks safely, and a GPU's state does not survive it."""
    if sys.platform != "linux" or device.type != "cpu" or _numba_uses_openmp():
        return 1
    return max(min(wanted or torch.get_num_threads(), most), 1)


def _numba_uses_openmp() -> bool:
    """Once it does, it ends any fork that runs a parallel kernel, as the paper's network does."""
    try:
        return "numba" in sys.modules and sys.modules["numba"].threading_layer() == "omp"
    except ValueError:  # it has started no threads yet
        return False


def forked_map(function: Callable[[T], R], items: Iterable[T], processes: int) -> Iterator[R]:
    if processes == 1:
        yield from map(function, items)
        return
    cv2.setNumThreads(0)  # a fork would wait for its pool's threads, which it does not inherit
    pool = WorkerPool(function, processes, "fork", partial(_set_up, os.getpid()))
    try:
        yield from pool.map_chunks([item] for item in items)
        pool.shutdown()  # or the pool's closing races with the interpreter's, which prints an error
    except BrokenProcessPool as error:
        raise InputError("a reading process died, probably for lack of memory") from error
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _set_up(parent: int) -> None:
    torch.set_num_threads(1)
    tune_process()
    exit_with(parent)
