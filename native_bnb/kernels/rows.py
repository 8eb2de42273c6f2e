"""Arrays of rows that grow inside a kernel."""

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.jit import allocating, inlined


@allocating
def with_room(rows: Array, count: int, needed: int) -> Array:
    if needed <= len(rows):
        return rows
    larger = np.empty((max(needed, 2 * len(rows)), rows.shape[1]), np.int64)
    copy_rows(rows, larger, count)
    return larger


@inlined
def copy_rows(source: Array, target: Array, count: int) -> None:
    for row in range(count):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
