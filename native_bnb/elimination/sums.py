"""Adds sets of vectors and keeps the undominated sums, filtering while it adds."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.elimination.sets import LINK, Rules, Sets, filter_rows, link_rows, operands
from native_bnb.elimination.staircases import UNFINISHED, add_staircases
from native_bnb.elimination.steps import Wiring
from native_bnb.kernels.grid import Grid, build_grid, grid_covers
from native_bnb.kernels.jit import allocating, inlined, kernel
from native_bnb.kernels.rows import copy_rows, with_room

_BLOCK = 8
_LEAST_ROOM = 2048
_DONE = -1
_LEAST_PAIRS, _MOST_PAIRS = 2**5, 2**33  # of staircases. A stop loses the cell, so it must be quick to redo


class Stretch(NamedTuple):
    """Consecutive cells of a step, and how far their sums have got. A turn shifts one set by one vector."""

    cursor: Array  # (3,) the first cell, how many cells are done, and how many turns of the next
    counts: Array  # (cells,) the rows of each finished cell
    rows: Array  # those of the finished cells, then those that the next has so far

    @property
    def is_done(self) -> bool:
        return bool(self.cursor[1] == len(self.counts))


@kernel
def add_sets(left: Sets, right: Sets, wiring: Wiring, rules: Rules, stretch: Stretch) -> Array:
    """Moves the stretch on until it is done, stopped or has too many rows, and returns its new rows.

    In a finished cell, equal vectors follow each other, at most `ties` of them.
    """
    cursor, counts, m, size = stretch.cursor, stretch.counts, len(rules.limits), 0
    for done in range(cursor[1]):
        size += counts[done]
    count = len(stretch.rows) - size
    rows = np.empty((size + _LEAST_ROOM, m + LINK), np.int64)
    spare = np.empty((count + _LEAST_ROOM, m + LINK), np.int64)
    copy_rows(stretch.rows, rows, size)
    copy_rows(stretch.rows[size:], spare, count)
    no_grid = build_grid(rows[:0], m, m, m)
    pairs = len(left.vectors) * len(right.vectors) // ((len(left.starts) - 1) * (len(right.starts) - 1))
    are_staircases = m == rules.strict_axes == 2 and _LEAST_PAIRS <= pairs <= _MOST_PAIRS
    while cursor[1] < len(counts) and size <= rules.most_rows:
        cell = cursor[0] + cursor[1]
        if are_staircases and not cursor[2]:
            spare, count = add_staircases(left, right, wiring, rules, cell, spare)
            count, turns = (0, 0) if count == UNFINISHED else (count, _DONE)
        else:
            done = cursor[2]
            spare, count, turns = _add_cell(left, right, wiring, rules, cell, spare, count, done, no_grid)
        rows = with_room(rows, size, size + count)
        copy_rows(spare, rows[size:], count)
        if turns != _DONE:
            cursor[2] = turns
            return rows[: size + count]
        counts[cursor[1]], size, count = count, size + count, 0
        cursor[1], cursor[2] = cursor[1] + 1, 0
    return rows[:size]


@allocating
def _add_cell(
    left: Sets,
    right: Sets,
    wiring: Wiring,
    rules: Rules,
    cell: int,
    rows: Array,
    count: int,
    done: int,
    grid: Grid,
) -> tuple[Array, int, int]:
    """Goes on from `count` rows and `done` turns. Returns the rows, their count, and the turns or _DONE."""
    m, turns, room = len(rules.limits), 0, _LEAST_ROOM + _shifted_size(left, right, wiring, cell)
    margin = min(m, 1)  # not a literal 1, for which Numba would compile the grid again
    base, vector = np.empty(m, np.int64), np.empty(m, np.int64)
    for value in range(wiring.left.shape[1]):
        few, few_start, many, many_start, is_swapped = operands(left, right, wiring, cell, value)
        floors = np.empty(((len(many) + _BLOCK - 1) // _BLOCK if len(few) > 4 else 0, m), np.int64)
        _fill_floors(many, floors)
        stride = _scattering_stride(len(few))
        for turn in range(max(0, done - turns), len(few)):
            if count > room:
                count = filter_rows(rows, count, rules)
                if count > rules.most_rows:
                    return rows, count, turns + turn
                grid, room = build_grid(rows[:count], m, margin, min(2**17, 16 * count)), max(room, 2 * count)
            if rules.stop[0]:
                return rows, count, turns + turn
            chosen = turn * stride % len(few)  # sums from all over the set soon make the grid useful
            for h in range(m):
                base[h] = few[chosen, h] + wiring.shifts[cell, value, h]
            rows, start = with_room(rows, count, count + len(many)), count
            count = _append_sums(base, many, floors, rules.limits, grid, vector, rows, count)
            link_rows(rows[start:count], few_start + chosen, many_start, is_swapped, value)
        turns += len(few)
    count = filter_rows(rows, count, rules)
    return rows, count, turns if rules.stop[0] else _DONE


@inlined
def _shifted_size(left: Sets, right: Sets, wiring: Wiring, cell: int) -> int:
    """How many sums there are if each left or right set is a single vector."""
    size = 0
    for value in range(wiring.left.shape[1]):
        a, b = wiring.left[cell, value], wiring.right[cell, value]
        size += max(left.starts[a + 1] - left.starts[a], right.starts[b + 1] - right.starts[b])
    return size


@inlined
def _fill_floors(vectors: Array, floors: Array) -> None:
    """The least of each cost in each block of vectors."""
    for block in range(len(floors)):
        for h in range(floors.shape[1]):
            floors[block, h] = vectors[block * _BLOCK, h]
        for row in range(block * _BLOCK, min(len(vectors), (block + 1) * _BLOCK)):
            for h in range(floors.shape[1]):
                floors[block, h] = min(floors[block, h], vectors[row, h])


@inlined
def _scattering_stride(size: int) -> int:
    """Near the golden section of `size`, and coprime to it."""
    stride = int(size * 0.618)
    while size > 1:
        a, b = size, stride
        while b:
            a, b = b, a % b
        if a == 1:
            break
        stride += 1
    return stride


@inlined
def _append_sums(
    base: Array,
    vectors: Array,
    floors: Array,
    limits: Array,
    grid: Grid,
    total: Array,
    rows: Array,
    count: int,
) -> int:
    """Appends the sums that the limits and the grid let through, each with its vector's number."""
    m = len(base)
    for block in range((len(vectors) + _BLOCK - 1) // _BLOCK):
        if len(floors) and not _add_and_test(base, floors, block, limits, grid, total):
            continue
        for row in range(block * _BLOCK, min(len(vectors), (block + 1) * _BLOCK)):
            if _add_and_test(base, vectors, row, limits, grid, total):
                for h in range(m):
                    rows[count, h] = total[h]
                rows[count, m], rows[count, m + 1] = 0, row
                count += 1
    return count


@inlined
def _add_and_test(base: Array, vectors: Array, row: int, limits: Array, grid: Grid, total: Array) -> bool:
    for h in range(len(base)):
        total[h] = base[h] + vectors[row, h]
        if total[h] > limits[h]:
            return False
    return not grid_covers(grid, total)
