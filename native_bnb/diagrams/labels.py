"""A label is an undominated cost of a path from one end of the diagram to a node."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.diagrams.layers import Arcs
from native_bnb.kernels.corners import CornerTree, first_reachable, lanes_of
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.filtering import VERY_FEW, undominated_few, undominated_order
from native_bnb.kernels.jit import inlined, kernel, lean_kernel
from native_bnb.kernels.rows import with_room
from native_bnb.kernels.simd import Lanes, least, load, plus

CORNER, SCORE, NODE = -3, -2, -1  # the columns that follow the costs, in the rows of a new layer


class Labels(NamedTuple):
    starts: Array  # (nodes + 1,)
    costs: Array  # (labels, m) in lexical order within each node
    corners: Array  # (labels,) no earlier corner can be reached from each

    @classmethod
    def of(cls, chunks: list[Array], nodes: int) -> "Labels":
        """From rows in the order of their nodes."""
        size, m = sum(map(len, chunks)), chunks[0].shape[1] + CORNER
        labels = cls(np.zeros(nodes + 1, np.int64), np.empty((size, m), np.int64), np.empty(size, np.int64))
        count = 0
        for rows in chunks:
            count = unpack_rows(rows, labels, count)
        np.maximum.accumulate(labels.starts, out=labels.starts)
        return labels

    @property
    def per_node(self) -> float:
        """Of those that have any."""
        return len(self.costs) / max(1, int(np.count_nonzero(np.diff(self.starts))))

    @property
    def nodes(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


@lean_kernel
def unpack_rows(rows: Array, labels: Labels, count: int) -> int:
    """After the first `count` labels. It sets the end only of the nodes that have rows."""
    for row in range(len(rows)):
        for h in range(labels.costs.shape[1]):
            labels.costs[count, h] = rows[row, h]
        labels.corners[count], labels.starts[rows[row, NODE] + 1] = rows[row, CORNER], count + 1
        count += 1
    return count


class Target(NamedTuple):
    """What a label's bound must get past, and what it is scored by."""

    shifts: Array
    weights: Array
    optima: Array  # (LANES,) far below any bound in the lanes that do not count
    tree: CornerTree


class Growth(NamedTuple):
    """A step from the labels of one layer to those of the next."""

    labels: Labels
    arcs: Arcs  # from the new nodes back to the labels' nodes
    distances: Array  # of the new nodes, from the other end
    is_tested: bool  # whether new labels must be able to reach a corner


@kernel
def extended(
    growth: Growth, target: Target, first: int, last: int, most_rows: int, stop: Array
) -> tuple[Array, int]:
    """Scored rows for the promising labels of the nodes from `first` to `last`, and how far it got."""
    labels, arcs, m, count = growth.labels, growth.arcs, len(target.shifts), 0
    rows, candidates = np.empty((1024, m + 3), np.int64), np.empty((VERY_FEW, m + 3), np.int64)
    columns, order = np.empty(VERY_FEW * m, np.int32), np.empty(VERY_FEW, np.int64)
    for node in range(first, last):
        size = 0
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            size += labels.starts[arcs.ends[arc] + 1] - labels.starts[arcs.ends[arc]]
        if stop[0] or count + size > most_rows:
            return rows[:0], node
        if count + size > len(rows):
            rows = with_room(rows, count, count + size)
        if size > VERY_FEW:
            candidates = with_room(candidates, 0, size)
            _fill_extensions(labels, arcs, node, candidates)
            chosen = undominated_order(candidates[:size], m, m, min(m, 1), stop)
            count = _append_promising(growth, target, candidates, chosen, len(chosen), rows, count, stop)
        elif size:
            _fill_extensions(labels, arcs, node, candidates)
            kept = undominated_few(candidates, size, target.shifts, columns, order)
            count = _append_promising(growth, target, candidates, order, kept, rows, count, stop)
    return rows[:count], first if stop[0] else last


@inlined
def _fill_extensions(labels: Labels, arcs: Arcs, node: int, rows: Array) -> None:
    m, count = labels.costs.shape[1], 0
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        move = arcs.moves[arc]
        for label in range(labels.starts[arcs.ends[arc]], labels.starts[arcs.ends[arc] + 1]):
            for h in range(m):
                rows[count, h] = labels.costs[label, h] + arcs.costs[move, h]
            rows[count, CORNER], rows[count, NODE] = labels.corners[label], node
            count += 1


@inlined
def _append_promising(
    growth: Growth,
    target: Target,
    source: Array,
    chosen: Array,
    size: int,
    rows: Array,
    count: int,
    stop: Array,
) -> int:
    """Those of the first `size` chosen rows that may still lead to something uncovered."""
    for place in range(size):
        if stop[0]:
            break
        row = source[chosen[place]]
        bound = _bound(row, growth.distances, target)
        corner = first_reachable(target.tree, bound, row[CORNER]) if growth.is_tested else row[CORNER]
        if corner >= 0:
            for column in range(len(row)):
                rows[count, column] = row[column]
            rows[count, CORNER], rows[count, SCORE] = corner, least(bound - load(target.optima, 0))
            count += 1
    return count


@lean_kernel
def score_rows(rows: Array, distances: Array, target: Target) -> None:
    """A score is how far from optimal a row is at best."""
    for row in range(len(rows)):
        rows[row, SCORE] = least(_bound(rows[row], distances, target) - load(target.optima, 0))


@inlined
def _bound(row: Array, distances: Array, target: Target) -> Lanes:
    return plus(load(distances, row[NODE] * LANES), lanes_of(row, target.shifts, target.weights))
