"""One immutable class per kind of constraint. Each knows its form over any domains."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.cost_sources import CostSource, Listed
from mowcsp_ortools._modelling.domains import Domain, Scope, is_better_listed, names_of
from mowcsp_ortools._modelling.forms import Form, Sum, Table, Weights
from mowcsp_ortools._modelling.numbers import Exact, exact, simplest
from mowcsp_ortools._modelling.relations import Allowed, Relation
from native_bnb.core.problem import MAX_TOTAL, Array


@dataclass(frozen=True, eq=False)
class RelationRule:
    relation: Relation
    weights: Weights | None

    def form(self, scope: Scope, m: int) -> Form:
        if isinstance(self.relation, Allowed) and is_better_listed(scope):
            boxes = self.relation.violating_boxes(scope)
            clauses = ([*_other_than(scope, cell), _among(scope[len(cell)], rest)] for cell, rest in boxes)
            return Form(sums=tuple(Sum.of_clause(clause, self.weights) for clause in clauses))
        return Form(Table.of_violations(self.relation.violated(scope), self.weights, m))


@dataclass(frozen=True, eq=False)
class CostRule:
    sources: dict[int, CostSource]  # by objective
    factors: Weights  # what normalising has multiplied each objective by

    def form(self, scope: Scope, m: int) -> Form:
        listed = {h: source for h, source in self.sources.items() if isinstance(source, Listed)}
        if len(listed) == len(self.sources) and is_better_listed(scope):
            cells = [(h, *item) for h, source in listed.items() for item in source.cells(scope).items()]
            sums = (Sum.of_clause(_other_than(scope, cell), self._weights(h, c)) for h, cell, c in cells)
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

    def form(self, scope: Scope, m: int) -> Form:
        # A value that `set_domain` has taken away leaves a literal that is never true.
        positions = [
            [d.positions[v]] if v in d.positions else [] for d, v in zip(scope, self.values, strict=True)
        ]
        return Form(sums=(Sum.of_clause(list(map(_among, scope, positions)), self.weights),))


@dataclass(frozen=True, eq=False)
class LinearRule:
    coefficients: tuple[Exact | dict[Hashable, Exact], ...]  # a mapping gives what each value adds
    lower: Exact | None
    upper: Exact | None

    def form(self, scope: Scope, m: int) -> Form:
        products = list(map(_products, scope, self.coefficients))
        least = sum(min(column) for column in products)
        products = [[product - low for product in column] for column in products for low in [min(column)]]
        denominator = math.lcm(*{product.denominator for column in products for product in column})
        divisor = math.gcd(*{int(product * denominator) for column in products for product in column}) or 1
        scale = simplest(Fraction(denominator, divisor))
        most = int(sum(max(column) for column in products) * scale)
        if most > MAX_TOTAL:
            raise ModelError(
                f"The linear constraint on {brief(names_of(scope))} would overflow when scaled to integers, "
                "and a hard constraint is never rounded. Use smaller coefficients with fewer digits."
            )
        lower = 0 if self.lower is None else math.ceil((self.lower - least) * scale)
        upper = most if self.upper is None else math.floor((self.upper - least) * scale)
        entries = [np.array([int(product * scale) for product in column], np.int64) for column in products]
        return Form(sums=(Sum.of(entries, lower, upper, None),))


@dataclass(frozen=True, eq=False)
class AllDifferentRule:
    def form(self, scope: Scope, m: int) -> Form:
        seen: dict[Any, int] = {}
        labels = [[seen.setdefault(value, len(seen)) for value in domain.values] for domain in scope]
        return Form(labels=tuple(np.array(column, np.int64) for column in labels))


Rule = RelationRule | CostRule | ClauseRule | LinearRule | AllDifferentRule


def weights_of(rule: Rule) -> Weights | None:
    return rule.weights if isinstance(rule, RelationRule | ClauseRule) else None


def heaviest_costs(rule: Rule, form: Form, m: int) -> Weights:
    """A constraint's weights; for a table, the largest size of a finite cost."""
    if not isinstance(rule, CostRule):
        return weights_of(rule) or (0,) * m
    if form.table:
        largest = np.abs(form.table.numerators).reshape(-1, m).max(axis=0)
        return tuple(map(Fraction, largest.tolist(), form.table.denominators))
    return tuple(
        max((abs(Fraction(s.weights[h])) for s in form.sums if s.weights), default=Fraction(0))
        for h in range(m)
    )


def scaled(rule: Rule, factors: Weights) -> Rule:
    def times(weights: Weights) -> Weights:
        return tuple(simplest(weight * factor) for weight, factor in zip(weights, factors, strict=True))

    if isinstance(rule, CostRule):
        return replace(rule, factors=times(rule.factors))
    if isinstance(rule, RelationRule | ClauseRule) and rule.weights is not None:
        return replace(rule, weights=times(rule.weights))
    return rule


def _products(domain: Domain, coefficient: Exact | dict[Hashable, Exact]) -> list[Exact]:
    if isinstance(coefficient, dict):
        return [coefficient.get(value, 0) for value in domain.values]
    what = f"In a linear constraint, a value of {brief(domain.variable)}"
    return [coefficient * exact(value, what) for value in domain.values]


def _among(domain: Domain, positions: Sequence[int]) -> Array:
    mask = np.zeros(len(domain), np.bool_)
    mask[list(positions)] = True
    return mask


def _other_than(scope: Scope, cell: Sequence[int]) -> list[Array]:
    return [np.arange(len(domain)) != position for domain, position in zip(scope, cell, strict=False)]
