"""Labels grow from both ends until they meet, and their sums are the solutions.

A dive goes on from the same labels with a beam. It is quick and inexact, and its points prune the rest.
"""

import copy
import math
import threading
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from native_bnb.core.budget import OutOfMemory, Stopped
from native_bnb.core.dominance import point_starts
from native_bnb.core.problem import Array, starts_of
from native_bnb.core.solutions import Solutions, check_room
from native_bnb.core.threads import Pool, run_together
from native_bnb.core.warm_start import Work
from native_bnb.diagrams.diagram import Diagram
from native_bnb.diagrams.dominance import StateDominance
from native_bnb.diagrams.labels import CORNER, SCORE, Labels, Sieve, Target, coupled, extended, keep_promising
from native_bnb.diagrams.layers import values_from
from native_bnb.diagrams.sides import Side
from native_bnb.diagrams.tracing import step_back
from native_bnb.kernels.filtering import undominated_rows
from native_bnb.kernels.upper_bound_set import lane_grid
from native_bnb.strategy import Task

_CHUNK = 2**13  # extensions per task: a few milliseconds
_CHUNK_PAIRS = 2**21  # sums per task
_PAIRS_PER_EXTENSION = 100  # which take about as long
_PAIRS_PER_TEST = 150  # of a label's bound
_MOST_CELLS = 2**16  # of the grid that sifts the sums, so that it stays in the cache
_FORWARD, _BACKWARD = 0, 1
_QUICK_VALUES = 2**22  # so many are traced even after a stop


Apply = Callable[[Callable[[int], None], list[int]], object]  # does the work for each number


class Overflow(Exception):
    """The labels outgrew their share of the memory."""


