"""How our programs hold memory, and how they end."""

import atexit
import ctypes
import errno
import gc
import os
import platform
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from semihmer.errors import InputError
from semihmer.progress import say

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def keep_freed_memory() -> None:
    """glibc hands large blocks back at once, so every step would fault its pages in anew."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)


def load_webdataset_alone() -> None:
    """For a program that only writes shards. WebDataset would load PyTorch, which takes seconds."""
    if "torch" not in sys.modules:
        sys.modules["torch"] = None  # type: ignore[assignment]
        try:
            import webdataset  # noqa: F401
        finally:
            del sys.modules["torch"]


@contextmanager
def reported_errors() -> Iterator[None]:
    """Ends the program with a message instead of a traceback, for what the user can fix."""
    atexit.register(gc.freeze)  # the last collection would walk all of PyTorch's objects
    warnings.filterwarnings("ignore", module="PIL")  # of odd metadata, or sizes that we refuse
    try:
        yield
    except InputError as error:
        say(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        if error.errno in (errno.ENOSPC, errno.EDQUOT) and "DVC_STAGE" in os.environ:
            say("note: once there is room again, delete .dvc/tmp/rwlock if DVC calls it corrupted")
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


@contextmanager
def ctrl_c_deferred() -> Iterator[None]:
    """Python drops a KeyboardInterrupt that is raised in the hooks around a fork."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield  # nothing would be raised here
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def exit_with(pid: int) -> None:
    """Ends this process and its children once process `pid` has gone, even by SIGKILL."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            watched = psutil.Process(pid)
            while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
