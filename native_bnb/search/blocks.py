"""The last few variables as one block of up to 32 x 32 leaves, costed and filtered a vector at a time.

Here a lane is a tuple of values, and there is a vector per column: the objectives, and the sum if `s` bounds
it. One pass bounds all the outer variables' tuples at once. Only those that survive get their inner tuples
costed, again all at once.
"""

import math
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import INFINITE, LANES, aligned_lanes
from native_bnb.kernels.grid import Grid, uncovered_lanes
from native_bnb.kernels.jit import inlined
from native_bnb.kernels.simd import above, load, minimum, plus, splat, store
from native_bnb.search.layout import DATA, SIZE, SOURCE, TARGET, Layout, State

_MOST_VARIABLES = 12


class Group(NamedTuple):
    """Consecutive variables, with a lane for each of their tuples."""

    depth: int
    slots: Array  # (variables,) each one's slot on entering the block
    tuples: Array  # (tuples, variables)
    masks: Array  # flat (all their values, LANES) every bit is set where the tuple has the value
    within: Array  # flat (the other group's tuples, columns, LANES) what the pairs inside the block cost


class Block(NamedTuple):
    depth: int  # past the last variable if there is no block
    columns: int
    outer: Group
    inner: Group


def block_for(layout: Layout, columns: int, most_leaves: int) -> Block:
    sizes, n = layout.sizes.tolist(), len(layout.sizes)
    earliest = max(int(np.searchsorted(layout.step_starts, layout.step_starts[-1])), n - _MOST_VARIABLES)
    middle = _first_fitting(sizes, earliest, n, min(LANES, most_leaves))
    depth = _first_fitting(sizes, earliest, middle, min(LANES, most_leaves // math.prod(sizes[middle:])))
    slots, costs = _entering(layout, depth, columns)
    costs = np.minimum(costs, INFINITE).reshape(math.prod(sizes[depth:middle]), -1, columns)
    outer = _group(depth, sizes[depth:middle], slots[: middle - depth], costs.transpose(1, 2, 0))
    inner = _group(middle, sizes[middle:], slots[middle - depth :], costs.transpose(0, 2, 1))
    return Block(depth if depth < n else n + 1, columns, outer, inner)


def _first_fitting(sizes: list[int], earliest: int, end: int, most_tuples: int) -> int:
    depth = end
    while depth > earliest and math.prod(sizes[depth - 1 : end]) <= most_tuples:
        depth -= 1
    return depth


def _entering(layout: Layout, depth: int, columns: int) -> tuple[Array, Array]:
    """Follows each variable's chain of slots back to where the block begins, adding up the pairs it meets."""
    slots, shape = layout.slots[depth:].tolist(), layout.sizes[depth:].tolist()
    costs = np.zeros((columns, *shape), np.int64)
    for assigned in reversed(range(len(shape))):
        start, end = layout.pair_starts[depth + assigned : depth + assigned + 2]
        for pair in layout.pairs[start:end][::-1].tolist():
            target = slots.index(pair[TARGET])
            slots[target] = pair[SOURCE]
            table = layout.lanes[pair[DATA] :][: shape[assigned] * pair[SIZE] * layout.width]
            spread = [size if k in (assigned, target) else 1 for k, size in enumerate(shape)]
            costs += table.reshape(-1, layout.width)[:, :columns].T.reshape(columns, *spread)
    return np.array(slots, np.int64), costs.reshape(columns, -1).T


def _group(depth: int, sizes: list[int], slots: Array, costs: Array) -> Group:
    count = costs.shape[2]
    tuples = np.indices(sizes).reshape(len(sizes), count)
    masks = aligned_lanes(sum(sizes) * LANES).reshape(-1, LANES)
    for row, (k, value) in enumerate((k, value) for k, size in enumerate(sizes) for value in range(size)):
        masks[row, :count][tuples[k] == value] = -1
    within = aligned_lanes(costs.shape[0] * costs.shape[1] * LANES).reshape(*costs.shape[:2], LANES)
    within[:, :, :count], within[:, :, count:] = costs, INFINITE
    return Group(depth, slots, np.ascontiguousarray(tuples.T), masks.ravel(), within.ravel())


@inlined
def cost_tuples(layout: Layout, state: State, group: Group, columns: int, result: Array) -> None:
    """Per column, what each tuple's values cost above their variables' cheapest."""
    for column in range(columns):
        lanes, mask = splat(0), 0
        for k in range(len(group.slots)):
            slot, chosen = group.slots[k] + column, splat(0)
            for value in range(layout.sizes[group.depth + k]):
                chosen = chosen + (splat(state.slots[slot + (1 + value) * LANES]) & load(group.masks, mask))
                mask += LANES
            lanes = plus(lanes, chosen - splat(state.slots[slot]))
        store(result, column * LANES, lanes)


@inlined
def bound_outer(state: State, block: Block, outer: Array, inner: Array, result: Array) -> None:
    """Adds the total so far to `outer`, and finds each column's least over the leaves of each outer tuple."""
    for column in range(block.columns):
        row, least = column * LANES, splat(INFINITE)
        for leaf in range(len(block.inner.tuples)):
            within = load(block.outer.within, leaf * block.columns * LANES + row)
            least = minimum(least, splat(inner[np.uint64(row + leaf)]) + within)
        store(outer, row, plus(load(outer, row), splat(state.totals[block.depth * LANES + column])))
        store(result, row, plus(load(outer, row), least))


@inlined
def cost_leaves(block: Block, outer_tuple: int, outer: Array, inner: Array, result: Array) -> None:
    for row in range(0, block.columns * LANES, LANES):
        within = load(block.inner.within, outer_tuple * block.columns * LANES + row)
        store(result, row, plus(plus(load(inner, row), within), splat(outer[row + outer_tuple])))


@inlined
def survivors(vectors: Array, columns: int, ceiling: Array, grid: Grid) -> int:
    """A mask of the lanes that are within the ceiling and that the grid does not cover."""
    excluded = 0
    for column in range(columns):
        excluded |= above(load(vectors, column * LANES), splat(ceiling[column]))
    return uncovered_lanes(grid, vectors) & ~excluded


@inlined
def write_tuple(group: Group, number: int, values: Array) -> None:
    for k in range(len(group.slots)):
        values[group.depth + k] = group.tuples[number, k]
