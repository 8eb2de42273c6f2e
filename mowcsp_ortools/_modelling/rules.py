"""One immutable class per kind of constraint. Each knows its form over any domains.

A solve with fixed values makes forms anew within its time limit, so the long ones poll a budget.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import starmap
from typing import Any, NamedTuple, Protocol

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling import automata
from mowcsp_ortools._modelling.cost_sources import CostSource, Listed
from mowcsp_ortools._modelling.domains import Domain, Scope, is_better_listed, names_of
from mowcsp_ortools._modelling.forms import Cases, Form, Reading, Sum, Table, Weights
from mowcsp_ortools._modelling.numbers import Exact, simplest
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._modelling.relations import Allowed, Relation
from mowcsp_ortools._modelling.sums import Coefficient, Total, amounts_of, peak_form
from native_bnb.core.budget import Budget
from native_bnb.core.meters import Connection
from native_bnb.core.problem import MAX_TOTAL, Array, starts_of


@dataclass(frozen=True, eq=False)
class RelationRule:
    relation: Relation
    weights: Weights | None

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        if isinstance(self.relation, Allowed) and is_better_listed(scope):
            boxes = self.relation.violating_boxes(scope)
            clauses = ([*_other_than(scope, cell), _among(scope[len(cell)], rest)] for cell, rest in boxes)
            return Form(sums=tuple(Sum.of_clause(clause, self.weights) for clause in budget.polling(clauses)))
        return Form(Table.of_violations(self.relation.violated(scope), self.weights, m))


@dataclass(frozen=True, eq=False)
class CostRule:
    sources: dict[int, CostSource]  # by objective
    factors: Weights  # what normalising has multiplied each objective by

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        listed = {h: source for h, source in self.sources.items() if isinstance(source, Listed)}
        if len(listed) == len(self.sources) and is_better_listed(scope):
            cells = [(h, *item) for h, source in listed.items() for item in source.cells(scope).items()]
            sums = (
                Sum.of_clause(_other_than(scope, cell), self._weights(h, c))
                for h, cell, c in budget.polling(cells)
            )
            return Form(sums=tuple(sums))
        return Form(Table.of_columns({h: s.tabulated(scope) for h, s in self.sources.items()}, self.factors))

    def _weights(self, objective: int, cost: Exact | float) -> Weights | None:
        if isinstance(cost, float):
            return None
        return tuple(cost * factor if h == objective else 0 for h, factor in enumerate(self.factors))


@dataclass(frozen=True, eq=False)
class ClauseRule:
    values: tuple[Hashable, ...]
    weights: Weights | None

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        # A value that `set_domain` has taken away leaves a literal that is never true.
        positions = [
            [d.positions[v]] if v in d.positions else [] for d, v in zip(scope, self.values, strict=True)
        ]
        return Form(sums=(Sum.of_clause(list(map(_among, scope, positions)), self.weights),))


@dataclass(frozen=True, eq=False)
class LinearRule:
    coefficients: tuple[Coefficient, ...]
    lower: Exact | None
    upper: Exact | None
    weights: Weights | None = None  # for each unit beyond a bound

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        products = list(map(amounts_of, budget.polling(scope), self.coefficients))
        if self.weights is None:
            return self._hard_form(scope, products, budget)
        terms, lower, upper = dict(enumerate(products)), self.lower, self.upper
        excesses = [] if lower is None else [Total(terms, -lower).negated(budget)]
        excesses += [] if upper is None else [Total(terms, -upper)]
        overlap = 0 if lower is None or upper is None else max(0, lower - upper)
        return peak_form([Total({}, overlap), *excesses], scope, self.weights, budget)

    def _hard_form(self, scope: Scope, products: list[list[Exact]], budget: Budget) -> Form:
        lows = list(map(min, budget.polling(products)))
        pairs = budget.polling(zip(products, lows, strict=True))
        least, products = sum(lows), [[product - low for product in column] for column, low in pairs]
        numbers = {product for column in budget.polling(products) for product in column}
        denominator = math.lcm(*{number.denominator for number in numbers})
        divisor = math.gcd(*(int(number * denominator) for number in numbers)) or 1
        scale = simplest(Fraction(denominator, divisor))
        most = int(sum(map(max, budget.polling(products))) * scale)
        if most > MAX_TOTAL:
            raise ModelError(
                f"The linear constraint on {brief(names_of(scope))} would overflow when scaled to integers, "
                "and a hard constraint is never rounded. Use smaller coefficients with fewer digits."
            )
        lower = 0 if self.lower is None else math.ceil((self.lower - least) * scale)
        upper = most if self.upper is None else math.floor((self.upper - least) * scale)
        whole = {number: int(number * scale) for number in budget.polling(numbers)}
        entries = [np.array([whole[p] for p in column], np.int64) for column in budget.polling(products)]
        return Form(sums=(Sum.of(entries, lower, upper, None),))


@dataclass(frozen=True, eq=False)
class AllDifferentRule:
    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        seen: dict[Any, int] = {}
        labels = [[seen.setdefault(value, len(seen)) for value in d.values] for d in budget.polling(scope)]
        return Form(labels=tuple(np.array(column, np.int64) for column in labels))


@dataclass(frozen=True, eq=False)
class DeviationRule:
    plan: tuple[Hashable, ...]
    amounts: tuple[Exact, ...]
    factors: Weights  # 1 for its objective, until the model is normalised

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        moved = [np.arange(len(d)) != d.positions.get(v, -1) for d, v in zip(scope, self.plan, strict=True)]
        tables = (
            Table.of_violations(own, _times(self.factors, a), m)
            for own, a in budget.polling(zip(moved, self.amounts, strict=True))
        )
        return Form(parts=tuple(((place,), Form(table)) for place, table in enumerate(tables)))


@dataclass(frozen=True, eq=False)
class UsedValuesRule:
    amounts: dict[Hashable, Exact]  # the other values add 1
    factors: Weights

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        takers: dict[Hashable, dict[int, Array]] = defaultdict(dict)
        for place, domain in budget.polling(enumerate(scope)):
            for position, value in enumerate(domain.values):
                takers[value][place] = _among(domain, [position]).astype(np.int64)
        unused = (
            (tuple(terms), Form(sums=(Sum.of(list(terms.values()), 0, 0, _times(self.factors, amount)),)))
            for value, terms in budget.polling(takers.items())
            if (amount := self.amounts.get(value, 1))
        )
        return Form(parts=tuple(unused))


@dataclass(frozen=True, eq=False)
class ExtremeRule:
    kind: str  # "maximum", "minimum" or "spread"
    sums: tuple[dict[int, Coefficient], ...]  # by place in the scope
    factors: Weights

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        sign = -1 if self.kind == "minimum" else 1
        totals = [
            Total({k: amounts_of(scope[k], c) for k, c in budget.polling(terms.items())})
            for terms in self.sums
        ]
        totals = [total.negated(budget) for total in totals] if sign < 0 else totals
        return peak_form(totals, scope, _times(self.factors, sign), budget, is_spread=self.kind == "spread")


@dataclass(frozen=True, eq=False)
class CountRule:
    values: tuple[Hashable, ...]
    lower: int | None
    upper: int | None
    weights: Weights | None

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        ones: dict[Hashable, Exact] = dict.fromkeys(self.values, 1)
        return LinearRule((ones,) * len(scope), self.lower, self.upper, self.weights).form(scope, m, budget)


@dataclass(frozen=True, eq=False)
class RunsRule:
    values: tuple[Hashable, ...]
    lower: int | None  # of a run's length
    upper: int | None
    weights: Weights | None

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        machine = automata.runs(self.values, self.lower, self.upper, is_hard=self.weights is None)
        return automata.unrolled(machine, scope, self.weights, m, budget)


@dataclass(frozen=True, eq=False)
class AutomatonRule:
    """Some path must lead to a final state. Each unit of the cheapest one's cost is charged the weights."""

    starts: tuple[tuple[Hashable, int], ...]  # states and costs
    finals: tuple[tuple[Hashable, int], ...]
    transitions: tuple[tuple[Hashable, Hashable, Hashable, int], ...]  # state, value, next state and cost
    weights: Weights | None = None  # None if there are no costs

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        machine = automata.cheapest_path(self.starts, self.finals, self.transitions)
        return automata.unrolled(machine, scope, self.weights, m, budget)


