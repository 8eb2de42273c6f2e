"""Which box to solve next, and in which direction."""

import math
from collections.abc import Collection

import numpy as np

from mowcsp_ortools._cpsat.calls import Task
from mowcsp_ortools._cpsat.program import Program
from mowcsp_ortools._cpsat.region import Region
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_MOST_ACTIVITY = 2**53  # for weights that we are free to choose
_MOST_SIZED = 24  # boxes, among which a spreading call takes the widest


class Planner:
    """Most calls sweep: they minimise one objective, which also proves a slab of the region empty.

    Some spread: they minimise a weighted sum in the widest box, which finds a point far from the others.
    """

    def __init__(self, program: Program, query: Query) -> None:
        self._program, self._query, self._m = program, query, len(query.limits)
        self._axis = int(np.where(query.counted, query.tolerance / (query.limits + 1), np.inf).argmin())
        self._wanted = int((query.counted & (query.tolerance <= query.limits)).sum())
        self._issued = 0

    def next_task(
        self, region: Region, best: Solutions, busy: Collection[Task], is_pressed: bool
    ) -> Task | None:
        boxes = region.boxes
        for task in busy:  # a running call may well settle all the boxes inside its own
            boxes = boxes[(boxes > task.upper).any(axis=1)]
        if not len(boxes):
            return None
        if not self._wanted:
            return Task(boxes[0], np.zeros(self._m, np.int64))
        self._issued += 1
        is_spread = self._issued <= self._m or math.isqrt(self._issued) ** 2 == self._issued
        if self._wanted > 1 and (is_spread or (is_pressed and self._issued % 2)):
            return self._spread(boxes, best)
        return self._sweep(boxes, best)

    def _sweep(self, boxes: Array, best: Solutions) -> Task:
        others = np.arange(self._m) != self._axis
        box = boxes[
            (boxes @ (others / (self._query.limits + 1.0))).argmax()
        ]  # its slab holds the most others
        in_slab = np.flatnonzero((best.costs <= box)[:, others].all(axis=1))
        if len(in_slab):  # widened to hold a known point, which starts the call and checks its verdict
            witness = in_slab[best.costs[in_slab, self._axis].argmin()]
            box = np.maximum(box, best.costs[witness])
            return Task(box, (~others).astype(np.int64), best.values[witness])
        return Task(box, (~others).astype(np.int64), self._hint(box, best))

    def _spread(self, boxes: Array, best: Solutions) -> Task:
        step = 1 + len(boxes) // _MOST_SIZED
        boxes = boxes[self._issued // 2 % step :: step]
        extents = _extents(boxes, best.costs)
        widest = int(np.log(extents).sum(axis=1).argmax())
        weights = np.rint(64 * extents[widest].min() / extents[widest]).astype(np.int64).clip(1)
        if self._program.activity(weights) > _MOST_ACTIVITY:
            weights = np.ones_like(weights)
        return Task(boxes[widest], weights, self._hint(boxes[widest], best))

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
