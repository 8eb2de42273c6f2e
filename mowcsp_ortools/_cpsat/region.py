"""The part of the objective space that may still hold points, as boxes that reach down to the origin.

A box is its inclusive upper corner: a local upper bound (Klamroth, Lacour and Vanderpooten, 2015). Boxes
that an earlier optimum shows to be empty are dropped unsolved (Tamby and Vanderpooten, 2021).
"""

from functools import reduce

import numpy as np

from mowcsp_ortools._cpsat.proofs import Proofs
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array

_MOST_COMPARISONS = 1_500_000  # of a box with a proof, in describing an unfinished run


class Region:
    def __init__(self, limits: Array) -> None:
        self._limits = limits
        self.boxes, self.proofs = limits[None].copy(), Proofs.none(len(limits))

    def remove_cone(self, tip: Array, budget: Budget) -> None:
        stays, new = lowered(self.boxes, tip, budget)
        if stays.all():
            return
        self.boxes = np.concatenate([self.boxes[stays], new[~self.proofs.exclude(new, budget)]])
        budget.hold(self.boxes.nbytes, "the unexplored boxes")

    def add_proofs(self, proofs: Proofs) -> None:
        self.proofs = self.proofs.joined(proofs)
        self.boxes = self.boxes[~proofs.exclude(self.boxes)]

    def bounds(self, more: Proofs) -> Array:
        """Floors under all boxes. If there are many, neighbours share one, so that stopping stays quick."""
        boxes = self.boxes[np.lexsort(self.boxes.T)] if self.boxes.size < 2**20 else self.boxes
        count = len(self.proofs.leasts) + len(more.leasts)
        step = 1 + len(boxes) * (2000 + count * (1 + len(self._limits) // 8)) // _MOST_COMPARISONS
        return self.floors(
            np.maximum.reduceat(boxes, np.arange(0, len(boxes), step)) if len(boxes) else boxes, more
        )

    def floors(self, boxes: Array, more: Proofs) -> Array:
        """For each box, a vector that every solution in it is at or above, by these proofs too."""
        uppers, weights, leasts = self.proofs.joined(more)
        floors = np.zeros_like(boxes)
        for number, box in enumerate(boxes):
            beyond = uppers < box
            # A proof bounds one cost if it holds the box on all other axes.
            useful = np.flatnonzero(beyond.sum(axis=1) <= 1)
            applies = beyond[useful].sum(axis=1, keepdims=True) == beyond[useful]
            slopes = weights[useful]
            shortfall = (leasts[useful] - slopes @ box)[:, None] + slopes * box
            least = np.where(slopes > 0, -(-shortfall // np.maximum(slopes, 1)), (shortfall > 0) * (box + 1))
            floors[number] = (np.minimum(least, uppers[useful] + 1) * applies).max(axis=0, initial=0)
        return np.asarray(np.minimum(floors, boxes))

    def are_optimal(self, points: Array) -> Array:
        """Whether the proofs rule out everything that would dominate each point."""
        optimal = (
            np.arange(len(points)) * len(self.proofs.leasts) < 4 * _MOST_COMPARISONS
        )  # the rest stay in doubt
        for axis, step in enumerate(np.eye(len(self._limits), dtype=np.int64)):
            doubtful = np.flatnonzero(optimal & (points[:, axis] > 0))
            optimal[doubtful] = self.proofs.exclude(points[doubtful] - step)
        return optimal


def lowered(boxes: Array, tip: Array, budget: Budget) -> tuple[Array, Array]:
    """Takes out everything at or above `tip`, by lowering each box that holds it along each axis.

    Returns which boxes stay, and the new ones.
    """
    shortfall = reduce(np.maximum, (cost - column for cost, column in zip(tip, boxes.T, strict=True)))
    hit = boxes[shortfall <= 0]
    if not len(hit):
        return shortfall > 0, hit
    rivals = np.concatenate([hit, boxes[shortfall == 1]])
    step = 1 + 2**21 // rivals.size
    redundant = [_is_redundant(hit[k : k + step], rivals) for k in budget.polling(range(0, len(hit), step))]
    is_needed = ~np.concatenate(redundant) & (tip > 0)
    budget.require(3 * (len(boxes) + int(is_needed.sum())) * tip.nbytes, "the unexplored boxes")
    parents, axes = np.nonzero(is_needed)
    new = hit[parents]
    new[np.arange(len(new)), axes] = tip[axes] - 1
    return shortfall > 0, new


def _is_redundant(hit: Array, rivals: Array) -> Array:
    """For each box and axis, whether the box sticks out of a rival on that axis alone.

    Lowered along it, the box then lies inside that rival, or inside what that rival is lowered to.
    """
    excesses = np.zeros((len(hit), len(rivals)), np.uint16)
    for own, theirs in zip(hit.T, np.ascontiguousarray(rivals.T), strict=True):
        excesses += own[:, None] > theirs
    boxes, others = np.nonzero(excesses == 1)
    redundant = np.zeros(hit.shape, np.bool_)
    redundant[boxes, (hit[boxes] > rivals[others]).argmax(axis=1)] = True
    return redundant
