"""Uses each kernel of elimination."""

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.elimination.building import StepBuilder
from native_bnb.elimination.passes import Passes, Team
from native_bnb.elimination.results import follow, pick_bytes
from native_bnb.elimination.sets import Rules
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.directions import directions_for
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.upper_bound_set import corner_tree


def first_uses() -> Uses:
    (problem, query, solution), budget = tiny_problem(), Budget()
    tree, directions = StepBuilder(problem, {}, budget).tree, directions_for(problem.ranges, query)
    passes = Passes(tree, Rules(query.limits, 2, 1, 0, budget.flag), lambda: directions, budget)
    no_corners, starts = corner_tree(solution.costs[:0], directions), np.arange(2)
    yield lambda: passes.bounds.scores(0, starts, solution.costs, no_corners, starts[:0])
    yield lambda: passes.run(lambda: no_corners, Team(None, 1, budget.memory), bool)
    yield lambda: follow(np.zeros((1, 3), np.int32), np.zeros(1, np.int32), np.zeros((3, 1), np.int32))
    yield lambda: pick_bytes(solution.values, np.zeros(1, np.int32), solution.values.copy(), starts)
