"""The corners of the region that no known point covers, in a tree that bounds can descend.

Every vector in the region is at or below a corner (a local upper bound: Klamroth, Lacour and Vanderpooten,
2015). So a subproblem is hopeless if, at every corner, its lower bound is above the corner in some lane.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.simd import Lanes, above, load, maximum, minimum, splat, store

_FAN_OUT = 4


class CornerTree(NamedTuple):
    """Nodes in depth-first order. Each holds the greatest lanes of the corners below it."""

    tops: Array  # flat (nodes, LANES)
    skips: Array  # (nodes,) the first node that is not below this one


@inlined
def first_reachable(tree: CornerTree, bound: Lanes, node: int) -> int:
    """The first corner from `node` on that the bound allows, or -1."""
    while node < len(tree.skips):
        if above(bound, load(tree.tops, node * LANES)):
            node = tree.skips[node]
        elif tree.skips[node] == node + 1:
            return node
        else:
            node += 1
    return -1


@inlined
def lanes_of(vector: Array, shifts: Array, weights: Array) -> Lanes:
    """`weights` is the flat form of `Directions.weights`."""
    lanes = splat(0)
    for h in range(len(shifts)):
        lanes = lanes + splat(vector[h] >> shifts[h]) * load(weights, h * LANES)
    return lanes


@kernel
def find_corners(points: Array, limits: Array, corners: Array, effort: int) -> int:
    """Fills `corners` for points in lexical order, and returns how many there are.

    If room or effort runs out the later points are left out, which only makes the region larger.
    """
    m, closed, size = len(limits), 0, 1  # corners before `closed` lie below all later points on axis 0
    hit, touching = np.empty(len(corners), np.int64), np.empty(len(corners), np.int64)
    _copy(limits, corners[0])
    for point in points:
        hits, touches = _classify(corners, closed, size, point, hit, touching)
        effort -= size - closed + hits * (hits + touches) * m
        if effort < 0 or size + hits * m > len(corners):
            break
        for h in range(m):
            for k in range(hits if point[h] > 0 else 0):
                if not _is_redundant(corners, hit[k], point, h, hit[:hits], touching[:touches]):
                    _copy(corners[hit[k]], corners[size])
                    corners[size, h] = point[h] - 1
                    size += 1
        for k in range(hits - 1, -1, -1):
            size -= 1
            _copy(corners[size], corners[hit[k]])
        closed = _close_passed(corners, closed, size, point[0])
    return size


@inlined
def _classify(
    corners: Array, start: int, end: int, point: Array, hit: Array, touching: Array
) -> tuple[int, int]:
    """Lists the corners that the point covers, and those that it misses by one."""
    hits = touches = 0
    for corner in range(start, end):
        excess = 0
        for h in range(len(point)):
            excess = max(excess, point[h] - corners[corner, h])
        hit[hits], touching[touches] = corner, corner
        hits, touches = hits + (excess == 0), touches + (excess == 1)
    return hits, touches


@inlined
def _is_redundant(corners: Array, parent: int, point: Array, axis: int, hit: Array, touching: Array) -> bool:
    """Whether the parent, lowered to just under the point on one axis, lies inside another corner."""
    for others in (hit, touching):
        for other in others:
            inside = other != parent and corners[other, axis] >= point[axis] - 1
            for h in range(len(point)):
                inside &= (h == axis) | (corners[other, h] >= corners[parent, h])
            if inside:
                return True
    return False


@inlined
def _close_passed(corners: Array, closed: int, size: int, first_cost: int) -> int:
    for corner in range(closed, size):
        if corners[corner, 0] < first_cost - 1:
            for h in range(corners.shape[1]):
                corners[corner, h], corners[closed, h] = corners[closed, h], corners[corner, h]
            closed += 1
    return closed


@inlined
def _copy(source: Array, target: Array) -> None:
    for h in range(len(source)):
        target[h] = source[h]


@kernel
def fill_tree(
    corners: Array, shifts: Array, weights: Array, floor: Array, ceiling: Array, tree: CornerTree
) -> int:
    """Groups neighbouring corners, which it reorders, and returns the number of nodes (under twice theirs).

    Each corner's lanes are clipped between `floor` and `ceiling`.
    """
    pending, depth, nodes = np.empty((64 * _FAN_OUT, 2), np.int64), 1, 0
    ends = np.empty(len(tree.skips), np.int64)  # where each node's corners end
    pending[0, 0], pending[0, 1] = 0, len(corners)
    while depth:
        depth -= 1
        start, end = pending[depth, 0], pending[depth, 1]
        ends[nodes], tree.skips[nodes] = end, nodes + 1
        if end - start == 1:
            lanes = maximum(lanes_of(corners[start], shifts, weights), load(floor, 0))
            store(tree.tops, nodes * LANES, minimum(lanes, load(ceiling, 0)))
        else:
            tree.skips[nodes] = 0
            depth = _push_quarters(corners, start, end, pending, depth)
        nodes += 1
    for node in range(nodes - 1, -1, -1):
        if tree.skips[node] == 0:
            _gather_children(tree, node, ends, nodes)
    return nodes


@inlined
def _push_quarters(corners: Array, start: int, end: int, pending: Array, depth: int) -> int:
    middle = _halve(corners, start, end)
    for first, last in ((middle, end), (start, middle)):
        cut = _halve(corners, first, last)
        for low, high in ((cut, last), (first, cut)):
            if low < high:
                pending[depth, 0], pending[depth, 1] = low, high
                depth += 1
    return depth


@inlined
def _halve(corners: Array, start: int, end: int) -> int:
    """Moves the lower half along the widest axis to the front, and returns where it ends."""
    axis, middle = _widest_axis(corners, start, end), (start + end) // 2
    low, high = start, end - 1
    while low < high:  # Hoare's selection
        pivot, left, right = corners[middle, axis], low, high
        while left <= right:
            while corners[left, axis] < pivot:
                left += 1
            while corners[right, axis] > pivot:
                right -= 1
            if left <= right:
                for h in range(corners.shape[1]):
                    corners[left, h], corners[right, h] = corners[right, h], corners[left, h]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if left > middle else high
    return middle


@inlined
def _widest_axis(corners: Array, start: int, end: int) -> int:
    axis, widest = 0, -1
    for h in range(corners.shape[1]):
        lowest = highest = corners[start, h]
        for corner in range(start, end):
            lowest, highest = min(lowest, corners[corner, h]), max(highest, corners[corner, h])
        if highest - lowest > widest:
            axis, widest = h, highest - lowest
    return axis


@inlined
def _gather_children(tree: CornerTree, node: int, ends: Array, nodes: int) -> None:
    child, top = node + 1, load(tree.tops, (node + 1) * LANES)
    while child < nodes and ends[child] <= ends[node]:
        top = maximum(top, load(tree.tops, child * LANES))
        child = tree.skips[child]
    store(tree.tops, node * LANES, top)
    tree.skips[node] = child