@dataclass(frozen=True, eq=False)
class ConnectedRule:
    edges: tuple[tuple[int, int], ...]  # between places in the scope
    values: tuple[Hashable, ...] | None  # None for all

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        if len(scope) < 2:
            return Form()
        values = [value for domain in budget.polling(scope) for value in domain.values]
        numbers = {value: k for k, value in enumerate(dict.fromkeys(self.values or values))}
        edges = np.unique(np.sort(np.array(self.edges, np.int64).reshape(-1, 2), axis=1), axis=0)
        connection = Connection(
            np.arange(len(scope)),
            starts_of(list(map(len, scope))),
            np.array([numbers.get(value, -1) for value in values]),
            edges[edges[:, 0] != edges[:, 1]].T,
        )
        return Form(readings=(Reading(connection, len(scope) - 1, None),))


class Member(NamedTuple):
    """A constraint of a scenario."""

    kind: str
    name: Hashable
    places: tuple[int, ...]  # in the scope of all the scenarios
    rule: "Rule"


class Scenarios(NamedTuple):
    """What adds to one objective in each of them."""

    members: tuple[tuple[Member, ...], ...]
    objective: int
    sign: int
    m: int  # the objectives that the members' rules have

    def form(self, scope: Scope, weights: Weights | None, limit: Exact, budget: Budget) -> Form:
        each = tuple(
            tuple(
                (places, rule.form([scope[place] for place in places], self.m, budget))
                for _, _, places, rule in budget.polling(members)
            )
            for members in self.members
        )
        return Form(cases=Cases(each, self.objective, self.sign, self.m, weights, limit))


