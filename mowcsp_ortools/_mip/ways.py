"""The ways to look into a box. Each tries to find a point in it, or to show that it is empty."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._mip.oracle import Cut, Subproblem
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions

_GAP = 0.5  # of the tolerance, that a solver may leave
_WIDE = 0.15  # of the front's extent, from which on a box is split in the middle


class Box(NamedTuple):
    corner: Array
    neighbours: Solutions  # the points that it rests on
    group: Array  # the corners of the nearest boxes, its own among them
    extents: Array
    query: Query

    @property
    def is_closed(self) -> Array:
        """The axes on which a point ends it, and not a limit."""
        return np.asarray(self.corner < self.query.limits)

    @property
    def tolerance(self) -> Array:
        point = (
            self.neighbours.costs.min(axis=0, initial=2**62)
            if len(self.neighbours.costs)
            else 0 * self.corner
        )
        return np.asarray(np.maximum(point - self.query.tips(point), self.query.tolerance))


Way = Callable[[Box], list[Subproblem]]
"""Nothing, if it does not apply to the box."""


def ways_for(m: int) -> list[Way]:
    """The first needs no search among the integers."""
    return [along_diagonal, by_sum, by_plane, *(partial(along_axis, h) for h in range(m))]


def along_diagonal(box: Box) -> list[Subproblem]:
    """With each neighbour's integers, the point that is furthest within all the box's sides."""
    axes = np.eye(len(box.corner))
    cuts = tuple(Cut(axes[h], box.corner[h], box.extents[h]) for h in np.flatnonzero(box.is_closed))
    task = partial(Subproblem, 0 * box.extents, box.query.limits, cuts, -math.inf)
    return [task(pattern=values) for values in box.neighbours.values] if cuts else []


def by_sum(box: Box) -> list[Subproblem]:
    """Far quicker without caps, but it reaches only the front's convex hull (Aneja and Nair, 1979)."""
    if box.is_closed.sum() < 2:
        return []
    weights = _normal(box.neighbours.costs, box)
    return [Subproblem(weights, box.query.limits, gap=_GAP * float(weights @ box.tolerance))]


def by_plane(box: Box) -> list[Subproblem]:
    """Where the front is flat, one call can empty a whole group of boxes."""
    if box.is_closed.sum() < 2 or len(box.group) < 2:
        return []
    weights = _normal(box.group, box)
    return [_within(box.group.max(axis=0), weights, (box.group @ weights).max(), box)]


def along_axis(h: int, box: Box) -> list[Subproblem]:
    """One objective under caps on the others. It leaves no doubt, unless it splits a wide box."""
    weights = np.eye(len(box.corner))[h]
    caps = np.where(weights, box.query.limits, box.corner)
    whole = _within(caps, weights, float(box.corner[h]) if box.is_closed[h] else math.inf, box)
    widths = box.corner - box.neighbours.costs.min(axis=0, initial=2**62)
    is_wide = box.is_closed & (widths > _WIDE * box.extents) & (weights == 0)
    return [replace(whole, caps=caps - is_wide * widths // 2)] * bool(is_wide.any()) + [whole]


def _within(caps: Array, weights: Array, highest: float, box: Box) -> Subproblem:
    """The cutoff is a little higher, so that a solver's noise cannot hide a point."""
    room = weights @ box.tolerance
    return Subproblem(weights, caps, gap=_GAP * room, cutoff=highest + 1 + room / 100)


def _normal(points: Array, box: Box) -> Array:
    """Of the plane that fits them best, as far as no weight is negative."""
    scaled = (points / box.extents)[:, box.is_closed]
    _, spreads, directions = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    along = directions[spreads > 1e-9][: scaled.shape[1] - 1]
    weights = np.zeros(len(box.corner))
    weights[box.is_closed] = np.maximum(1 - along.T @ along.sum(axis=1), 1e-3)
    return np.asarray(weights / box.extents)
