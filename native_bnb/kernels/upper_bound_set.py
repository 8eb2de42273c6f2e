"""A read-only picture of what is already covered, against which kernels test their bounds."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.kernels.corners import CornerTree, fill_tree, find_corners
from native_bnb.kernels.directions import LANES, UNCHECKED, Directions, aligned_lanes
from native_bnb.kernels.filtering import quick_rows, undominated_rows
from native_bnb.kernels.grid import Grid, build_grid, grid_covers
from native_bnb.kernels.index import Index, build_index, index_covers
from native_bnb.kernels.jit import inlined

MOST_GRID_CELLS = 2**18
_MOST_CORNERS = 100_000
_CORNER_EFFORT = 30_000_000  # comparisons: a few hundredths of a second


class Cover(NamedTuple):
    """Tests whether a vector is at or above one of some cones' tips: quickly, then exactly."""

    grid: Grid
    exact: Index


@inlined
def covers(cover: Cover, vector: Array, offsets: Array) -> bool:
    """`offsets` is scratch, with an entry per objective."""
    return grid_covers(cover.grid, vector) or index_covers(cover.exact, vector, offsets, 0)


def cover_of(cones: Array) -> Cover:
    m = cones.shape[1]
    return Cover(build_grid(cones, m, 0, min(MOST_GRID_CELLS, 32 * len(cones))), build_index(cones, m))


def lane_grid(cones: Array, directions: Directions, most_cells: int) -> Grid:
    """A grid in 32 bits over the first lanes. Rounding the cones up keeps it sound."""
    if directions.axes < cones.shape[1]:
        return Grid(np.zeros((0, 3), np.int64), np.full(1, UNCHECKED, np.int32))
    coarse = -(-cones >> directions.shifts) if directions.shifts.any() else cones
    axes, cells = build_grid(coarse, cones.shape[1], 0, most_cells)
    lanes = np.bitwise_and(cells, UNCHECKED, dtype=np.int32, casting="unsafe")  # NOTHING becomes UNCHECKED
    return Grid(axes, lanes)


def most_corners(budget: Budget, m: int) -> int:
    """So many, with their tree, take a small share of the free memory."""
    return min(_MOST_CORNERS, 256 + budget.free // 8 // (8 * LANES + 8 * m + 32))


def corners_of(cones: Array, limits: Array, most: int = _MOST_CORNERS) -> Array:
    """At most `most` corners, below which lies everything within the limits that is outside the cones."""
    m = len(limits)
    # Fewer cones give a larger region, which is sound; an even sample of them loses least.
    cones = np.ascontiguousarray(cones[:: 1 + len(cones) // quick_rows(m)])
    cones = cones[undominated_rows(cones, m)]
    cones = np.ascontiguousarray(cones[:: 1 + len(cones) // (1 + most * 9 // (2 * 3**m + 4**m // 16))])
    corners = np.empty((min(most, 64 + len(cones) * 3**m), m), np.int64)
    return corners[: find_corners(cones, limits, corners, _CORNER_EFFORT)]


def corner_tree(corners: Array, directions: Directions) -> CornerTree:
    tree = CornerTree(aligned_lanes(2 * len(corners) * LANES), np.empty(2 * len(corners), np.int64))
    if not len(corners):
        return tree
    floor = np.where(np.arange(LANES) < directions.width, 0, UNCHECKED).astype(np.int32)
    nodes = fill_tree(corners, directions.shifts, directions.weights.ravel(), floor, directions.ceiling, tree)
    return CornerTree(tree.tops[: nodes * LANES], tree.skips[:nodes])
