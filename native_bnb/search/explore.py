"""The depth-first search itself."""

from typing import NamedTuple

import numpy as np

from native_bnb.directions import LANES
from native_bnb.kernels.corners import CornerTree, first_reachable
from native_bnb.kernels.grid import grid_covers
from native_bnb.kernels.index import index_covers
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.simd import Lanes, above, lane, load, plus
from native_bnb.problem import Array
from native_bnb.screen import Cover
from native_bnb.search.layout import Layout, State
from native_bnb.search.propagation import (
    open_values,
    propagate,
    take_cheapest_value,
    take_next_value,
    total_with_value,
)

FINISHED = -1
_LARGE_DOMAIN = 5  # from here on, many values fail before anything is projected


class Goal(NamedTuple):
    """What a node's bound must get past."""

    ceiling: Array  # (LANES,)
    shifts: Array  # of the objectives that have a lane
    guide: int  # the lane that orders values
    cover: Cover
    index_depth: int  # from this depth on, the exact test follows the quick one
    tree: CornerTree
    tree_depth: int  # up to this depth, corners are tested


@kernel
def explore(
    layout: Layout, state: State, goal: Goal, resume_depth: int, budget: int, found: Array, costs: Array
) -> tuple[int, int, int]:
    """Searches on from the path that `state` holds down to `resume_depth`.

    Stops after about `budget` nodes, or when `found` is full of assignments that nothing covers; `costs`
    gets lower bounds on theirs. Returns the depth to resume from or FINISHED, their count, and the nodes.
    """
    n, depth, count, nodes = len(layout.sizes), 0, 0, -resume_depth
    ideal, offsets = np.zeros(costs.shape[1], np.int64), np.empty(costs.shape[1], np.int64)
    state.corners[0] = 0
    is_alive = _is_promising(layout, state, goal, load(state.totals, 0), 0, ideal, offsets)
    while True:
        if not is_alive:
            depth, resume_depth = take_next_value(state, depth, 0), 0
            if depth < 0:
                return FINISHED, count, max(nodes, 0)
        elif depth < resume_depth:
            open_values(layout, state, depth, 0)
        elif nodes >= budget or count == len(found):
            return depth, count, nodes
        elif depth == n:
            _record(state.values, ideal, found[count], costs[count])
            is_alive, count = False, count + 1
            continue
        else:
            open_values(layout, state, depth, 0)
            take_cheapest_value(layout, state, depth, goal.guide)
        is_alive = _try_value(layout, state, goal, depth, ideal, offsets)
        depth, nodes = depth + 1, nodes + 1


@inlined
def _try_value(layout: Layout, state: State, goal: Goal, depth: int, ideal: Array, offsets: Array) -> bool:
    total = total_with_value(layout, state, depth)
    if layout.sizes[depth] >= _LARGE_DOMAIN and _is_plainly_covered(layout, goal, total, depth, ideal):
        return False
    total = propagate(layout, state, depth, total, 0)
    state.corners[depth + 1] = state.corners[depth]
    return _is_promising(layout, state, goal, total, depth + 1, ideal, offsets)


@inlined
def _is_plainly_covered(layout: Layout, goal: Goal, total: Lanes, depth: int, ideal: Array) -> bool:
    """Also leaves in `ideal` a lower bound on each objective."""
    bound = plus(total, load(layout.dolls, depth * LANES))
    if above(bound, load(goal.ceiling, 0)):
        return True
    for h in range(len(goal.shifts)):
        ideal[h] = lane(bound, h) << goal.shifts[h]
    return grid_covers(goal.cover.grid, ideal)


@inlined
def _is_promising(
    layout: Layout, state: State, goal: Goal, total: Lanes, depth: int, ideal: Array, offsets: Array
) -> bool:
    if _is_plainly_covered(layout, goal, total, depth, ideal):
        return False
    if depth <= goal.tree_depth:
        bound = plus(total, load(layout.dolls, depth * LANES))
        state.corners[depth] = first_reachable(goal.tree, bound, state.corners[depth])
        if state.corners[depth] < 0:
            return False
    return depth < goal.index_depth or not index_covers(goal.cover.exact, ideal, offsets, 0)


@inlined
def _record(values: Array, ideal: Array, found: Array, costs: Array) -> None:
    for variable in range(len(values)):
        found[variable] = values[variable]
    for h in range(len(ideal)):
        costs[h] = ideal[h]
