"""What a session keeps between solves, and the warm start that it makes of that."""

from dataclasses import replace
from typing import NamedTuple

from mowcsp_ortools._results.front import Front
from mowcsp_ortools._solving.instance import Instance
from native_bnb.core.dominance import capped, count_points
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot
from native_bnb.core.warm_start import WarmStart


class _LastRun(NamedTuple):
    instance: Instance
    query: Query
    snapshot: Snapshot


class History:
    """One front and one run, so that it never grows. They differ if the last solve needed no run."""

    def __init__(self) -> None:
        self.front: Front | None = None
        self._last: _LastRun | None = None

    def note(self, instance: Instance, query: Query, snapshot: Snapshot) -> None:
        self._last = _LastRun(instance, query, snapshot)

    def warm_start(self, instance: Instance, seconds: float) -> WarmStart:
        start, is_whole = WarmStart.of(instance.legend.no_solutions()), False
        if last := self._last:
            start = replace(
                start, reusable=last.snapshot.reusable, change=instance.change_since(last.instance)
            )
        if last and start.change:
            start = replace(start, solutions=start.change.applied(last.snapshot.solutions, seconds))
            is_whole = len(start.solutions.costs) == len(last.snapshot.solutions.costs) > 0
        return (
            replace(start, guesses=instance.rows_from(self.front)) if self.front and not is_whole else start
        )

    def answer(self, query: Query, start: WarmStart, backend: str) -> Snapshot | None:
        """If the model is unchanged and the last answer holds all that is asked for."""
        if not self._last or not start.change or not start.change.is_nothing:
            return None
        _, old, last = self._last
        if not last.finished or backend not in ("auto", last.backend) or not old.contains(query):
            return None
        solutions = capped(start.solutions.take(query.admits(start.solutions.costs)), query.ties)
        strategy = "the last front, without search"
        return Snapshot(solutions, last.bounds, True, last.backend, strategy, reused=count_points(solutions))
