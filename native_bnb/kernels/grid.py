"""A constant-time test that finds most dominated vectors, and never a vector that is not.

A grid covers every axis but the last. Each cell holds the least last cost of the points that lie at or
below the cell's lower corner.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.simd import above, gather, load, maximum, minimum, splat

NOTHING = 2**63 - 1
_ORIGIN, _SHIFT, _SIDE = range(3)
_MOST_AXES = 9  # with more, each axis would have too few cells to tell anything


class Grid(NamedTuple):
    axes: Array  # (m - 1, 3) origin, log2 of a cell's width, number of cells
    cells: Array


@inlined
def grid_covers(grid: Grid, vector: Array) -> bool:
    axes, cell = grid.axes, 0
    for h in range(len(axes)):
        position = (vector[h] - axes[h, _ORIGIN]) >> axes[h, _SHIFT]
        cell = cell * axes[h, _SIDE] + min(max(position, 0), axes[h, _SIDE] - 1)
    return bool(grid.cells[cell] <= vector[len(axes)])


@inlined
def uncovered_lanes(grid: Grid, columns: Array) -> int:
    """`grid_covers` for 32 vectors at once, given a row of lanes per axis. The grid must fit 32 bits."""
    axes, cells = grid.axes, splat(0)
    for h in range(len(axes)):
        positions = (load(columns, h * LANES) - splat(axes[h, _ORIGIN])) >> splat(axes[h, _SHIFT])
        cells = cells * splat(axes[h, _SIDE]) + minimum(
            maximum(positions, splat(0)), splat(axes[h, _SIDE] - 1)
        )
    return above(gather(grid.cells, cells), load(columns, len(axes) * LANES))


@kernel
def build_grid(points: Array, m: int, margin: int, most_cells: int) -> Grid:
    """Covers vectors that are at least `margin` above a point. Columns after the first `m` are ignored."""
    axes = np.zeros((m - 1, 3), np.int64)
    size = 1
    for h in range(m - 1):
        side = int((most_cells / size) ** (1 / (m - 1 - h))) if len(points) and m <= _MOST_AXES else 1
        _fit_axis(axes, h, points, margin, side)
        size *= axes[h, _SIDE]
    cells = np.empty(size, np.int64)
    for cell in range(size):
        cells[cell] = NOTHING
    for row in range(len(points)):
        cell = _first_cell_above(axes, points, row, margin)
        if cell >= 0:
            cells[cell] = min(cells[cell], points[row, m - 1] + margin)
    stride = 1
    for h in range(m - 2, -1, -1):
        _carry_minima(cells, stride, axes[h, _SIDE])
        stride *= axes[h, _SIDE]
    return Grid(axes, cells)


@inlined
def _fit_axis(axes: Array, h: int, points: Array, margin: int, side: int) -> None:
    """Leaves the first cell below every point, for the vectors that fall off that edge."""
    lowest, highest = NOTHING, 0
    for row in range(len(points)):
        lowest, highest = min(lowest, points[row, h] + margin), max(highest, points[row, h] + margin)
    if side < 4:
        axes[h, _ORIGIN], axes[h, _SIDE] = -1, 1
        return
    shift = 0
    while ((highest - lowest) >> shift) + 3 > side:
        shift += 1
    axes[h, _ORIGIN], axes[h, _SHIFT] = lowest - (1 << shift), shift
    axes[h, _SIDE] = ((highest - lowest) >> shift) + 3


@inlined
def _first_cell_above(axes: Array, points: Array, row: int, margin: int) -> int:
    cell = 0
    for h in range(len(axes)):
        position = -((axes[h, _ORIGIN] - points[row, h] - margin) >> axes[h, _SHIFT])
        if position >= axes[h, _SIDE]:
            return -1
        cell = cell * axes[h, _SIDE] + position
    return cell


@inlined
def _carry_minima(cells: Array, stride: int, side: int) -> None:
    for first in range(0, len(cells), stride * side):
        earlier, later = cells[first : first + stride * (side - 1)], cells[first + stride :]
        for cell in range(len(earlier)):
            later[cell] = min(later[cell], earlier[cell])
