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
# With AVX-512, OpenBLAS multiplies small blocks where they lie. Larger ones it first copies,
# which takes a quarter of the time when one side is as narrow as ours are.
HAS_DIRECT_KERNELS = any(
    getattr(library, "architecture", "") in ("SkylakeX", "Cooperlake", "SapphireRapids")
    for library in _libraries
)
_DIRECT_MULTIPLICATIONS = 1_000_000
_ROWS = 24
_ONE, _ZERO = 8, 9  # their places in a call

Layout = tuple[int, int, int]  # the address, and the strides of rows and columns
Sizes = tuple[int, int, int]  # the product's rows and columns, and the length of each sum


def multiply(out: Tensor, left: Tensor, right: Tensor, adds: bool) -> None:
    """Writes or adds left @ right. `out` lies by rows, the others by rows or by columns."""
    if HAS_DIRECT_KERNELS and len(left) > 2 * right.shape[1] and right.stride(1) != 1:
        right = right.contiguous()  # a small copy, for the faster kernel
    layouts = [(matrix.data_ptr(), *matrix.stride()) for matrix in (out, left, right)]
    whole, threads = (len(out), out.shape[1], left.shape[1]), share_threads()
    is_turned = right.stride(1) != 1
    block = _direct_block(whole, is_turned) if HAS_DIRECT_KERNELS else _share(whole, threads)
    with on_this_thread():
        _call_each(*layouts, whole, block, adds, calls_for(threads))


def calls_for(threads: int) -> Any:
    """Room for `gemm`'s arguments. Python must hold it: Numba frees what it sees no use for."""
    calls = np.zeros((threads, 32), np.int32)
    calls.view(np.float32)[:, _ONE] = 1
    return calls


@serial
def gemm(call: Any, out: Layout, left: Layout, right: Layout, sizes: Sizes, adds: bool) -> None:
    """For kernels. BLAS is column-major, so it is asked for the transpose, right.T @ left.T."""
    call[0], call[1], call[2] = sizes[1], sizes[0], sizes[2]
    call[3], call[4], call[5] = right[1] * right[2], left[1] * left[2], out[1]
    call[6] = _AS_IT_LIES if right[2] == 1 else _TRANSPOSED
    call[7] = _AS_IT_LIES if left[2] == 1 else _TRANSPOSED
    m = call.ctypes.data
    n, k, lda, ldb, ldc, turn_a, turn_b = m + 4, m + 8, m + 12, m + 16, m + 20, m + 24, m + 28
    one, beta = m + 4 * _ONE, m + 4 * (_ONE if adds else _ZERO)
    _sgemm(turn_a, turn_b, m, n, k, one, right[0], lda, left[0], ldb, beta, out[0], ldc)


@serial
def from_entry(matrix: Layout, row: int, column: int) -> Layout:
    return matrix[0] + 4 * (row * matrix[1] + column * matrix[2]), matrix[1], matrix[2]


@contextmanager
def on_this_thread() -> Iterator[None]:
    counts = [library.get_num_threads() for library in _libraries]
    for library in _libraries:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in zip(_libraries, counts, strict=True):
            library.set_num_threads(count)


def _share(whole: Sizes, threads: int) -> Sizes:
    m, n, k = whole
    each = -(-max(m, n) // (8 * threads)) * 8
    return (each, n, k) if m >= n else (m, each, k)


def _direct_block(whole: Sizes, is_right_turned: bool) -> Sizes:
    _, n, k = whole
    if is_right_turned:  # that kernel takes at most 1,200 sums
        return _ROWS, 48, -(-k // -(-k // 800))
    columns, depth = n if n <= 96 else 64, -(-k // -(-k // 400))
    return _ROWS * min(_DIRECT_MULTIPLICATIONS // (_ROWS * columns * depth), 2), columns, depth


@parallel
def _call_each(
    out: Layout, left: Layout, right: Layout, whole: Sizes, block: Sizes, adds: bool, calls: Any
) -> None:
    (m, n, k), (rows, columns, depth), threads = whole, block, len(calls)
    across = -(-n // columns)
    blocks = across * -(-m // rows)
    for thread in prange(threads):
        for start in range(0, k, depth):
            for index in range(blocks * thread // threads, blocks * (thread + 1) // threads):
                row, column = index // across * rows, index % across * columns
                gemm(
                    calls[thread],
                    from_entry(out, row, column),
                    from_entry(left, row, start),
                    from_entry(right, start, column),
                    (min(rows, m - row), min(columns, n - column), min(depth, k - start)),
                    adds or start > 0,
                )
