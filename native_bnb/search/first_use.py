"""Uses each kernel of the search."""

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.search.dolls import Dolls
from native_bnb.search.explorer import Explorer
from native_bnb.search.goals import Goals
from native_bnb.search.ordering import Shape
from native_bnb.search.plan import Plan


def first_uses() -> Uses:
    (problem, query, _), budget = tiny_problem(), Budget()
    plan, archive = (
        Plan(problem, query, Shape(np.arange(2), 0), budget),
        Archive(problem, query, query.tolerance, budget),
    )
    goals = Goals(plan, archive, budget)
    yield Dolls(plan.schedule, 0, budget).advance
    yield lambda: Explorer(plan, archive, goals, Evaluator(problem, budget), budget).lower_bound(
        (), goals.current()
    )
