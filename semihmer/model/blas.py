"""SciPy's sgemm, a share of the product on each of PyTorch's threads.

PyTorch's own, MKL, leaves AVX-512 unused on AMD's processors. OpenBLAS's threads would contend
with PyTorch's, which spin while they wait, so it is held to the thread that calls it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import binding
from numba import prange, types
from numba.extending import get_cython_function_address
from threadpoolctl import ThreadpoolController
from torch import Tensor

from semihmer.model.compiled import parallel, serial, share_threads

# By name, since Numba cannot cache a kernel that holds an address.
binding.add_symbol("scipy_sgemm", get_cython_function_address("scipy.linalg.cython_blas", "sgemm"))
_sgemm = types.ExternalFunction("scipy_sgemm", types.void(*[types.uintp] * 13))
_libraries = ThreadpoolController().select(user_api="blas").lib_controllers
_AS_IT_LIES, _TRANSPOSED = b"NT"

Layout = tuple[int, int, int]  # the address, and the strides of rows and columns


def multiply(out: Tensor, left: Tensor, right: Tensor, beta: float) -> None:
    """out = beta * out + left @ right. `out` lies by rows, the others by rows or by columns."""
    layouts = [(matrix.data_ptr(), *matrix.stride()) for matrix in (out, left, right)]
    with on_this_thread():
        # Python holds the arguments: Numba would free them once their addresses are taken.
        _call_each(*_shares(*layouts, *out.shape, left.shape[1], float(beta), share_threads()))


@contextmanager
def on_this_thread() -> Iterator[None]:
    """For NumPy's products too."""
    counts = [library.get_num_threads() for library in _libraries]
    for library in _libraries:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in zip(_libraries, counts, strict=True):
            library.set_num_threads(count)


@serial
def _shares(
    out: Layout, left: Layout, right: Layout, m: int, n: int, k: int, beta: float, shares: int
) -> tuple[Any, ...]:
    """BLAS is column-major, so it is asked for the transpose, right.T @ left.T."""
    orders = np.where(np.array([right[2], left[2]]) == 1, _AS_IT_LIES, _TRANSPOSED).astype(np.uint8)
    each = -(-max(m, n) // (8 * shares)) * 8
    calls = -(-max(m, n) // each)
    sizes, matrices = np.empty((calls, 6), np.int32), np.empty((calls, 3), np.int64)
    for call in range(calls):
        row, column = (call * each, 0) if m >= n else (0, call * each)
        rows, columns = (min(each, m - row), n) if m >= n else (m, min(each, n - column))
        sizes[call] = columns, rows, k, right[1] * right[2], left[1] * left[2], out[1]
        matrices[call, 0] = right[0] + 4 * column * right[2]
        matrices[call, 1] = left[0] + 4 * row * left[1]
        matrices[call, 2] = out[0] + 4 * (row * out[1] + column)
    return orders, sizes, np.array([1, beta], np.float32), matrices


@parallel
def _call_each(orders: Any, sizes: Any, factors: Any, matrices: Any) -> None:
    for call in prange(len(sizes)):
        order, size, factor = orders.ctypes.data, sizes[call].ctypes.data, factors.ctypes.data
        a, b, c = matrices[call, 0], matrices[call, 1], matrices[call, 2]
        m, n, k, lda, ldb, ldc = size, size + 4, size + 8, size + 12, size + 16, size + 20
        _sgemm(order, order + 1, m, n, k, factor, a, lda, b, ldb, factor + 4, c, ldc)