@dataclass(frozen=True, eq=False)
class WorstRule:
    scenarios: Scenarios
    factors: Weights

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        return self.scenarios.form(scope, self.factors, 0, budget)


@dataclass(frozen=True, eq=False)
class LimitRule:
    scenarios: Scenarios  # just one
    worst: Exact

    def form(self, scope: Scope, m: int, budget: Budget) -> Form:
        return self.scenarios.form(scope, None, self.worst, budget)


WeightedRule = RelationRule | ClauseRule | LinearRule | CountRule | RunsRule | AutomatonRule
GoalRule = DeviationRule | UsedValuesRule | ExtremeRule | WorstRule
Rule = WeightedRule | GoalRule | CostRule | AllDifferentRule | ConnectedRule | LimitRule


class Named(Protocol):
    """A constraint's handle."""

    @property
    def kind(self) -> str: ...

    @property
    def scope(self) -> tuple[Hashable, ...]: ...

    @property
    def name(self) -> Hashable: ...


def scenarios_of(
    cases: Sequence[Sequence[tuple[Named, Rule]]], h: int, objectives: Objectives
) -> tuple[list[Hashable], Scenarios]:
    """With their scope first."""
    places: dict[Hashable, int] = {}

    def member(constraint: Named, rule: Rule) -> Member:
        if isinstance(rule, CostRule):
            rule = replace(rule, sources={h: rule.sources.get(h, Listed({}))})
        own = tuple(places.setdefault(variable, len(places)) for variable in constraint.scope)
        return Member(
            constraint.kind, constraint.name, own, scaled(rule, objectives.only(objectives.names[h]))
        )

    members = tuple(tuple(starmap(member, case)) for case in cases)
    return list(places), Scenarios(members, h, objectives.signs[h], len(objectives))


def weights_of(rule: Rule) -> Weights | None:
    return rule.weights if isinstance(rule, WeightedRule) else None


def heaviest_costs(rule: Rule, form: Form, m: int) -> Weights:
    """A constraint's weights, or else the largest size of a finite cost in each of its parts."""
    if isinstance(rule, WorstRule) and (cases := form.cases):
        totals = (
            sum(heaviest_costs(a.rule, b, cases.m)[cases.objective] for a, (_, b) in zip(*own, strict=True))
            for own in zip(rule.scenarios.members, cases.each, strict=True)
        )
        return _times(rule.factors, max(totals))
    if isinstance(rule, RelationRule | ClauseRule):
        return weights_of(rule) or (0,) * m
    sizes = [_largest_sizes(part, m) for part in (form, *(part for _, part in form.parts))]
    return tuple(map(sum, zip(*sizes, strict=True)))


def _largest_sizes(form: Form, m: int) -> Weights:
    if form.table:
        largest = np.abs(form.table.numerators).reshape(-1, m).max(axis=0)
        return tuple(map(Fraction, largest.tolist(), form.table.denominators))
    charges = [part.weights for part in form.sums if part.weights]
    charges += [_times(form.height.weights, form.height.peak.span)] if form.height else []
    charges += [_times(weights, span) for _, span, weights in form.readings if weights]
    return tuple(max((max(own[h], -own[h]) for own in charges), default=0) for h in range(m))


def scaled(rule: Rule, factors: Weights) -> Rule:
    return _reweighted(rule, lambda old: tuple(simplest(a * b) for a, b in zip(old, factors, strict=True)))


def widened(rule: Rule) -> Rule:
    """For one more objective, in which it costs nothing."""
    return _reweighted(rule, lambda old: (*old, 0))


def _reweighted(rule: Rule, change: Callable[[Weights], Weights]) -> Rule:
    if isinstance(rule, CostRule | GoalRule):
        return replace(rule, factors=change(rule.factors))
    if isinstance(rule, WeightedRule) and rule.weights is not None:
        return replace(rule, weights=change(rule.weights))
    return rule


def _times(weights: Weights, factor: Exact) -> Weights:
    return tuple(simplest(weight * factor) for weight in weights)


def _among(domain: Domain, positions: Sequence[int]) -> Array:
    mask = np.zeros(len(domain), np.bool_)
    mask[list(positions)] = True
    return mask


def _other_than(scope: Scope, cell: Sequence[int]) -> list[Array]:
    return [np.arange(len(domain)) != position for domain, position in zip(scope, cell, strict=False)]
