"""From a model to the frozen integer problem that all back ends share."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.forms import Sum, Table
from mowcsp_ortools._modelling.network import CostNetwork
from mowcsp_ortools._modelling.numbers import Exact, integer_array
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.integers import Block, to_integers
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables, Terms


@dataclass(frozen=True, eq=False)
class Frozen:
    """A model as it stood when a solve began."""

    problem: Problem
    objectives: Objectives
    scales: tuple[Scale, ...]
    domains: tuple[Domain, ...]
    limits: dict[int, Exact]  # the model's own, by objective

    @property
    def legend(self) -> Legend:
        names, values = tuple(d.variable for d in self.domains), tuple(d.values for d in self.domains)
        return Legend(self.objectives, self.scales, self.problem.ranges, names, values)


class _Parts(NamedTuple):
    tables: dict[tuple[int, ...], list[tuple[list[int], Table]]]  # by shape
    sums: list[tuple[list[int], Sum]]
    distinct: list[list[tuple[int, Array]]]


def freeze(model: CostNetwork, budget: Budget | None = None) -> Frozen:
    budget = budget or Budget()
    parts, m = _collect(model, budget), len(model.objectives)
    blocks = [
        _table_block([table for _, table in group], m) for group in budget.polling(parts.tables.values())
    ]
    row_blocks = [_sum_block([part for _, part in parts.sums], m)] if parts.sums else []
    costs, scales = to_integers(blocks + row_blocks, model._objectives, budget)
    tables = tuple(map(_stacked, parts.tables, parts.tables.values(), blocks, costs))
    rows = [
        Row(list(zip(scope, part.entries, strict=False)), part.lower, part.upper, part.weights is None, cost)
        for (scope, part), cost in budget.polling(
            zip(parts.sums, costs[-1] if row_blocks else (), strict=True)
        )
    ]
    domains = tuple(model._domains.values())
    sizes = np.array([len(domain.values) for domain in domains], np.int64)
    problem = Problem(sizes, tables, Rows.of(rows, m), Terms.of(parts.distinct))
    return Frozen(problem, model._objectives, scales, domains, dict(model._limits))


def _collect(model: CostNetwork, budget: Budget) -> _Parts:
    number = {name: position for position, name in enumerate(model._domains)}
    parts = _Parts(defaultdict(list), [], [])
    for constraint, (_, (table, sums, labels)) in budget.polling(model._entries.items()):
        scope = [number[name] for name in constraint.scope]
        if table:
            parts.tables[table.forbidden.shape].append((scope, table))
        for part in sums:
            if part.entries:
                parts.sums.append((scope, part))
            else:
                constant = Table.of_violations(
                    np.array(not part.holds(())), part.weights, len(model.objectives)
                )
                parts.tables[()].append(([], constant))
        if len(labels) > 1:
            parts.distinct.append(list(zip(scope, labels, strict=True)))
    return parts


def _table_block(tables: list[Table], m: int) -> Block:
    numerators = np.array([table.numerators for table in tables]).reshape(len(tables), -1, m)
    forbidden = np.array([table.forbidden for table in tables]).reshape(len(tables), -1)
    return Block(numerators, [table.denominators for table in tables], forbidden if forbidden.any() else None)


def _sum_block(sums: Iterable[Sum], m: int) -> Block:
    weights = [part.weights or (0,) * m for part in sums]
    numerators = integer_array([[[0] * m, [weight.numerator for weight in row]] for row in weights])
    return Block(numerators, [tuple(weight.denominator for weight in row) for row in weights])


def _stacked(
    shape: tuple[int, ...], group: list[tuple[list[int], Table]], block: Block, costs: Array
) -> Tables:
    stack = (len(group), *shape)
    scopes = np.array([scope for scope, _ in group], np.int64).reshape(len(group), len(shape))
    forbidden = np.zeros(stack, np.bool_) if block.forbidden is None else block.forbidden.reshape(stack)
    return Tables(scopes, costs.reshape(*stack, -1), forbidden)
