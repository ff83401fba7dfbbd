"""What Numba's parallel kernels share. Importing it takes a second, so callers do so late."""

import threading
from typing import Any

import numba
import numpy as np
import torch
from numba.extending import overload
from torch import Tensor

serial: Any = numba.njit(cache=True, error_model="numpy")
parallel: Any = numba.njit(cache=True, parallel=True, fastmath=True, error_model="numpy")
inlined: Any = numba.njit(cache=True, forceinline=True, fastmath=True, error_model="numpy")
_shared = threading.local()  # as Numba's count is


def share_threads() -> int:
    """Gives the kernels as many threads as PyTorch has; on Linux they are the same ones."""
    threads = torch.get_num_threads()
    if getattr(_shared, "threads", 0) != threads:
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        torch.set_num_threads(threads)  # Numba's first call resets OpenMP's count
        _shared.threads = threads
    return threads


def flat(tensor: Tensor) -> Any:
    """The memory of a tensor without gaps. NumPy lacks bfloat16, so that comes as bits."""
    values = tensor.view(torch.uint16) if tensor.dtype == torch.bfloat16 else tensor
    return values.numpy(force=True).ravel("K")


def load(values: Any, index: int) -> Any:
    """The number at `index` of a `flat` array."""
    raise TypeError("only a kernel can call this")


def store(values: Any, index: int, number: Any) -> None:
    raise TypeError("only a kernel can call this")


@overload(load)
def _load(values: Any, index: Any) -> Any:
    def widened(values: Any, index: Any) -> Any:
        return np.uint32(values[index] << 16).view(np.float32)

    def plain(values: Any, index: Any) -> Any:
        return values[index]

    return widened if values.dtype == numba.uint16 else plain


@overload(store)
def _store(values: Any, index: Any, number: Any) -> Any:
    def rounded(values: Any, index: Any, number: Any) -> None:
        values[index] = np.uint32(np.float32(number).view(np.uint32) + 0x8000) >> 16

    def plain(values: Any, index: Any, number: Any) -> None:
        values[index] = number

    return rounded if values.dtype == numba.uint16 else plain
