"""A label is an undominated cost of a path from one end of the diagram to a node."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.diagrams.layers import Arcs
from native_bnb.kernels.corners import CornerTree, first_reachable, lanes_of
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.filtering import undominated_order
from native_bnb.kernels.jit import inlined, kernel, lean_kernel
from native_bnb.kernels.rows import with_room
from native_bnb.kernels.simd import least, load, plus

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


@kernel
def extended(
    labels: Labels, arcs: Arcs, first: int, last: int, most_rows: int, stop: Array
) -> tuple[Array, int]:
    """Rows for the nodes from `first` to `last`, whose arcs lead to `labels`, and how far it got."""
    m, count = labels.costs.shape[1], 0
    rows, spare = np.empty((256, m + 3), np.int64), np.empty((256, m + 3), np.int64)
    for node in range(first, last):
        size = sources = 0
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            more = labels.starts[arcs.ends[arc] + 1] - labels.starts[arcs.ends[arc]]
            size, sources = size + more, sources + (more > 0)
        if stop[0] or count + size > most_rows:
            return rows[:0], node
        if count + size > len(rows):
            rows = with_room(rows, count, count + size)
        if sources == 1:
            count = _append_extensions(labels, arcs, node, rows, count)
        elif sources > 1:
            spare = with_room(spare, 0, size)
            _append_extensions(labels, arcs, node, spare, 0)
            count = _append_rows(spare, undominated_order(spare[:size], m, m, min(m, 1), stop), rows, count)
    return rows[:count], first if stop[0] else last


@inlined
def _append_extensions(labels: Labels, arcs: Arcs, node: int, rows: Array, count: int) -> int:
    m = labels.costs.shape[1]
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        for label in range(labels.starts[arcs.ends[arc]], labels.starts[arcs.ends[arc] + 1]):
            for h in range(m):
                rows[count, h] = labels.costs[label, h] + arcs.costs[arcs.moves[arc], h]
            rows[count, CORNER], rows[count, NODE] = labels.corners[label], node
            count += 1
    return count


@inlined
def _append_rows(source: Array, chosen: Array, rows: Array, count: int) -> int:
    for row in chosen:
        for column in range(rows.shape[1]):
            rows[count, column] = source[row, column]
        count += 1
    return count


@lean_kernel
def keep_promising(rows: Array, distances: Array, target: Target, is_tested: bool, stop: Array) -> int:
    """Scores the rows, and moves to the front those that may still lead to something uncovered.

    `distances` are their nodes' from the other end. A score is how far from optimal a row is at best.
    """
    count = 0
    for row in range(len(rows)):
        if stop[0]:
            break
        bound = plus(
            load(distances, rows[row, NODE] * LANES), lanes_of(rows[row], target.shifts, target.weights)
        )
        corner = first_reachable(target.tree, bound, rows[row, CORNER]) if is_tested else rows[row, CORNER]
        if corner >= 0:
            for column in range(rows.shape[1]):
                rows[count, column] = rows[row, column]
            rows[count, CORNER], rows[count, SCORE] = corner, least(bound - load(target.optima, 0))
            count += 1
    return count
