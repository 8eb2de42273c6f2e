"""Uses each kernel of the local search."""

from native_bnb.core.budget import Budget
from native_bnb.core.run import Resources
from native_bnb.heuristics.local_search import LocalSearch
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.kernels.first_use import tiny_problem


def first_uses() -> Uses:
    (problem, query, solution), budget = tiny_problem(), Budget()

    def local_search() -> LocalSearch:
        archive = Archive(problem, query, query.tolerance, budget)
        archive.add(solution)
        return LocalSearch(Evaluator(problem, budget), archive, Resources(budget))

    yield lambda: local_search().explore()
    yield lambda: local_search().anneal()