class Pass:
    """Keeps its place, even inside a layer, so that it can pause and go on."""

    def __init__(
        self,
        diagram: Diagram,
        sides: tuple[Side, Side],
        prefix: Sequence[int],
        task: Task,
        is_two_way: bool,
    ) -> None:
        """It looks only at the paths that begin with the values in `prefix`."""
        self._diagram, self._sides, self._beam, self._is_two_way = diagram, sides, math.inf, is_two_way
        self._archive, self._query, self._budget, self._m = (
            task.archive,
            task.query,
            task.resources.budget,
            task.problem.m,
        )
        self._problem = task.problem
        root = self._one_label(1, 0, np.zeros(self._m, np.int64))
        self._labels = [root], [root]
        self._chunks: dict[int, Array] = {}  # of the layer under way
        self._uncoupled: Pool[tuple[int, int]] | None = None  # stretches of forward labels
        self.is_exact, self.extensions, self._lock = True, 0, threading.Lock()
        self._dominance = StateDominance(diagram, self._budget)
        node, costs = 0, root.costs[0]
        for layer, value in enumerate(prefix):
            arcs = diagram.outgoing[layer]
            arc = arcs.starts[node] + values_from(arcs, node).index(value)
            node, costs = arcs.ends[arc], costs + arcs.costs[arcs.moves[arc]]
            self._labels[_FORWARD].append(self._one_label(len(diagram.states[layer + 1]), node, costs))

    @staticmethod
    def _one_label(nodes: int, node: int, costs: Array) -> Labels:
        return Labels(
            (np.arange(nodes + 1) > node).astype(np.int64), costs[None].copy(), np.zeros(1, np.int64)
        )

    def dive(self, beam: int, target: Target) -> "Pass":
        """Forward only, from the best of the latest labels."""
        dive, (forward, backward) = copy.copy(self), self._labels
        dive._beam, dive._is_two_way, dive._chunks, dive.extensions = beam, False, {}, 0
        dive._labels, latest = (list(forward), list(backward)), forward[-1]
        rows = np.column_stack([latest.costs, latest.corners, latest.corners, latest.nodes])
        distances = self._sides[_BACKWARD].distances[-len(forward)]
        keep_promising(rows, distances, target, False, np.zeros(1, np.uint8))
        dive._labels[_FORWARD][-1] = Labels.of(dive._within_beam(rows), len(latest.starts) - 1)
        return dive

    def _within_beam(self, rows: Array) -> Array:
        if len(rows) <= self._beam:
            return rows
        self.is_exact, beam = False, int(self._beam)
        return rows[np.sort(np.argpartition(rows[:, SCORE], beam)[:beam])]

    def forget_corners(self) -> None:
        """For another tree, in which each label must start from the first corner again."""
        for corners in [
            *(side[-1].corners for side in self._labels),
            *(r[:, CORNER] for r in self._chunks.values()),
        ]:
            corners[:] = 0

    @property
    def gap(self) -> int:
        """The layers between the two sides."""
        return self._problem.n + 2 - sum(map(len, self._labels))

    @property
    def next_extensions(self) -> int:
        return self._extensions(self._cheaper_side()) if self.gap else 0

    def advance(self, target: Target, apply: Apply, workers: int, is_over: Callable[[], bool]) -> bool:
        """Takes a step or couples for a while, and returns whether the pass has reached its end."""
        if not all(len(labels[-1].costs) for labels in self._labels):
            return True
        if self._uncoupled is None and (side := self._next_side()) is not None:
            self._extend(side, target, apply)
            return False
        pool = self._uncoupled = self._uncoupled or Pool(self._stretches())
        run_together(lambda: self._couple(pool, is_over), min(workers, pool.waiting), self._budget.stop)
        return pool.is_done

    def _extensions(self, side: int) -> int:
        """About how many the next layer of this side has to try."""
        labels = self._labels[side]
        arcs = self._sides[side].arcs[len(labels) - 1]
        return len(labels[-1].costs) * len(arcs.ends) // (len(labels[-1].starts) - 1)

    def _cheaper_side(self) -> int:
        """Growing backward takes the distances from the start, which a short pass does not repay."""
        is_two_way = self._is_two_way and self.extensions > self._diagram.nodes // 8
        return int(is_two_way and self._extensions(_BACKWARD) < self._extensions(_FORWARD))

    def _next_side(self) -> int | None:
        """The cheaper one until they meet; then forward for as long as that spares many sums."""
        forward, backward = self._labels
        if self.gap:
            return self._cheaper_side()
        pairs = int(np.diff(forward[-1].starts) @ np.diff(backward[-1].starts))
        if len(backward) > 1 and pairs > _PAIRS_PER_EXTENSION * (1000 + self._extensions(_FORWARD)):
            return _FORWARD
        return None

    def _extend(self, side: int, target: Target, apply: Apply) -> None:
        labels, budget, depth = self._labels[side][-1], self._budget, len(self._labels[side])
        arcs, distances = self._sides[side].arcs[depth - 1], self._sides[1 - side].distances[-1 - depth]
        nodes, extensions = len(arcs.starts) - 1, self._extensions(side)
        count, room = min(nodes, 1 + extensions // _CHUNK), budget.room_for(4 * 8 * (self._m + 3))

        # Where the sides are about to meet, a test may take longer than the sums that it could spare.
        other = self._labels[1 - side][-1]
        partners = len(other.costs) / max(1, int(np.count_nonzero(np.diff(other.starts))))
        is_tested = not 0 < self.gap <= 2 or partners * 2**self.gap / 2 > _PAIRS_PER_TEST

        def extend_chunk(number: int) -> None:
            first, last = nodes * number // count, nodes * (number + 1) // count
            most_rows = room - sum(map(len, list(self._chunks.values())))
            rows, end = extended(labels, arcs, first, last, most_rows, budget.flag)
            rows = rows[: keep_promising(rows, distances, target, is_tested, budget.flag)]
            if end < last or budget.flag[0]:
                raise Stopped if budget.flag[0] else Overflow
            self._chunks[number] = rows.copy()

        apply(extend_chunk, [number for number in range(count) if number not in self._chunks])
        budget.spend(5e-5 + 2e-9 * len(arcs.ends) + 5e-8 * extensions * self._m)
        rows = np.concatenate([self._chunks[number] for number in range(count)])
        if side == _FORWARD and self._beam == math.inf:
            rows = self._dominance.survivors(depth, rows)
        new = Labels.of(self._within_beam(rows), nodes)
        with self._lock:
            self._labels[side][-1] = labels._replace(corners=labels.corners[:0].copy())
            self._labels[side].append(new)
            if self.gap < 0:
                self._labels[_BACKWARD].pop()
            self._chunks, self.extensions = {}, self.extensions + extensions
        self._hold(sum(labels.costs.nbytes for side in self._labels for labels in side))

    def _hold(self, size: int) -> None:
        try:
            self._budget.hold(size, "the diagram's labels")
        except OutOfMemory:
            raise Overflow from None

    def _stretches(self) -> list[tuple[int, int]]:
        self._nodes = self._labels[_FORWARD][-1].nodes
        pairs = starts_of(np.diff(self._labels[_BACKWARD][-1].starts)[self._nodes])
        cuts = np.unique(np.searchsorted(pairs, np.arange(0, pairs[-1], _CHUNK_PAIRS))).tolist()
        return list(pairwise([*cuts, len(self._nodes)]))

    def _couple(self, pool: Pool[tuple[int, int]], is_over: Callable[[], bool]) -> None:
        query, m, directions = self._query, self._m, self._sides[_FORWARD].directions
        while (stretch := pool.take(is_over)) is not None:
            view, ends = self._archive.view, (self._labels[_FORWARD][-1], self._labels[_BACKWARD][-1])
            grid = lane_grid(view.cones, directions, min(_MOST_CELLS, 32 * len(view.cones)))
            sieve = Sieve(directions.shifts, grid, view.cone_index, query.limits)
            rows, end = coupled(*ends, self._nodes, *stretch, sieve, 4096 + 4 * len(view.serials))
            self._budget.spend(
                1e-4 + 2e-9 * _CHUNK_PAIRS * (end - stretch[0]) / (stretch[1] - stretch[0] + 1)
            )
            rows = rows[query.admits(rows[:, :m])]
            for ties in sorted({1, query.ties if self.is_exact else 1}) if len(rows) else ():
                self._archive.add(self._traced(rows[undominated_rows(rows, m, ties, self._budget)], ties))
            pool.hand_back([(end, stretch[1])] if end < stretch[1] else [])

    def _traced(self, sums: Array, ties: int) -> Solutions:
        """Up to `ties` assignments for each point among the sums, which are in lexical order."""
        m, problem, starts = self._m, self._problem, point_starts(sums[:, : self._m])
        owners, origins = np.repeat(np.arange(len(starts) - 1), np.diff(starts)), np.arange(len(sums))
        columns = np.empty((problem.n, len(sums)), problem.value_type)
        for number, (side, labels) in enumerate(zip(self._sides, self._labels, strict=True)):
            nodes, costs = sums[origins, m], labels[-1].costs[sums[origins, m + 1 + number]]
            for depth in reversed(range(len(labels) - 1)):
                if columns.size > _QUICK_VALUES:
                    self._budget.check()
                rows = step_back(labels[depth], side.arcs[depth], nodes, costs, owners, ties)
                if ties > 1:
                    check_room(len(rows), self._archive.view.solutions, self._budget)
                    owners, origins, columns = owners[rows[:, m]], origins[rows[:, m]], columns[:, rows[:, m]]
                nodes, costs, columns[side.variables[depth]] = (
                    rows[:, m + 1].copy(),
                    rows[:, :m].copy(),
                    rows[:, m + 2],
                )
        return Solutions(sums[origins, :m], columns.T)

    def saved(self) -> Work:
        with self._lock:
            sides, chunks = [list(side) for side in self._labels], list(self._chunks.items())
            extensions, uncoupled = self.extensions, self._uncoupled and self._uncoupled.pieces()
        labels = [[(np.diff(layer.starts), layer.costs) for layer in side] for side in sides]
        return {
            "labels": labels,
            "chunks": chunks,
            "extensions": extensions,
            "is_two_way": self._is_two_way,
            "uncoupled": uncoupled,
        }

    def resume(self, saved: Work) -> None:
        for side, layers in zip(self._labels, saved["labels"], strict=True):
            side[:] = [Labels(starts_of(counts), costs, np.zeros(0, np.int64)) for counts, costs in layers]
            side[-1] = side[-1]._replace(corners=np.zeros(len(side[-1].costs), np.int64))
        self._chunks, self.extensions = dict(saved["chunks"]), saved["extensions"]
        if saved["uncoupled"] is not None:
            self._uncoupled, self._nodes = (
                Pool(map(tuple, saved["uncoupled"])),
                self._labels[_FORWARD][-1].nodes,
            )
