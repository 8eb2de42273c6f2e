"""A label is an undominated cost of a path from one end of the diagram to a node."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array, starts_of
from native_bnb.diagrams.layers import Arcs
from native_bnb.kernels.corners import CornerTree, first_reachable, lanes_of
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.filtering import undominated_order
from native_bnb.kernels.grid import Grid, uncovered_lanes
from native_bnb.kernels.index import Index, index_covers
from native_bnb.kernels.jit import inlined, kernel, lean_kernel
from native_bnb.kernels.rows import with_room
from native_bnb.kernels.simd import least, load, lowest_bit, plus, splat, store

CORNER, SCORE, NODE = -3, -2, -1  # the columns that follow the costs, in the rows of a new layer
_PAIR = 3  # a row of sums ends with its node and its two labels


class Labels(NamedTuple):
    starts: Array  # (nodes + 1,)
    costs: Array  # (labels, m) in lexical order within each node
    corners: Array  # (labels,) no earlier corner can be reached from each

    @classmethod
    def of(cls, rows: Array, nodes: int) -> "Labels":
        starts = starts_of(np.bincount(rows[:, NODE], minlength=nodes))
        return cls(starts, rows[:, :CORNER].copy(), rows[:, CORNER].copy())

    @property
    def nodes(self) -> Array:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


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


class Sieve(NamedTuple):
    """Lets through the sums that are within the limits and uncovered, testing 32 at once where it can."""

    shifts: Array  # (m,) the bits that costs lose in a lane
    grid: Grid  # over lanes
    exact: Index
    limits: Array


class _Scratch(NamedTuple):
    columns: Array  # flat (blocks, m, LANES) the far labels of one node
    sums: Array  # flat (m, LANES)
    offsets: Array  # (m,)


@kernel
def coupled(
    near: Labels, far: Labels, nodes: Array, first: int, last: int, sieve: Sieve, most_rows: int
) -> tuple[Array, int]:
    """Sifted sums of the near labels from `first` to `last` and the far ones of the same node.

    `nodes` has each near label's. Returns the sums, and how far it got before there were too many.
    """
    m, count, widest = len(sieve.limits), 0, 0
    for node in nodes[first:last]:
        widest = max(widest, far.starts[node + 1] - far.starts[node])
    rows = np.empty((256, m + _PAIR), np.int64)
    scratch = _Scratch(
        np.zeros((widest + LANES) * m, np.int32), np.empty(LANES * m, np.int32), np.empty(m, np.int64)
    )
    for label in range(first, last):
        if count > most_rows:
            return rows[:count], label
        if label == first or nodes[label] != nodes[label - 1]:
            _fill_columns(far, nodes[label], sieve.shifts, scratch.columns)
        if count + widest > len(rows):
            rows = with_room(rows, count, count + widest)
        count = _append_sums(near, label, far, nodes[label], sieve, scratch, rows, count)
    return rows[:count], last


@inlined
def _fill_columns(labels: Labels, node: int, shifts: Array, columns: Array) -> None:
    m, start = len(shifts), labels.starts[node]
    for k in range(labels.starts[node + 1] - start):
        for h in range(m):
            columns[(k // LANES * m + h) * LANES + k % LANES] = labels.costs[start + k, h] >> shifts[h]


@inlined
def _append_sums(
    near: Labels, label: int, far: Labels, node: int, sieve: Sieve, scratch: _Scratch, rows: Array, count: int
) -> int:
    m, start, end = len(sieve.limits), far.starts[node], far.starts[node + 1]
    for block in range(start, end, LANES):
        for h in range(m):
            column = load(scratch.columns, (block - start) * m + h * LANES)
            store(scratch.sums, h * LANES, column + splat(near.costs[label, h] >> sieve.shifts[h]))
        others = uncovered_lanes(sieve.grid, scratch.sums) & (1 << min(end - block, LANES)) - 1
        while others:
            other, total, is_within = block + lowest_bit(others), rows[count], True
            for h in range(m):
                total[h] = near.costs[label, h] + far.costs[other, h]
                is_within &= total[h] <= sieve.limits[h]
            if is_within and not index_covers(sieve.exact, total, scratch.offsets, 0):
                total[m], total[m + 1], total[m + 2] = node, label, other
                count += 1
            others &= others - 1
    return count
