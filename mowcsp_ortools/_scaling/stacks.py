"""A model's constraints in arrays, still in exact numbers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._modelling.batches import Batch
from mowcsp_ortools._modelling.forms import Form, Height, Reading, Sum, Table
from mowcsp_ortools._modelling.numbers import integer_array
from native_bnb.core.budget import Budget
from native_bnb.core.meters import Automaton, Connection
from native_bnb.core.problem import Array, Terms


class TableStack(NamedTuple):
    owners: Array  # each one's constraint, by its place in the model
    scopes: Array  # (tables, arity)
    numerators: Array  # (tables, cells, objectives)
    denominators: Array  # (tables, objectives)
    forbidden: Array  # (tables, cells)


class SumStack(NamedTuple):
    owners: Array
    terms: Terms
    lower: Array
    upper: Array
    hard: Array
    numerators: Array  # (sums, 2, objectives) when it holds and when it is violated
    denominators: Array


class DistinctStack(NamedTuple):
    owners: Array
    terms: Terms


class Stacks(NamedTuple):
    """Each stack is in the model's order, and so are the shapes, by their first tables."""

    tables: dict[tuple[int, ...], TableStack]
    sums: SumStack
    distinct: DistinctStack
    heights: list[Height]  # over the model's variables
    readings: list[tuple[int, Reading]]  # likewise, after their owners
    errors: Sequence[Fraction] = ()  # the most that rounding has already moved each objective


Part = tuple[Any, Form | Batch]  # after its variables' numbers, which for a batch are an array of scopes


def stacked(constraints: Iterable[Part], m: int, budget: Budget) -> Stacks:
    tables: dict[tuple[int, ...], _Pile] = defaultdict(_Pile)
    sums: list[tuple[int, Sequence[int], Sum]] = []
    distinct: dict[int, list[tuple[int, Array]]] = {}
    heights: list[Height] = []
    readings: list[tuple[int, Reading]] = []
    owner = -1
    for whole_scope, form in budget.polling(constraints):
        if isinstance(form, Batch):
            for rows, owners, stack in form.stacks:
                tables[stack.forbidden.shape[1:]].add_many(owner + 1 + owners, whole_scope[rows], stack, m)
            owner += len(form.rows)
            continue
        owner += 1
        if form.table:  # the usual case, which is worth a shortcut
            tables[form.table.forbidden.shape].add(owner, whole_scope, form.table)
            continue
        readings += [(owner, _renumbered_reading(reading, whole_scope)) for reading in form.readings]
        for scope, (table, parts, labels, height, *_) in budget.polling(form.over(whole_scope)):
            if height:
                heights.append(_renumbered(height, scope))
            if table:
                tables[table.forbidden.shape].add(owner, scope, table)
            for part in parts:
                if part.entries:
                    sums.append((owner, scope, part))
                else:
                    constant = Table.of_violations(np.array(not part.holds(())), part.weights, m)
                    tables[()].add(owner, [], constant)
            if len(labels) > 1:
                distinct[owner] = list(zip(scope, labels, strict=True))
    return Stacks(
        {shape: pile.stack(m) for shape, pile in budget.polling(tables.items())},
        _sum_stack(sums, m, budget),
        DistinctStack(np.array(list(distinct), np.int64), Terms.of(list(distinct.values()))),
        heights,
        readings,
    )


def _renumbered_reading(reading: Reading, scope: Sequence[int]) -> Reading:
    """The worst of some cases is over all the model's variables from the start."""
    meter = reading.meter
    if isinstance(meter, Automaton | Connection):
        return reading._replace(meter=meter._replace(variables=np.take(scope, meter.variables)))
    return reading


def _renumbered(height: Height, scope: Sequence[int]) -> Height:
    sums = height.peak.sums
    sums = sums._replace(variables=np.take(scope, sums.variables))
    return height._replace(peak=height.peak._replace(sums=sums))


class _Pile:
    """Tables of one shape, in flat lists: an object for each would soon bring on the garbage collector."""

    def __init__(self) -> None:
        self._owners: list[int] = []
        self._variables: list[int] = []
        self._tables: list[Table] = []
        self._stacks: list[TableStack] = []

    def add(self, owner: int, scope: Sequence[int], table: Table) -> None:
        self._owners.append(owner)
        self._variables += scope
        self._tables.append(table)

    def add_many(self, owners: Array, scopes: Array, tables: Table, m: int) -> None:
        """They may lack the objectives that were added after them."""
        self._stack_single_ones(m)
        count = len(owners)
        missing = m - len(tables.denominators)
        numerators = tables.numerators.reshape(count, -1, m - missing)
        numerators = (
            np.concatenate([numerators, 0 * numerators[..., [0] * missing]], -1) if missing else numerators
        )
        denominators = np.tile(integer_array([*tables.denominators, *[1] * missing]), (count, 1))
        self._stacks.append(
            TableStack(owners, scopes, numerators, denominators, tables.forbidden.reshape(count, -1))
        )

    def _stack_single_ones(self, m: int) -> None:
        tables = self._tables
        if count := len(tables):
            stack = TableStack(
                np.fromiter(self._owners, np.int64),
                np.fromiter(self._variables, np.int64).reshape(count, len(self._variables) // count),
                np.array([table.numerators for table in tables]).reshape(count, -1, m),
                _denominators([table.denominators for table in tables]),
                np.array([table.forbidden for table in tables]).reshape(count, -1),
            )
            self._stacks.append(stack)
            for single_ones in (self._owners, self._variables, tables):
                single_ones.clear()

    def stack(self, m: int) -> TableStack:
        self._stack_single_ones(m)
        stacks = self._stacks
        return TableStack(*map(np.concatenate, zip(*stacks, strict=True))) if stacks[1:] else stacks[0]


def _denominators(rows: Sequence[tuple[int, ...]]) -> Array:
    """Most models have the same ones throughout."""
    return (
        np.tile(integer_array(rows[0]), (len(rows), 1))
        if rows.count(rows[0]) == len(rows)
        else integer_array(rows)
    )


def _sum_stack(sums: list[tuple[int, Sequence[int], Sum]], m: int, budget: Budget) -> SumStack:
    terms = [list(zip(scope, part.entries, strict=False)) for _, scope, part in budget.polling(sums)]
    weights = [weight for _, _, part in sums for weight in part.weights or (0,) * m]
    violated = integer_array([weight.numerator for weight in weights]).reshape(-1, m)
    return SumStack(
        np.array([owner for owner, _, _ in sums], np.int64),
        Terms.of(terms),
        np.array([part.lower for _, _, part in sums], np.int64),
        np.array([part.upper for _, _, part in sums], np.int64),
        np.array([part.weights is None for _, _, part in sums], np.bool_),
        np.stack([0 * violated, violated], axis=1),
        integer_array([weight.denominator for weight in weights]).reshape(-1, m),
    )
