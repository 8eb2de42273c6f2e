"""Which box to solve next, and in which direction."""

import math
from collections.abc import Collection

import numpy as np

from mowcsp_ortools._cpsat.knowledge import Knowledge
from mowcsp_ortools._cpsat.program import Program
from mowcsp_ortools._cpsat.tasks import Call, Verdict
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.tuning import Tuning

_MOST_ACTIVITY = 2**53  # for weights that we are free to choose
_MOST_SIZED = 24  # boxes, among which a spreading call takes the widest


class Planner:
    """Most calls sweep: they minimise one objective, which also proves a slab of the region empty.

    Some spread: they minimise a weighted sum in the widest box, which finds a point far from the others.
    Where boxes are too many, a call looks anywhere outside the known points' cones (P-minimal search).
    """

    def __init__(self, program: Program, query: Query, tuning: Tuning) -> None:
        self._program = program
        self._query = query
        self._tuning = tuning
        self._m = len(query.limits)
        self._axis = int(
            np.where(query.counted, 1 - (query.tips(query.limits) + 1) / (query.limits + 1), np.inf).argmin()
        )
        self.objectives = int((query.counted & (query.tolerance <= query.limits)).sum())  # that matter
        self.has_rival = False  # whose points are spread already
        self._issued = 0
        self._rng = np.random.default_rng(0)
        self._box_calls = 0
        self._box_seconds = 0.0
        self._cone_seconds = 0.0
        self._points = np.zeros(2)  # of late, by minimising and by listing
        self._seconds = np.zeros(2)

    def next_task(self, known: Knowledge, busy: Collection[Call], spreads: bool) -> Call | None:
        if (
            known.is_crowded
            and self._cone_seconds > self._tuning.least_trial_seconds + self._boxes_would_take(known)
        ):
            known.return_to_boxes()
        if known.is_crowded:
            return self._outside_cones(known)
        boxes = known.region.boxes
        best = known.best
        for task in busy:  # a running call may well settle all the boxes inside its own
            boxes = boxes[(boxes > task.upper).any(axis=1)]
        if not len(boxes):
            return None
        if not self.objectives:
            return Call(boxes[0], np.zeros(self._m, np.int64))
        self._issued += 1
        is_spread = self._issued <= self._m or math.isqrt(self._issued) ** 2 == self._issued
        if self.objectives > 1 and ((is_spread and not self.has_rival) or (spreads and self._issued % 2)):
            return self._spread(boxes, best)
        return self._sweep(boxes, best)

    def record(self, task: Call, verdict: Verdict) -> None:
        if task.tips is None:
            self._box_calls += 1
            self._box_seconds += verdict.seconds
            return
        self._cone_seconds += verdict.seconds
        self._points[bool(task.listed)] += len(verdict.solutions.costs) / 2 ** bool(task.listed)
        self._seconds[bool(task.listed)] += verdict.seconds
        self._points *= 0.9
        self._seconds *= 0.9

    def _boxes_would_take(self, known: Knowledge) -> float:
        """Each objective about doubles the boxes per point."""
        call = (self._box_seconds + self._program.loading_seconds) / max(1, self._box_calls)
        return call * len(known.best.costs) * 2.0 ** min(self.objectives, 100)

    def _outside_cones(self, known: Knowledge) -> Call:
        """Lists solutions while that gives points sooner, though a listed one counts only as half."""
        self._issued += 1
        minimising, listing = (self._points + 1) / (self._seconds + 1e-3)
        weights = self._rng.integers(1, 5, self._m) * self._query.counted
        if self._program.activity(weights) > _MOST_ACTIVITY:
            weights = np.sign(weights)
        return Call(
            self._query.limits,
            weights,
            tips=known.tips,
            listed=self._tuning.listed_solutions * (listing >= minimising),
        )

    def _sweep(self, boxes: Array, best: Solutions) -> Call:
        others = np.arange(self._m) != self._axis
        box = boxes[
            (boxes @ (others / (self._query.limits + 1.0))).argmax()
        ]  # its slab holds the most others
        in_slab = np.flatnonzero((best.costs <= box)[:, others].all(axis=1))
        if len(in_slab):  # widened to hold a known point, which starts the call and checks its verdict
            witness = in_slab[best.costs[in_slab, self._axis].argmin()]
            box = np.maximum(box, best.costs[witness])
            return Call(box, (~others).astype(np.int64), best.values[witness])
        return Call(box, (~others).astype(np.int64), self._hint(box, best))

    def _spread(self, boxes: Array, best: Solutions) -> Call:
        step = 1 + len(boxes) // _MOST_SIZED
        boxes = boxes[self._issued // 2 % step :: step]
        extents = _extents(boxes, best.costs)
        widest = int(np.log(extents).sum(axis=1).argmax())
        weights = np.rint(64 * extents[widest].min() / extents[widest]).astype(np.int64).clip(1)
        if self._program.activity(weights) > _MOST_ACTIVITY:
            weights = np.ones_like(weights)
        return Call(boxes[widest], weights, self._hint(boxes[widest], best))

    def _hint(self, box: Array, best: Solutions) -> Array | None:
        """The known solution nearest to the box."""
        if not len(best.costs):
            return None
        return np.asarray(best.values[np.maximum(best.costs - box, 0).sum(axis=1).argmin()])


def _extents(boxes: Array, points: Array) -> Array:
    """A guess at each box's size: on each axis, down to the lowest of the points that bound it."""
    is_bounding = np.ones((len(boxes), len(points)), np.bool_)
    for uppers, costs in zip(boxes.T, points.T, strict=True):
        is_bounding &= costs <= uppers[:, None] + 1
    floors = np.zeros_like(boxes)
    for number in np.flatnonzero(is_bounding.sum(axis=1) > 1):
        floors[number] = points[is_bounding[number]].min(axis=0)
    return np.asarray(np.maximum(boxes - floors, 0) + 1.0)
