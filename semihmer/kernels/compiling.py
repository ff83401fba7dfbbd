"""How Numba compiles the kernels and caches them, and what they share."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import torch

from semihmer.model import light_attention

_shared = threading.local()  # as Numba's count of threads is


@cache
def _cache_folder() -> Path | None:
    """Named after all the source that is compiled in, since Numba checks only a kernel's own file.

    None if it cannot be written.
    """
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(light_attention.__file__)]
    digest = hashlib.sha256(b"\0".join(source.read_bytes() for source in sources)).hexdigest()
    try:
        caches = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME")
        folder = Path(caches or Path.home() / ".cache", "semihmer-kernels", digest[:16])
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # the latter where there is no home
        return None
    return folder


def compiled(**options: Any) -> Any:
    """`numba.njit`, cached in our folder if there is one."""

    def decorate(function: Callable[..., Any]) -> Any:
        folder, theirs = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or "")  # Numba reads it here, and never again
        try:
            return numba.njit(cache=bool(folder), error_model="numpy", **options)(function)
        finally:
            numba.config.CACHE_DIR = theirs

    return decorate


parallel = compiled(parallel=True, fastmath=True)
inlined = compiled(forceinline=True, fastmath=True)
# Sums may be reordered, which vectorises them; infinities keep their meaning.
vectorised = compiled(fastmath={"reassoc", "contract", "nsz"})


def share_threads() -> int:
    """Gives the kernels as many threads as PyTorch has; on Linux they are the same ones."""
    threads = torch.get_num_threads()
    if getattr(_shared, "threads", 0) != threads:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        torch.set_num_threads(threads)  # Numba's first call resets OpenMP's count
        _shared.threads = threads
    return threads
