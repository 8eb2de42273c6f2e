"""Equivalent problems in the shapes that the strategies need."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import lexical_order, point_starts
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables, Terms, starts_of


def renumbered(problem: Problem, order: Array) -> Problem:
    """Variable k of the result is `order[k]`. Scopes ascend, and no two tables share one."""
    Feature.CONSTRAINTS.require(problem)
    number = np.empty(problem.n, np.int64)
    number[order] = np.arange(problem.n)
    tables = merged(group._replace(scopes=number[group.scopes]) for group in problem.tables)
    terms = problem.rows.terms
    distinct = problem.distinct
    rows = problem.rows._replace(terms=terms._replace(variables=number[terms.variables]))
    return Problem(
        problem.sizes[order], tables, rows, distinct._replace(variables=number[distinct.variables])
    )


def merged(groups: Iterable[Tables], budget: Budget | None = None) -> tuple[Tables, ...]:
    """One group per shape, with ascending scopes in lexical order, and one table per scope."""
    by_shape = defaultdict(list)
    for group in budget.polling(groups) if budget else groups:
        for part in _with_ascending_scopes(group):
            by_shape[part.shape].append(part)
    return tuple(_summed(_stacked(by_shape[shape])) for shape in sorted(by_shape))


def _stacked(groups: list[Tables]) -> Tables:
    return Tables(*map(np.concatenate, zip(*groups, strict=True))) if groups[1:] else groups[0]


def _with_ascending_scopes(group: Tables) -> Iterator[Tables]:
    if (group.scopes[:, 1:] > group.scopes[:, :-1]).all():
        yield group
        return
    permutations = np.argsort(group.scopes, axis=1)
    order = lexical_order(permutations)
    for chosen in np.split(order, point_starts(permutations[order])[1:-1]):
        axes = permutations[chosen[0]]
        yield Tables(
            group.scopes[chosen][:, axes],
            group.costs[chosen].transpose(0, *axes + 1, -1),
            group.forbidden[chosen].transpose(0, *axes + 1),
        )


def _summed(group: Tables) -> Tables:
    order = lexical_order(group.scopes) if group.shape else np.arange(len(group.scopes))
    starts = point_starts(group.scopes[order])[:-1]
    if len(starts) == len(order):
        return Tables(group.scopes[order], group.costs[order], group.forbidden[order])
    costs = np.add.reduceat(group.costs[order], starts)
    forbidden = np.logical_or.reduceat(group.forbidden[order], starts)
    return Tables(group.scopes[order[starts]], costs, forbidden)


def simplified(problem: Problem, budget: Budget) -> Problem:
    """No table or row holds a variable with one value, and every row has two terms or more.

    So a small table has few axes, however many fixed variables its constraint names.
    """
    (Feature.CONSTRAINTS | Feature.COARSE_COSTS).require(problem)
    is_free = problem.sizes > 1
    if not is_free.all():
        rows = [
            row._replace(terms=[term for term in row.terms if is_free[term[0]]] or row.terms[:1])
            for row in budget.polling(problem.rows.each())
        ]
        problem = replace(problem, rows=Rows.of(rows, problem.m))
    problem = with_rows_tabulated(problem, np.diff(problem.rows.terms.starts) == 1, budget)
    return problem if is_free.all() else replace(problem, tables=tuple(map(_squeezed, problem.tables)))


def _squeezed(group: Tables) -> Tables:
    axes = [axis for axis, size in enumerate(group.shape) if size > 1]
    stack = len(group.scopes), *(group.shape[axis] for axis in axes)
    return Tables(group.scopes[:, axes], group.costs.reshape(*stack, -1), group.forbidden.reshape(stack))


def without_values(problem: Problem, values: Mapping[int, Array]) -> Problem:
    """Forbids the values that are marked, for each of some variables."""
    bans = [
        Tables(np.array([[variable]]), np.zeros((1, len(marks), problem.m), np.int64), marks[None])
        for variable, marks in values.items()
    ]
    return replace(problem, tables=merged([*problem.tables, *bans])) if bans else problem


def own_costs(problem: Problem) -> tuple[Array, Array, Array]:
    """Where each variable's values begin; and by value, the costs and bans of the tables on it alone."""
    firsts = starts_of(problem.sizes)
    costs = np.zeros((firsts[-1], problem.m), np.int64)
    forbidden = np.zeros(firsts[-1], np.bool_)
    for group in problem.tables:
        if len(group.shape) == 1:
            choices = firsts[group.scopes] + np.arange(group.shape[0])
            np.add.at(costs, choices, group.costs)
            forbidden[choices[group.forbidden]] = True
    return firsts, costs, forbidden


