"""What an unfinished run can say about the points that it has not found."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import UNCHECKED, Directions
from native_bnb.kernels.filtering import quick_rows, undominated_rows
from native_bnb.kernels.upper_bound_set import corners_of

_MOST_POINTS = 1500


class LowerLanes(NamedTuple):
    """No assignment that is still to be looked at has a lane below these, measured from the origin."""

    directions: Directions
    lanes: Array
    origin: Array | int = 0


def missing_bounds(lower: LowerLanes, points: Array, limits: Array) -> Array:
    """For each corner of the uncovered region, the least vector that the lanes allow below it."""
    m, (directions, lanes, origin) = len(limits), lower
    weights = directions.weights[:m, : directions.width].astype(np.int64)
    most = 1 + _MOST_POINTS // max(1, m - 2) ** 2
    corners = corners_of(np.ascontiguousarray(points[:: 1 + len(points) // most]), limits) - origin
    corners = corners[(corners >= 0).all(axis=1)] >> directions.shifts[:m]
    corners = np.minimum(corners, UNCHECKED)  # which is beyond any lane already, and cannot overflow
    room = corners @ weights - lanes[: directions.width]
    is_open = (room >= 0).all(axis=1)
    bounds, room = corners[is_open], room[is_open]
    for h, row in enumerate(weights):
        bounds[:, h] -= (room[:, row > 0] // row[row > 0]).min(axis=1, initial=2**40)
    bounds = origin + (np.maximum(bounds, 0) << directions.shifts[:m])
    if len(bounds) > quick_rows(m):
        return np.asarray(bounds.min(axis=0, keepdims=True))
    return np.asarray(bounds[undominated_rows(bounds, m)])
