"""What all the questions share: the model under this call's restrictions, and one more objective for it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from threading import Event
from typing import Any, TypedDict

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling.labels import mapping_of
from mowcsp_ortools._modelling.numbers import Number
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._scaling.freeze import freeze
from mowcsp_ortools._solving.inquiry import Inquiry
from mowcsp_ortools._solving.options import Options
from native_bnb.core.problem import Array, Peak, Problem, Tables, Terms, starts_of
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot
from native_bnb.core.solutions import Solutions

Plan = Mapping[Any, Any] | Point
MOST_SHOWN = 20  # lines of an answer about variables


class QuestionOptions(TypedDict, total=False):
    """The keyword arguments of the questions, for type checkers and editors."""

    l: PerObjective | None
    s: Number | None
    fixed: Mapping[Any, Any] | None
    forbidden: Mapping[Any, Any] | None
    time_limit: float | None
    cancel: Event | None
    backend: str
    workers: int | None


class Setting(Inquiry):
    """Withdrawn values stay in the domains and are banned, so that a plan that has them still has costs."""

    def __init__(self, model: Model, given: Mapping[str, Any]) -> None:
        check_model(model)
        for name in given.keys() - QuestionOptions.__annotations__.keys():
            raise TypeError(str(unknown("option", name, QuestionOptions.__annotations__)))
        options = Options.of(given)
        budget = options.new_budget()
        allowed = model._allowed_positions(options.fixed, options.forbidden)
        super().__init__(freeze(model), options, budget)
        whole = self.instance.problem
        self.query = self.question.query
        self.firsts = starts_of(whole.sizes)[:-1]  # where each variable's values begin, among all the values
        self.is_withdrawn = np.zeros(whole.sizes.sum(), np.bool_)
        for domain, positions in allowed.items():
            own = self.is_withdrawn[self.firsts[self.legend.columns[domain.variable]] :][: len(domain)]
            own[:] = True
            own[positions] = False
        bans = _on_values(whole, np.zeros((len(self.is_withdrawn), whole.m), np.int64), self.is_withdrawn)
        self.problem = replace(whole, tables=(*whole.tables, *bans))

    def row_of(self, plan: Plan, what: str) -> Array:
        """Variables that the model no longer has are passed over."""
        given = (
            plan.assignment
            if isinstance(plan, Point)
            else mapping_of(plan, f"{what}'s values", "{variable: value}")
        )
        domains = self.instance.domains
        if missing := [domain.variable for domain in domains if domain.variable not in given]:
            raise ModelError(f"{what} has no value for {brief(missing)}: give one to every variable.")
        return np.array(
            [domain.position(given[domain.variable]) for domain in domains], self.problem.value_type
        )

    def admitted(self, rows: Array) -> Solutions:
        """The solutions among them that are within the bounds."""
        costs, is_feasible = self.problem.evaluate(rows)
        return Solutions(costs, rows).take(is_feasible & self.query.admits(costs))

    def any_solution(self, problem: Problem, starts: Array, seconds: float = math.inf) -> Snapshot:
        return self.ask(problem, replace(self.query, ignored=(*range(problem.m),)), starts, seconds)

    def bounded_part(self) -> Problem:
        """Without what neither forbids anything nor counts towards `l` or `s`."""
        problem = self.problem.recombined(np.diag(self.query.bounded(self.problem.ranges).astype(np.int64)))
        return without_idle_parts(problem)


def without_idle_parts(problem: Problem) -> Problem:
    groups = []
    for group in problem.tables:
        count = len(group.scopes)
        matters = group.costs.reshape(count, -1).any(axis=1) | group.forbidden.reshape(count, -1).any(axis=1)
        if matters.any():
            groups.append(Tables(*(part[matters] for part in group)))
    rows = problem.rows
    return replace(
        problem,
        tables=tuple(groups),
        rows=rows.take(np.flatnonzero(rows.hard | rows.costs.any(axis=(1, 2)))),
        peaks=tuple(peak for peak in problem.peaks if peak.costs.any()),
        gauges=tuple(gauge for gauge in problem.gauges if gauge.is_hard or gauge.costs.any()),
    )


def counting(problem: Problem, query: Query, marks: Array, most: int) -> tuple[Problem, Query]:
    """Asks for the least of a new last cost, which may be at most `most`, within the query's bounds.

    Each row of `marks` picks some of all the variables' values. The cost is the most taken of any row.
    """
    m = problem.m
    wider = problem.recombined(np.eye(m, m + 1, dtype=np.int64))
    unit = np.eye(m + 1, dtype=np.int64)[m]
    if len(marks) == 1:
        tables = _on_values(problem, marks[0, :, None] * unit, np.zeros(marks.shape[1], np.bool_))
        wider = replace(wider, tables=(*wider.tables, *tables))
    else:
        terms = [
            list(enumerate(np.split(own, starts_of(problem.sizes)[1:-1]))) for own in marks.astype(np.int64)
        ]
        sums = Terms.of([[term for term in own if np.ptp(term[1])] for own in terms])
        constants = np.array([sum(entries.min() for _, entries in own) for own in terms], np.int64)
        peak = Peak(sums, constants, False, problem.n, np.array([0 * unit, unit]))
        wider = replace(wider, peaks=(*wider.peaks, peak))
    limits = np.append(query.limits, most)
    return wider, Query(
        limits, np.append(query.sum_weights, 0), query.sum_limit, 0 * limits, ignored=(*range(m),)
    )


def _on_values(problem: Problem, costs: Array, forbidden: Array) -> list[Tables]:
    """Tables on single variables, from the costs and the bans of all the variables' values."""
    firsts = starts_of(problem.sizes)[:-1]
    tables = []
    for size in np.unique(problem.sizes).tolist():
        variables = np.flatnonzero(problem.sizes == size)
        cells = firsts[variables, None] + np.arange(size)
        matters = costs[cells].any(axis=(1, 2)) | forbidden[cells].any(axis=1)
        if matters.any():
            tables.append(Tables(variables[matters, None], costs[cells[matters]], forbidden[cells[matters]]))
    return tables


def abridged(lines: list[str], what: str) -> list[str]:
    rest = len(lines) - MOST_SHOWN
    return lines if rest <= 1 else [*lines[:MOST_SHOWN], f"  and {rest:,} more {what}"]