def without_variables(problem: Problem, kept: Array) -> Problem | None:
    """The others go with the tables on them alone. None if one of them is in any other constraint."""
    Feature.CONSTRAINTS.require(problem)
    numbers = np.full(problem.n, -1)
    numbers[kept] = np.arange(len(kept))
    tables = []
    for group in problem.tables:
        stays = (numbers[group.scopes] >= 0).all(axis=1) | (len(group.shape) > 1)
        tables += [Tables(numbers[group.scopes[stays]], group.costs[stays], group.forbidden[stays])] * bool(
            stays.any()
        )
    terms, distinct = (
        own._replace(variables=numbers[own.variables]) for own in (problem.rows.terms, problem.distinct)
    )
    if any(
        (used < 0).any()
        for used in (terms.variables, distinct.variables, *(group.scopes for group in tables))
    ):
        return None
    return Problem(problem.sizes[kept], tuple(tables), problem.rows._replace(terms=terms), distinct)


def with_rows_tabulated(problem: Problem, chosen: Array, budget: Budget) -> Problem:
    if not chosen.any():
        return problem
    rows = problem.rows
    by_shape = defaultdict(list)
    starts = rows.terms.starts.tolist()
    sizes = problem.sizes[rows.terms.variables].tolist()
    for row in budget.polling(np.flatnonzero(chosen).tolist()):
        by_shape[tuple(sizes[starts[row] : starts[row + 1]])].append(row)
    cells = sum(math.prod(shape) * len(alike) for shape, alike in by_shape.items())
    budget.require(2 * cells * (8 * problem.m + 9), "the model's tables")
    tables = [
        _row_tables(rows.take(np.array(alike)), shape) for shape, alike in budget.polling(by_shape.items())
    ]
    return replace(
        problem, tables=merged([*problem.tables, *tables], budget), rows=rows.take(np.flatnonzero(~chosen))
    )


def _row_tables(rows: Rows, shape: tuple[int, ...]) -> Tables:
    count = rows.terms.size
    totals = np.zeros((count, 1), np.int64)
    for entries in np.split(rows.terms.entries.reshape(count, -1), np.cumsum(shape)[:-1], axis=1):
        totals = (totals[:, :, None] + entries[:, None]).reshape(count, -1)
    violated = (totals < rows.lower[:, None]) | (totals > rows.upper[:, None])
    costs = rows.costs[np.arange(count)[:, None], violated.astype(np.intp)]
    return Tables(
        rows.terms.variables.reshape(count, -1),
        costs.reshape(count, *shape, -1),
        (violated & rows.hard[:, None]).reshape(count, *shape),
    )


def with_distinct_tabulated(problem: Problem, budget: Budget) -> Problem:
    """One table for each pair of variables in a group."""
    if not problem.distinct.size:
        return problem
    pairs = (pair for terms in problem.distinct.groups() for pair in itertools.combinations(terms, 2))
    tables = [_unequal(*pair, problem.m) for pair in budget.polling(pairs)]
    return replace(problem, tables=merged([*problem.tables, *tables], budget), distinct=Terms.of([]))


def _unequal(first: tuple[int, Array], second: tuple[int, Array], m: int) -> Tables:
    forbidden = np.equal.outer(first[1], second[1])[None]
    return _squeezed(
        Tables(np.array([[first[0], second[0]]]), np.zeros((*forbidden.shape, m), np.int64), forbidden)
    )


def pair_cells(terms: Terms) -> Array:
    """For each group, at least the cells of all its pairs' tables."""
    return np.diff(terms.offsets[terms.starts]) ** 2 // 2


def log_cells(terms: Terms) -> Array:
    """For each group, the base-2 logarithm of the size that its table would have."""
    if not terms.size:
        return np.zeros(0)
    totals = np.concatenate([[0], np.cumsum(np.log2(np.diff(terms.offsets)))])
    return np.diff(totals[terms.starts])


def split(problem: Problem, groups: Sequence[Array], budget: Budget) -> list[Problem]:
    """The problem over each group of ascending variables. The first gets the constants.

    The groups hold every variable, and share no constraint.
    """
    Feature.CONSTRAINTS.require(problem)
    owner, number = np.empty((2, problem.n), np.int64)
    for k, variables in enumerate(groups):
        owner[variables] = k
        number[variables] = np.arange(len(variables))
    tables: list[list[Tables]] = [[] for _ in groups]
    for scopes, costs, forbidden in problem.tables:
        owners = owner[scopes[:, 0]] if scopes.shape[1] else np.zeros(len(scopes), np.int64)
        order = np.argsort(owners, kind="stable")
        for own in budget.polling(np.split(order, point_starts(owners[order, None])[1:-1])):
            tables[owners[own[0]]].append(Tables(number[scopes[own]], costs[own], forbidden[own]))

    def moved(terms: list[tuple[int, Array]]) -> list[tuple[int, Array]]:
        return [(number[variable], entries) for variable, entries in terms]

    rows: list[list[Row]] = [[] for _ in groups]
    for row in budget.polling(problem.rows.each()):
        rows[owner[row.terms[0][0]]].append(row._replace(terms=moved(row.terms)))
    distinct: list[list[list[tuple[int, Array]]]] = [[] for _ in groups]
    for terms in budget.polling(problem.distinct.groups()):
        distinct[owner[terms[0][0]]].append(moved(terms))
    return [
        Problem(
            problem.sizes[variables], tuple(tables[k]), Rows.of(rows[k], problem.m), Terms.of(distinct[k])
        )
        for k, variables in budget.polling(enumerate(groups))
    ]
