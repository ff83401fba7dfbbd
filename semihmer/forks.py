"""Reading on several cores. A search is mostly Python, so threads would wait for each other."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from typing import Any, TypeVar

import cv2
import torch

from semihmer.errors import InputError
from semihmer.process import exit_with

T = TypeVar("T")
R = TypeVar("R")

_function: Callable[[Any], Any]  # in a fork


def forks_for(most: int, wanted: int, device: torch.device) -> int:
    """1 means none: only Linux forks safely, and a GPU's state does not survive it."""
    if sys.platform != "linux" or device.type != "cpu":
        return 1
    return max(min(wanted or torch.get_num_threads(), most), 1)


def forked_map(function: Callable[[T], R], items: Sequence[T], processes: int) -> Iterator[R]:
    cv2.setNumThreads(0)  # a fork would wait for its pool's threads, which it does not inherit
    pool = ProcessPoolExecutor(processes, get_context("fork"), _start, (function, os.getpid()))
    try:
        yield from pool.map(_call, items)
    except BrokenProcessPool as error:
        raise InputError("a reading process died, probably for lack of memory") from error
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _start(function: Callable[[T], R], parent: int) -> None:
    global _function
    _function = function
    torch.set_num_threads(1)
    exit_with(parent)


def _call(item: Any) -> Any:
    return _function(item)
