"""What is known of a front in floating point: its points, and the boxes that may hold others.

A box reaches from the origin to its *corner*, and no point covers anything in it. Its *floor* is a vector
that every solution in it is at or above. A box whose floor is above its corner is empty, and is dropped.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._cpsat.region import lowered
from mowcsp_ortools._mip.oracle import ScaledProgram
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, by_column
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_DEFAULT_SHARE = 0.01  # of an objective's range, as its tolerance
_LEAST_TOLERANCE = 10  # times the solvers' noise
_BEYOND_ALL = 1e60
_WORTH_REBUILDING = 1.25  # times the tolerance in use


def all_of(marks: Array) -> Array:
    """Along the last axis, which is too short for NumPy to be quick."""
    return np.asarray(reduce(np.logical_and, np.moveaxis(marks, -1, 0)))


class Cuts(NamedTuple):
    """Each says that no solution within its caps has a weighted sum below its bound."""

    caps: Array  # (k, m)
    weights: Array  # (k, m)
    bounds: Array  # (k,)

    @classmethod
    def none(cls, m: int) -> "Cuts":
        return cls(np.zeros((0, m), np.int64), np.zeros((0, m)), np.zeros(0))

    def floors(self, corners: Array) -> Array:
        floors = np.zeros(corners.shape)
        rooms = corners @ self.weights.T - self.bounds
        applies = all_of(corners[:, None] <= self.caps)
        for h, weights in enumerate(self.weights.T):
            # Without the term of this axis, which could be so large as to swallow the others.
            others = np.delete(corners, h, axis=1) @ np.delete(self.weights, h, axis=1).T
            least = (self.bounds - others) / np.where(weights > 0, weights, np.inf)
            floors[:, h] = least.max(axis=1, initial=0, where=applies)
        floors[(applies & (rooms < 0)).any(axis=1)] = np.inf
        return floors


class Boxes(NamedTuple):
    query: Query  # with the tolerance that they were made for
    corners: Array
    floors: Array

    def open(self) -> "Boxes":
        is_open = all_of(self.floors <= self.corners)
        return self._replace(corners=self.corners[is_open], floors=self.floors[is_open])


class Frontier:
    """For one thread at a time, though any may read its members."""

    def __init__(
        self, program: ScaledProgram, query: Query, lacks_tolerance: Array, cuts: Cuts, budget: Budget
    ) -> None:
        self._program = program
        self._query = query
        self._lacks_tolerance = lacks_tolerance
        self._budget = budget
        self.cuts = cuts
        self.points = Solutions.none(len(query.limits), program.costs.shape[1], np.float64)
        self.extents = np.ones(len(query.limits))
        self.boxes = self._built(query)

    def add(self, found: Solutions) -> int:
        """Returns how many boxes they were in."""
        hits = 0
        for row, point in enumerate(found.costs):
            known = self.points.costs
            noise = self._program.noise(point)
            if all_of(known <= point + noise).any():
                continue
            hits += int(all_of(point <= self.boxes.corners).any())
            rest = self.points.where(~all_of(point <= known + noise))
            self._budget.hold(3 * (len(known) + 1) * rest.row_bytes, "the points")
            self.points = rest.joined(found.take(slice(row, row + 1)))
            self.boxes = self._without(self.boxes, point)
        if len(found.costs):
            self._review_tolerance()
        return hits

    def cut(self, caps: Array, weights: Array, bound: float) -> int:
        """Returns how many boxes it empties."""
        if bound == -np.inf:
            return 0
        new = Cuts(caps[None], weights[None], np.array([min(bound, _BEYOND_ALL)]))
        self.cuts = Cuts(*map(np.concatenate, zip(self.cuts, new, strict=True)))
        before = self.boxes
        self.boxes = before._replace(floors=np.maximum(before.floors, new.floors(before.corners))).open()
        return len(before.corners) - len(self.boxes.corners)

    def neighbours(self, corner: Array) -> Solutions:
        """The points that a box rests on."""
        return self.points.take(all_of(self.boxes.query.tips(self.points.costs) <= corner + 1))

    def _without(self, boxes: Boxes, point: Array) -> Boxes:
        stays, new = lowered(boxes.corners, boxes.query.tips(point), self._budget)
        added = Boxes(boxes.query, new, self.cuts.floors(new)).open()
        return Boxes(
            boxes.query,
            *(np.concatenate([old[stays], own]) for old, own in zip(boxes[1:], added[1:], strict=True)),
        )

    def _built(self, query: Query) -> Boxes:
        whole = query.limits[None]
        boxes = Boxes(query, whole, self.cuts.floors(whole)).open()
        for point in self._budget.polling(self.points.costs):
            boxes = self._without(boxes, point)
        return boxes

    def _review_tolerance(self) -> None:
        """The extents are those of the ends where they differ, since other points might overstate them."""
        columns = by_column(self.points.costs)
        least = _LEAST_TOLERANCE * self._program.noise(
            np.array([columns.min(axis=1), columns.max(axis=1)])
        ).max(axis=0)
        by_ends = np.ptp(columns[:, columns.argmin(axis=1)], axis=1)
        self.extents = np.maximum(np.where(by_ends > least, by_ends, np.ptp(columns, axis=1)), least).astype(
            float
        )
        default = _rounded_down(_DEFAULT_SHARE * self.extents) * self._lacks_tolerance
        wanted = np.maximum(np.maximum(self._query.tolerance, default), least)
        used = self.boxes.query.tolerance
        if ((wanted < used) | (wanted > _WORTH_REBUILDING * used)).any():
            self.boxes = self._built(replace(self._query, tolerance=wanted))


def _rounded_down(amounts: Array) -> Array:
    """To three digits, since a user reads them."""
    units = 10 ** np.maximum(np.floor(np.log10(amounts + 1)) - 2, 0)
    return np.asarray(amounts // units * units, np.int64)
