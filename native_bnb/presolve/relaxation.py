"""Leaves out long constraints and goals that seldom matter, since a few can cost a problem its prover."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_of
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Problem, Terms
from native_bnb.core.query import Query
from native_bnb.core.run import Candidate, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.transform import Transform
from native_bnb.core.warm_start import WarmStart, Work
from native_bnb.presolve.rewriting import log_cells

_HANDLED = Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES | Feature.OPTIONS
_SHORT_BITS = 6  # a constraint with no more assignments than this is as good as a table
_SAMPLE = 128  # random assignments
# With more long constraints, or more terms in them, they are the model rather than an edit to it.
_MOST_PARTS = 100
_MOST_TERMS = 2**13


class LooseParts(NamedTuple):
    """The numbers of some of a problem's rows, all-different groups, peaks and gauges."""

    rows: list[int]
    groups: list[int]
    peaks: list[int]
    gauges: Sequence[int] = ()

    @property
    def size(self) -> int:
        return sum(map(len, self))

    def of(self, problem: Problem) -> Problem:
        """A problem with nothing but these."""
        rows = problem.rows.take(np.array(self.rows, np.int64))
        groups = problem.distinct.take(np.array(self.groups, np.int64))
        peaks = tuple(problem.peaks[k] for k in self.peaks)
        gauges = tuple(problem.gauges[k] for k in self.gauges)
        return Problem(problem.sizes, (), rows, groups, peaks, gauges=gauges)

    def others(self, problem: Problem) -> "LooseParts":
        counts = problem.rows.terms.size, problem.distinct.size, len(problem.peaks), len(problem.gauges)
        return LooseParts(
            *(sorted({*range(count)} - {*own}) for count, own in zip(counts, self, strict=True))
        )

    def idle(self, problem: Problem, values: Array, share: float, budget: Budget) -> "LooseParts":
        """Those that leave at least this share of the assignments as they are."""

        def is_idle(part: LooseParts) -> bool:
            budget.check()
            return bool(_are_untouched(part.of(problem), values).mean() >= share)

        return LooseParts(
            [k for k in self.rows if is_idle(LooseParts([k], [], []))],
            [k for k in self.groups if is_idle(LooseParts([], [k], []))],
            [k for k in self.peaks if is_idle(LooseParts([], [], [k]))],
            [k for k in self.gauges if is_idle(LooseParts([], [], [], [k]))],
        )


def _are_untouched(parts: Problem, values: Array) -> Array:
    costs, is_feasible = parts.evaluate(values)
    return np.asarray(is_feasible & ~costs.any(axis=1))


def loose_parts(problem: Problem, query: Query, work: Work, budget: Budget) -> LooseParts | None:
    """None unless tables link the variables, since only then is there a prover to regain."""
    if saved := work.get(Relaxation.key):
        return LooseParts(*saved["parts"])
    if work or not _HANDLED.cover(problem, query) or all(len(group.shape) < 2 for group in problem.tables):
        return None
    long = LooseParts([], [], []).others(problem)
    long = long._replace(rows=_long(problem.rows.terms), groups=_long(problem.distinct))
    if not 0 < long.size <= _MOST_PARTS or long.of(problem).lookups > _MOST_TERMS:
        return None
    sample = np.random.default_rng(0).integers(problem.sizes, size=(_SAMPLE, problem.n), dtype=np.int32)
    loose = long.idle(problem, sample, budget.tuning.loose_share, budget)
    return loose if loose.size else None


def _long(terms: Terms) -> list[int]:
    return list(map(int, np.flatnonzero(log_cells(terms) > _SHORT_BITS)))


class Relaxation(Transform):
    """Every solution of the original is one here, and costs no more. So an answer here covers them all.

    If the parts left out forbid or charge none of its assignments, it is the original's answer, ties and all.
    Otherwise the points of those assignments are lower bounds, and those parts return for another try.
    """

    key = "relaxed"
    keeps_front = False
    label = ", relaxed"

    def __init__(
        self,
        original: Problem,
        query: Query,
        loose: LooseParts,
        retry: Callable[[LooseParts, WarmStart], Candidate],
    ) -> None:
        _HANDLED.require(original, query)
        self._original = original
        self._original_query = query
        self._loose = loose
        self._parts = list(map(list, loose if loose.gauges else loose[:3]))  # as a checkpoint has them
        self._retry = retry
        self._left_out = loose.of(original)
        self.problem = replace(loose.others(original).of(original), tables=original.tables)
        self.query = replace(query, limits=np.minimum(query.limits, self.problem.ranges))

    def translated(self, solutions: Solutions) -> Solutions:
        charges, _ = self._left_out.evaluate(solutions.values)
        return solutions._replace(costs=solutions.costs - charges)

    def restored(self, solutions: Solutions) -> Solutions:
        charges, is_feasible = self._left_out.evaluate(solutions.values)
        charged = solutions._replace(costs=solutions.costs + charges)
        kept = charged.where(is_feasible & self._original_query.admits(charged.costs))
        return best_of(kept, self.query.ties) if charges.any() else kept

    def restored_bounds(self, snapshot: Snapshot) -> Array:
        costs, values = snapshot.solutions
        return np.concatenate([snapshot.bounds, costs[~_are_untouched(self._left_out, values)]])

    def saved(self, work: Work) -> Work:
        return {"parts": self._parts, "work": work}

    def resumed(self, saved: Work) -> Work:
        return dict(saved["work"]) if saved["parts"] == self._parts else {}

    def answers(self, solutions: Solutions) -> bool:
        return bool(_are_untouched(self._left_out, solutions.values).all())

    def successors(self, solutions: Solutions, start: WarmStart) -> list[Candidate]:
        """Where most of them mattered, the rest will too."""
        rest = self._loose.idle(self._original, solutions.values, 1, Budget())
        return [self._retry(rest, start)] if 4 * rest.size >= self._loose.size else []
