"""Products with few rows on the left, for which BLAS spends most of its time copying the right."""

from typing import Any

import numpy as np

from semihmer.model.light_kernels import Array, vectorised


def dots(left: Array, right: Array, chosen: Any) -> Array:
    """`left @ right[chosen].mT` without that copy: (B, K, C) and (any, N, C) give (B, K, N)."""
    out = np.empty((*left.shape[:2], right.shape[1]), np.float32)
    _dots(out, np.ascontiguousarray(left), np.ascontiguousarray(right), chosen)
    return out


@vectorised
def _dots(out: Array, left: Array, right: Array, chosen: Any) -> None:
    """Five rows by two, since ten sums fit in the registers. At an edge the last one repeats."""
    count, rows, columns = out.shape
    for b in range(count):
        given, other, own = left[b], right[chosen[b]], out[b]
        for i0 in range(0, rows, 5):
            i1, i2 = min(i0 + 1, rows - 1), min(i0 + 2, rows - 1)
            i3, i4 = min(i0 + 3, rows - 1), min(i0 + 4, rows - 1)
            for j0 in range(0, columns, 2):
                j1 = min(j0 + 1, columns - 1)
                s0 = s1 = s2 = s3 = s4 = t0 = t1 = t2 = t3 = t4 = np.float32(0)
                for c in range(given.shape[1]):
                    x, y = other[j0, c], other[j1, c]
                    s0, t0 = s0 + given[i0, c] * x, t0 + given[i0, c] * y
                    s1, t1 = s1 + given[i1, c] * x, t1 + given[i1, c] * y
                    s2, t2 = s2 + given[i2, c] * x, t2 + given[i2, c] * y
                    s3, t3 = s3 + given[i3, c] * x, t3 + given[i3, c] * y
                    s4, t4 = s4 + given[i4, c] * x, t4 + given[i4, c] * y
                own[i0, j0], own[i1, j0], own[i2, j0], own[i3, j0], own[i4, j0] = s0, s1, s2, s3, s4
                own[i0, j1], own[i1, j1], own[i2, j1], own[i3, j1], own[i4, j1] = t0, t1, t2, t3, t4
