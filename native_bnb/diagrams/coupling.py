"""Where the two sides meet: sums of a label, an arc and a label of the other side.

The near side's last layer would be its widest, so its labels are neither filtered nor stored. They are only
numbered, arc by arc, as *extensions*.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array, starts_of
from native_bnb.diagrams.labels import Labels
from native_bnb.diagrams.layers import Arcs
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.grid import Grid, uncovered_lanes
from native_bnb.kernels.index import Index, index_covers
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.rows import with_room
from native_bnb.kernels.simd import load, lowest_bit, splat, store

Stretch = tuple[int, int]  # of extensions


class Meeting(NamedTuple):
    near: Labels
    arcs: Arcs  # from the far labels' nodes to the near ones'
    far: Labels
    nodes: Array  # (arcs,) on the far side
    starts: Array  # (arcs + 1,) of each arc's extensions
    blocks: Array  # (arcs + 1,) before each arc. A block is the sums of one extension and a vector of labels.
    widest: int  # the most far labels at one node

    @classmethod
    def of(cls, near: Labels, arcs: Arcs, far: Labels) -> "Meeting":
        nodes = np.repeat(np.arange(len(arcs.starts) - 1), np.diff(arcs.starts))
        partners = np.diff(far.starts)
        vectors = (-(-partners // LANES))[nodes]
        counts = np.diff(near.starts).take(arcs.ends) * (vectors > 0)
        starts, blocks = starts_of(counts), starts_of(counts * vectors)
        return cls(near, arcs, far, nodes, starts, blocks, int(partners.max()))

    def stretches(self, most_blocks: int) -> list[Stretch]:
        """All extensions, in about even shares."""
        blocks = self.blocks
        shares = np.linspace(0, blocks[-1], 2 + blocks[-1] // most_blocks)[1:-1]
        cuts = np.interp(shares, blocks, self.starts).astype(np.int64).tolist()
        return list(pairwise(sorted({0, *cuts, int(self.starts[-1])})))


class Sieve(NamedTuple):
    """Lets through the sums that are within the limits and uncovered, testing 32 at once where it can."""

    shifts: Array  # (m,) the bits that costs lose in a lane
    grid: Grid  # over lanes
    exact: Index
    limits: Array


class _Scratch(NamedTuple):
    extension: Array  # (m,)
    columns: Array  # flat (blocks, m, LANES) the far labels of one node
    sums: Array  # flat (m, LANES)
    offsets: Array  # (m,)


@kernel
def coupled(meeting: Meeting, first: int, last: int, sieve: Sieve, most_rows: int) -> tuple[Array, int]:
    """The sifted sums of a stretch, and how far it got before there were too many.

    A row ends with its node and its far label.
    """
    m, far, widest = len(sieve.limits), meeting.far, meeting.widest
    columns, sums = np.zeros((widest + LANES) * m, np.int32), np.empty(LANES * m, np.int32)
    scratch = _Scratch(np.empty(m, np.int64), columns, sums, np.empty(m, np.int64))
    rows, count = np.empty((256, m + 2), np.int64), 0
    arc, node = int(np.searchsorted(meeting.starts, first, side="right")) - 1, -1
    for extension in range(first, last):
        if count > most_rows:
            return rows[:count], extension
        while meeting.starts[arc + 1] <= extension:
            arc += 1
        if meeting.nodes[arc] != node:
            node = meeting.nodes[arc]
            _fill_columns(far, node, sieve.shifts, columns)
        if count + widest > len(rows):
            rows = with_room(rows, count, count + widest)
        _fill_extension(meeting, arc, extension, scratch.extension)
        count = _append_sums(far, node, sieve, scratch, rows, count)
    return rows[:count], last


@inlined
def _fill_extension(meeting: Meeting, arc: int, extension: int, costs: Array) -> None:
    near, arcs = meeting.near, meeting.arcs
    label = near.starts[arcs.ends[arc]] + extension - meeting.starts[arc]
    for h in range(len(costs)):
        costs[h] = near.costs[label, h] + arcs.costs[arcs.moves[arc], h]


@inlined
def _fill_columns(labels: Labels, node: int, shifts: Array, columns: Array) -> None:
    m, start = len(shifts), labels.starts[node]
    for k in range(labels.starts[node + 1] - start):
        for h in range(m):
            columns[(k // LANES * m + h) * LANES + k % LANES] = labels.costs[start + k, h] >> shifts[h]


@inlined
def _append_sums(far: Labels, node: int, sieve: Sieve, scratch: _Scratch, rows: Array, count: int) -> int:
    m, start, end = len(sieve.limits), far.starts[node], far.starts[node + 1]
    for block in range(start, end, LANES):
        for h in range(m):
            column = load(scratch.columns, (block - start) * m + h * LANES)
            store(scratch.sums, h * LANES, column + splat(scratch.extension[h] >> sieve.shifts[h]))
        others = uncovered_lanes(sieve.grid, scratch.sums) & (1 << min(end - block, LANES)) - 1
        while others:
            other, total, is_within = block + lowest_bit(others), rows[count], True
            for h in range(m):
                total[h] = scratch.extension[h] + far.costs[other, h]
                is_within &= total[h] <= sieve.limits[h]
            if is_within and not index_covers(sieve.exact, total, scratch.offsets, 0):
                total[m], total[m + 1] = node, other
                count += 1
            others &= others - 1
    return count
