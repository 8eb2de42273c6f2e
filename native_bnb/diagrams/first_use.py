"""Uses each kernel of the passes. Those of the probe are a group of their own, in `diagram`."""

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.diagrams.coupling import Meeting, Sieve, coupled
from native_bnb.diagrams.labels import Growth, Labels, Target, extended, score_rows
from native_bnb.diagrams.layers import Arcs, fill_distances, reversed_arcs
from native_bnb.diagrams.tracing import arcs_behind, predecessors
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.directions import LANES, aligned_lanes, directions_for
from native_bnb.kernels.filtering import undominated_order
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.index import build_index
from native_bnb.kernels.upper_bound_set import corner_tree, lane_grid


def first_uses() -> Uses:
    problem, query, solution = tiny_problem()
    one, directions, flag = np.zeros(1, np.int64), directions_for(problem.ranges, query), Budget().flag
    starts, zero = np.arange(2, dtype=np.int32), np.zeros(1, np.int32)
    arcs = Arcs(starts, zero, zero, 1, solution.costs.copy())
    labels, lanes, scaling = (
        Labels(np.arange(2), arcs.costs, one),
        aligned_lanes(LANES),
        (directions.shifts, directions.weights.ravel()),
    )
    target = Target(*scaling, lanes, corner_tree(arcs.costs[:0], directions))
    yield lambda: extended(Growth(labels, arcs, lanes, True), target, 0, 1, 9, flag)
    yield lambda: Labels.of([np.zeros((0, 5), np.int64)], 1)
    yield lambda: score_rows(np.zeros((0, 5), np.int64), lanes, target)
    yield lambda: undominated_order(arcs.costs, 2, 2, 1, flag)
    yield lambda: fill_distances(reversed_arcs(arcs, 1), *scaling, lanes, lanes.copy())
    yield lambda: predecessors(labels, arcs, one, arcs.costs, one, 1)
    yield lambda: arcs_behind(labels, labels, arcs)
    grid, index = lane_grid(arcs.costs, directions, 9), build_index(arcs.costs, 2)
    sieve = Sieve(directions.shifts, grid, index, query.limits)
    yield lambda: coupled(Meeting.of(labels, arcs, labels), 0, 1, sieve, 9)
