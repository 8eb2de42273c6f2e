"""States the worst of several cases, or a limit on one, in whole units.

Where each case only has costs on single variables, that is a peak or a row like any other.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mowcsp_ortools._modelling.domains import Scope
from mowcsp_ortools._modelling.forms import Case, Cases, Form, Reading, Sum, Table, Weights
from mowcsp_ortools._modelling.numbers import simplest
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._modelling.sums import Total, peak_form
from mowcsp_ortools._scaling.assembly import assembled
from mowcsp_ortools._scaling.integers import check_span
from mowcsp_ortools._scaling.scale import Scale, whole_ratios
from mowcsp_ortools._scaling.stacks import Part, stacked
from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.meters import Worst
from native_bnb.core.problem import Array, Problem


class CaseScaler:
    """Its forms are over all the model's variables."""

    def __init__(self, domains: Scope, objectives: Objectives, budget: Budget) -> None:
        self._domains = domains
        self._objectives = objectives
        self._budget = budget
        self.errors = [Fraction(0)] * len(objectives)  # the most that rounding can have moved each objective

    def without_cases(self, parts: Iterable[Part]) -> Iterator[Part]:
        for scope, form in parts:
            if isinstance(form, Form) and form.cases:
                yield range(len(self._domains)), self._form(form.cases, scope)
            else:
                yield scope, form

    def _form(self, cases: Cases, scope: Sequence[int] | Array) -> Form:
        scaled = [self._scaled(case, cases, scope) for case in cases.each]
        variables = np.array(scope, np.int64)
        if cases.weights is None:
            ((problem, scale),) = scaled
            return _within(problem, scale.limit(cases.limit), variables)
        h = cases.objective
        self.errors[h] += cases.weights[h] * max(scale.error for _, scale in scaled)
        return self._worst(scaled, tuple(cases.sign * weight for weight in cases.weights), variables, h)

    def _scaled(self, case: Case, cases: Cases, scope: Sequence[int] | Array) -> tuple[Problem, Scale]:
        """What a case forbids is a constraint of the model too, so it is left out here."""
        parts = self.without_cases(([scope[place] for place in places], form) for places, form in case)
        objectives = Objectives(self._objectives.names[: cases.m], self._objectives.signs[: cases.m])
        sizes = np.array(list(map(len, self._domains)), np.int64)
        problem, scales = assembled(stacked(parts, cases.m, self._budget), sizes, objectives, self._budget)
        problem = replace(
            problem,
            tables=tuple(
                group._replace(forbidden=np.zeros_like(group.forbidden)) for group in problem.tables
            ),
            rows=problem.rows.take(np.flatnonzero(~problem.rows.hard)),
            gauges=tuple(gauge for gauge in problem.gauges if not gauge.is_hard),
        )
        column = np.eye(cases.m, dtype=np.int64)[:, [cases.objective]]
        return problem.recombined(column), scales[cases.objective]

    def _worst(self, scaled: list[tuple[Problem, Scale]], weights: Weights, variables: Array, h: int) -> Form:
        floors = [scale.sign * scale.exact(0) for _, scale in scaled]
        units = [scale.unit * bool(problem.ranges[0]) for problem, scale in scaled]
        ratios, factor = whole_ratios([*units, *(floor - max(floors) for floor in floors)])
        steps = ratios[: len(scaled)]
        constants = ratios[len(scaled) :]
        ranges = [int(problem.ranges[0]) * step for (problem, _), step in zip(scaled, steps, strict=True)]
        check_span(max(ranges) - min(constants), self._objectives.names[h], 16)
        problems = [own.recombined(np.array([[step]])) for (own, _), step in zip(scaled, steps, strict=True)]
        per_unit = tuple(simplest(weight / factor) for weight in weights)
        if all(map(_is_separable, problems)):
            totals = [
                Total({v: costs.tolist() for v, costs in _terms(problem)}, constant)
                for problem, constant in zip(problems, constants, strict=True)
            ]
            form = peak_form(totals, self._domains, per_unit, self._budget)
        else:
            worst = Worst(variables, tuple(problems), np.array(constants))
            form = Form(
                readings=(Reading(worst, max(map(sum, zip(ranges, constants, strict=True))), per_unit),)
            )
        base = Table.of_multiples(np.array(1), tuple(simplest(weight * max(floors)) for weight in weights))
        return form._replace(parts=(*form.parts, ((), Form(base))))


def _within(problem: Problem, most: int, variables: Array) -> Form:
    span = int(problem.ranges[0]) - most
    if most < 0:
        return Form(sums=(Sum((), 1, 0, None),))
    if span <= 0:
        return Form()
    if not _is_separable(problem):
        return Form(readings=(Reading(Worst(variables, (problem,), np.array([-most])), span, None),))
    places, entries = zip(*_terms(problem), strict=True)
    return Form(parts=((places, Form(sums=(Sum.of(entries, 0, most, None),))),))


def _is_separable(problem: Problem) -> bool:
    return Feature.TABLES.cover(problem) and all(
        len(group.shape) < 2 or not group.costs.any() for group in problem.tables
    )


def _terms(problem: Problem) -> list[tuple[int, Array]]:
    terms: dict[int, Array] = {}
    for scope, costs, _ in problem.each_table():
        if costs.any():
            terms[scope[0]] = terms.get(scope[0], 0) + costs[:, 0]
    return list(terms.items())
