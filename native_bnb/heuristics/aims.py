"""What one run of annealing minimises: a weighted sum of the objectives, some of them under a cap."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array, by_column
from native_bnb.core.query import Query

_LARGEST_GAIN = 0.03  # that counts, so that one lucky run does not decide all
_BEYOND = 0.4  # of the caps lie past the worst point, where the front may go on, if it is the only one
_AMPLE_ROOM = 0.2  # of the front's extent
_HOLES = 32
MANY_POINTS = 100
_HOLDING = 0.3  # of the caps are at a point's own cost
_LEAST_SPAN = 0.02  # of an objective's size, so that a front of few points still has a scale


class Aim(NamedTuple):
    """Prices are shares of the front's extent."""

    slopes: Array
    caps: Array
    is_capped: Array  # whether a cap is below its objective's largest cost
    weights: Array  # the first price of each unit above a cap

    def prices(self, costs: Array) -> Array:
        return np.asarray(
            self.slopes @ by_column(costs)
            + self.weights @ np.maximum(by_column(costs) - self.caps[:, None], 0)
        )


class Aims:
    """For a front with these points, of which there may be none."""

    def __init__(self, points: Array, ranges: Array, query: Query) -> None:
        self._points = points
        self._columns = by_column(points)
        self._query = query
        self._ranges = np.maximum(ranges, 1)
        self._counts = (
            query.counted | ~query.counted.any()
        )  # even a search for any solution needs a direction
        self._counted = np.flatnonzero(self._counts)
        self._spans = self._ranges.astype(np.float64)
        if len(points) > 1:
            self._best = self._columns.min(axis=1)
            self._spans = np.maximum(
                self._columns.max(axis=1) - self._best, np.maximum(_LEAST_SPAN * self._best, 1)
            )

    def _aim(self, shares: Array, caps: Array, steepness: float = 1) -> Aim:
        shares = shares * self._counts
        return Aim(
            shares / (shares.sum() or 1) / self._spans, caps, caps < self._ranges, steepness / self._spans
        )

    def gain(self, aim: Aim, found: Array) -> float:
        """How far the best of these for the aim is ahead of all the points, as a share of their extent."""
        if not len(found):
            return 0.0
        leads = (self._columns - found[aim.prices(found).argmin(), :, None]) / self._spans[:, None]
        return max(0.0, float(leads[self._counted].max(axis=0).min(initial=_LARGEST_GAIN)))

    def first(self, number: int) -> Aim | None:
        """The middle of the front, and then each of its ends."""
        if number > len(self._counted) * (len(self._counted) > 1):
            return None
        shares = self._spans / self._ranges
        if number:
            shares = shares * 1e-4
            shares[self._counted[number - 1]] = 1
        return self._aim(shares, self._query.limits)

    def weighted_sum(self, random: np.random.Generator) -> Aim:
        return self._aim(random.gamma(0.8, size=len(self._spans)) + 1e-9, self._query.limits)

    def end(self, random: np.random.Generator) -> Aim:
        """The other objectives count a little: by the front's extent, or by their whole range."""
        shares = 10 ** random.uniform(-3, -0.8, len(self._spans))
        shares *= (self._spans / self._ranges) ** random.integers(2)
        # No cost is negative, so an end that is near 0 has little to gain.
        room = (self._columns.min(axis=1, initial=2**62) / self._spans)[self._counted].clip(1e-9, _AMPLE_ROOM)
        shares[random.choice(self._counted, p=room / room.sum())] = 1
        return self._aim(shares, self._query.limits)

    def gap(self, random: np.random.Generator) -> Aim:
        """Caps one objective at or below a point's cost, which reaches where no weighted sum does.

        A random ray picks the point, so one beside a wide gap is picked more often.
        """
        points = self._points
        if not len(points):
            return self.weighted_sum(random)
        m = len(self._spans)
        ray = random.dirichlet(np.ones(m)) + 1e-9
        origin = self._columns.min(axis=1) - 0.05 * self._spans
        point = points[
            ((self._columns - origin[:, None]) / (self._spans * ray)[:, None]).max(axis=0).argmin()
        ]
        point = point if random.random() < 0.7 else random.choice(points)
        h = random.choice(self._counted)
        caps = self._query.limits.copy()
        caps[h] = self._cap(h, int(point[h]), random)
        shares = random.gamma(0.8, size=m) + 1e-9
        shares[h] = 1e-3 * (shares.sum() - shares[h]) * self._spans[h] / self._ranges[h] or 1
        return self._aim(shares, caps, 10 ** random.uniform(-0.3, 1))

    def hole(self, random: np.random.Generator) -> Aim:
        """Halfway across the widest of some holes, with a cap on every objective but one."""
        if len(self._points) < MANY_POINTS:
            return self.gap(random)
        sample = self._points[random.integers(len(self._points), size=_HOLES)]
        scaled = (self._columns / self._spans[:, None]).astype(np.float32)
        middles = (sample + sample[_nearest_other(sample / self._spans)]) / 2
        leads = np.full((_HOLES, len(self._points)), -np.inf, np.float32)
        for column, own in zip(scaled, (middles / self._spans).T.astype(np.float32), strict=True):
            np.maximum(leads, column - own[:, None], out=leads)
        caps = np.minimum(middles[leads.min(axis=1).argmax()].astype(np.int64), self._query.limits)
        shares = np.full(len(caps), 0.1)
        h = random.choice(self._counted)
        shares[h] = 1
        caps[h] = self._query.limits[h]
        return self._aim(shares, np.where(self._counts, caps, self._query.limits), 2)

    def _cap(self, h: int, cost: int, random: np.random.Generator) -> int:
        column = self._columns[h]
        if random.random() < _BEYOND / math.sqrt(len(column)):
            return int(column.max() + _log_uniform(self._query.limits[h] - column.max(), random))
        if random.random() < _HOLDING:
            return cost
        if cost > column.min():
            return int(random.integers(column[column < cost].max(), cost))
        return cost - _log_uniform(min(cost, self._spans[h]) / 2, random)


def _nearest_other(points: Array) -> Array:
    distances = np.abs(points[:, None] - points).max(axis=2)
    return np.asarray(np.where(distances > 0, distances, np.inf).argmin(axis=1))


def _log_uniform(most: float, random: np.random.Generator) -> int:
    """From 1 up, unless `most` is 0."""
    return int(max(most, 1) ** random.random()) if most else 0


Aiming = Callable[[Aims, np.random.Generator], Aim]
