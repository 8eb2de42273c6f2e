"""Whether some of a model's requirements can hold, with the others dropped."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.numbers import Exact, reported
from mowcsp_ortools._scaling.freeze import freeze, stacks_of
from mowcsp_ortools._solving.inquiry import Inquiry
from mowcsp_ortools._solving.options import Options
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Tables
from native_bnb.core.query import Query
from native_bnb.presolve.rewriting import without_values

_MOST_WITNESSES = 64


class Requirement(NamedTuple):
    kind: Literal["constraint", "fixed", "forbidden", "limit", "sum"]
    number: int  # of the constraint, variable or objective
    subject: Any  # as the user knows it
    detail: Any = None  # the value or values, or the bound in words


class Undecided(Exception):
    """The message says why."""


class Feasibility:
    def __init__(self, model: Model, options: Options) -> None:
        budget = options.new_budget()
        self._stacks = stacks_of(model, Budget())
        self._inquiry = Inquiry(freeze(model, stacks=self._stacks), options, budget)
        self._instance = self._inquiry.instance
        question = self._inquiry.question
        self._query = question.query
        self._bans: dict[tuple[str, int], Array] = {}  # by the kind and the number of a requirement
        constraints = model.constraints
        self.requirements = [
            *(Requirement("constraint", k, constraints[k]) for k in self._hard_owners()),
            *self._restrictions("fixed", model._allowed_positions(options.fixed, None)),
            *self._restrictions("forbidden", model._allowed_positions(None, options.forbidden)),
            *self._limits(question.l),
            *[Requirement("sum", 0, "s", f"<= {_plain(question.s or 0)}")] * (question.s is not None),
        ]
        self.fewest_failing = self.requirements
        self._witnesses = self._instance.legend.no_solutions().values  # assignments that earlier calls found

    def _restrictions(
        self, kind: Literal["fixed", "forbidden"], allowed: dict[Domain, list[int]]
    ) -> Iterator[Requirement]:
        for k, domain in enumerate(self._instance.domains):
            if domain in allowed:
                bans = self._bans[kind, k] = ~np.isin(np.arange(len(domain)), allowed[domain])
                detail = (
                    domain.values[allowed[domain][0]]
                    if kind == "fixed"
                    else list(compress(domain.values, bans))
                )
                yield Requirement(kind, k, domain.variable, detail)

    def _hard_owners(self) -> list[int]:
        stacks = self._stacks
        tables = [stack.owners[stack.forbidden.any(axis=1)] for stack in stacks.tables.values()]
        owners = np.concatenate([*tables, stacks.sums.owners[stacks.sums.hard], stacks.distinct.owners])
        gauges = [owner for owner, reading in stacks.readings if reading.weights is None]
        return sorted({*owners.tolist(), *gauges})

    def _limits(self, l: tuple[Exact | None, ...]) -> list[Requirement]:
        objectives, limits = self._instance.legend.objectives, []
        for h, (name, sign) in enumerate(zip(objectives.names, objectives.signs, strict=True)):
            if given := [worst for worst in (l[h], self._instance.own_limits.get(h)) if worst is not None]:
                words = f"<= {_plain(min(given))}" if sign > 0 else f">= {_plain(max(given))}"
                limits.append(Requirement("limit", h, name, words))
        return limits

    def holds(self, requirements: list[Requirement]) -> bool:
        numbers = defaultdict(list)
        for requirement in requirements:
            numbers[requirement.kind].append(requirement.number)
        query = self._query_with(numbers["limit"], has_sum=bool(numbers["sum"]))
        problem = self._problem_with(numbers["constraint"], query.bounded(self._instance.problem.ranges))
        for kind in ("fixed", "forbidden"):
            problem = without_values(
                problem, {variable: self._bans[kind, variable] for variable in numbers[kind]}
            )
        if self._has_solution(problem, query):
            return True
        self.fewest_failing = min(self.fewest_failing, requirements, key=len)
        return False

    def _query_with(self, limits: list[int], *, has_sum: bool) -> Query:
        """It asks for any solution."""
        query, ranges = self._query, self._instance.problem.ranges
        kept = np.where(np.isin(np.arange(len(ranges)), limits), query.limits, ranges)
        sum_bound = query.sum_weights * has_sum, query.sum_limit * has_sum
        return Query(kept, *sum_bound, 0 * ranges, ignored=tuple(range(len(ranges))))

    def _problem_with(self, constraints: list[int], is_bounded: Array) -> Problem:
        """Without whatever neither forbids nor counts towards a bound. A lifted ban costs the least."""
        whole, stacks = self._instance.problem.recombined(np.diag(is_bounded.astype(np.int64))), self._stacks
        groups = [
            _tables_that_matter(group, np.isin(stack.owners, constraints))
            for group, stack in zip(whole.tables, stacks.tables.values(), strict=True)
        ]
        is_required, is_priced = np.isin(stacks.sums.owners, constraints), whole.rows.costs.any(axis=(1, 2))
        return replace(
            whole,
            tables=tuple(group for group in groups if len(group.scopes)),
            rows=whole.rows.take(np.flatnonzero(np.where(whole.rows.hard, is_required, is_priced))),
            distinct=whole.distinct.take(np.flatnonzero(np.isin(stacks.distinct.owners, constraints))),
            peaks=tuple(peak for peak in whole.peaks if peak.costs.any()),
            gauges=tuple(
                gauge
                for gauge, (owner, _) in zip(whole.gauges, stacks.readings, strict=True)
                if (owner in constraints if gauge.is_hard else gauge.costs.any())
            ),
        )

    def _has_solution(self, problem: Problem, query: Query) -> bool:
        costs, is_feasible = problem.evaluate(self._witnesses)
        if (is_feasible & query.admits(costs)).any():
            return True
        snapshot = self._inquiry.ask(problem, query, self._witnesses[:1])
        if not snapshot.finished and not len(snapshot.solutions.costs):
            raise Undecided(snapshot.reason)
        self._witnesses = np.concatenate([snapshot.solutions.values[:1], self._witnesses])[:_MOST_WITNESSES]
        return bool(len(snapshot.solutions.costs))


def _tables_that_matter(group: Tables, is_required: Array) -> Tables:
    """Only the required ones still forbid anything."""
    is_kept = is_required | group.costs.reshape(len(group.scopes), -1).any(axis=1)
    forbidden = group.forbidden & is_required.reshape(-1, *[1] * len(group.shape))
    return Tables(group.scopes[is_kept], group.costs[is_kept], forbidden[is_kept])


def _plain(number: Exact) -> int | float:
    return reported(number, number.denominator == 1)
