"""When a session answers from a near front, and when it takes the trouble to keep one."""

from native_bnb.core.problem import Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Reusable, WarmStart
from native_bnb.kernels import first_use as shared
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import require
from native_bnb.presolve.symmetry import has_interchangeable_values, with_all_namings
from native_bnb.reuse import first_use
from native_bnb.reuse.change import CostChange
from native_bnb.reuse.near_front import KeepingArchive, NearFront, margin_for, widened
from native_bnb.strategy import Strategy

_WORTH_A_MARGIN = 0.02  # seconds of search


class Margins:
    def __init__(self, start: WarmStart, query: Query, resources: Resources) -> None:
        self._query, self._resources = query, resources
        self._near: NearFront | None = start.reusable.get("near front")
        self._search_seconds: float = start.reusable.get("search seconds", 0)  # of the last without a margin
        is_usable = resources.is_reused and not query.tolerance.any()
        self._change = start.change if is_usable and isinstance(start.change, CostChange) else None

    def answer(self, problem: Problem, archive: Archive) -> Solutions | None:
        """Adds the near front to the archive, and returns the answer if that proves to be all of it."""
        if not self._near or not self._change:
            return None
        require([shared.first_uses, first_use.first_uses], self._resources)
        near, query = self._near.after(self._change), self._query
        self._near = None
        if (near.is_symmetric and not has_interchangeable_values(problem)) or not near.answers(
            query, archive
        ):
            return None
        self._near, solutions = near, archive.view.solutions
        if near.is_symmetric and query.ties > 1:
            return with_all_namings(solutions, int(problem.sizes[0]), query.ties, self._resources.budget)
        return solutions

    def widened(self, problem: Problem, archive: Archive) -> tuple[Query, Archive]:
        """To keep a near front, if the last change was small and the last search was not."""
        resources = self._resources
        if (
            not self._change
            or self._search_seconds < _WORTH_A_MARGIN
            or resources.remote
            or resources.is_saved
        ):
            return self._query, archive
        if (margin := margin_for(problem, self._change)) is None:
            return self._query, archive
        query = widened(self._query, margin, problem.ranges)
        keeping = KeepingArchive(problem, query, margin, resources.budget)
        keeping.add(archive.view.solutions)
        return query, keeping

    def reusable(
        self, problem: Problem, archive: Archive, strategy: Strategy | None, seconds: float
    ) -> Reusable:
        """After a finished run, which had no strategy if the near front answered."""
        if strategy and not (strategy.reports_all and self._resources.is_reused):
            return strategy.reusable()
        if strategy and not isinstance(archive, KeepingArchive):
            return {"search seconds": seconds}
        if strategy and isinstance(archive, KeepingArchive):
            self._near = archive.near_front(problem.ranges, is_symmetric=strategy.is_symmetric)
        return {"near front": self._near, "search seconds": self._search_seconds} if self._near else {}
