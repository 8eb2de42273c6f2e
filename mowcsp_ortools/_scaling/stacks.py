"""A model's constraints in arrays, still in exact numbers. After an edit, only the new ones are stacked."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.forms import Form, Height, Sum, Table
from mowcsp_ortools._modelling.network import CostNetwork
from mowcsp_ortools._modelling.numbers import integer_array
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Terms

_GONE = -1


class TableStack(NamedTuple):
    owners: Array  # each one's constraint, by its place in the model
    scopes: Array  # (tables, arity)
    numerators: Array  # (tables, cells, objectives)
    denominators: Array  # (tables, objectives)
    forbidden: Array  # (tables, cells)

    def renumbered(self, variables: Array) -> "TableStack":
        return self._replace(scopes=variables[self.scopes])


class SumStack(NamedTuple):
    owners: Array
    terms: Terms
    lower: Array
    upper: Array
    hard: Array
    numerators: Array  # (sums, 2, objectives) when it holds and when it is violated
    denominators: Array

    def renumbered(self, variables: Array) -> "SumStack":
        return self._replace(terms=self.terms._replace(variables=variables[self.terms.variables]))


class DistinctStack(NamedTuple):
    owners: Array
    terms: Terms

    def renumbered(self, variables: Array) -> "DistinctStack":
        return self._replace(terms=self.terms._replace(variables=variables[self.terms.variables]))


class HeightStack(NamedTuple):
    owners: Array
    heights: Array  # of objects, over the model's variables

    @classmethod
    def of(cls, owners: Any, heights: Iterable[tuple[Height, Any]]) -> "HeightStack":
        """Each height comes with the numbers of its variables."""
        moved = (
            Height(
                peak._replace(sums=peak.sums._replace(variables=np.take(numbers, peak.sums.variables))),
                weights,
            )
            for (peak, weights), numbers in heights
        )
        return cls(np.array(owners, np.int64), np.fromiter(moved, object))

    def renumbered(self, variables: Array) -> "HeightStack":
        return self.of(self.owners, ((height, variables) for height in self.heights))


Stack = TypeVar("Stack", TableStack, SumStack, DistinctStack, HeightStack)


class Stacks(NamedTuple):
    """Each stack is in the model's order, and so are the shapes, by their first tables."""

    variables: tuple[Hashable, ...]
    forms: list[Form]  # which never change, so an edit shows as another object
    tables: dict[tuple[int, ...], TableStack]
    sums: SumStack
    distinct: DistinctStack
    heights: HeightStack


def stacks_of(model: CostNetwork, budget: Budget, earlier: Stacks | None = None) -> Stacks:
    """The same with or without those of an earlier model."""
    forms = [entry.form for entry in model._entries.values()]
    places = _places(earlier.forms if earlier else [], forms)
    if not earlier or (places == _GONE).all():
        return _stacked(model, forms, enumerate(model._entries), budget)
    constraints, fresh = model.constraints, np.setdiff1d(np.arange(len(forms)), places, assume_unique=True)
    new = _stacked(model, forms, ((k, constraints[k]) for k in fresh.tolist()), budget)
    numbers = renumbering(earlier.variables, new.variables)

    def updated(old: Stack, added: Stack | None) -> Stack:
        stack = old._replace(owners=places[old.owners]).renumbered(numbers)
        stack = _joined(stack, added) if added and len(added.owners) else stack
        order = np.argsort(stack.owners, kind="stable")[np.count_nonzero(stack.owners == _GONE) :]
        parts: list[Any] = [part.take(order) if isinstance(part, Terms) else part[order] for part in stack]
        return type(stack)(*parts)

    tables = new.tables | {
        shape: updated(old, new.tables.get(shape)) for shape, old in earlier.tables.items()
    }
    shapes = sorted((s for s in tables if len(tables[s].owners)), key=lambda s: (tables[s].owners[0], not s))
    return new._replace(
        tables={shape: tables[shape] for shape in shapes},
        sums=updated(earlier.sums, new.sums),
        distinct=updated(earlier.distinct, new.distinct),
        heights=updated(earlier.heights, new.heights),
    )


def renumbering(old: tuple[Hashable, ...], new: tuple[Hashable, ...]) -> Array:
    """The new number of each old variable, or a negative one if it has gone."""
    if old == new:
        return np.arange(len(new))
    number = {name: position for position, name in enumerate(new)}
    return np.array([number.get(name, _GONE) for name in old], np.int64)


def _places(old: list[Form], new: list[Form]) -> Array:
    """Where each old form is among the new."""
    places = np.full(len(old), _GONE)
    if old:
        identities = (np.fromiter(map(id, forms), np.int64, len(forms)) for forms in (old, new))
        _, before, now = np.intersect1d(next(identities), next(identities), True, return_indices=True)
        places[before] = now
    return places


def _joined(first: Stack, second: Stack) -> Stack:
    pairs: Iterable[tuple[Any, Any]] = zip(first, second, strict=True)
    parts: list[Any] = [a.joined(b) if isinstance(a, Terms) else np.concatenate([a, b]) for a, b in pairs]
    return type(first)(*parts)


def _stacked(
    model: CostNetwork, forms: list[Form], chosen: Iterable[tuple[int, Constraint]], budget: Budget
) -> Stacks:
    variables, m = model.variables, len(model.objectives)
    number = dict(zip(variables, range(len(variables)), strict=True))
    tables: dict[tuple[int, ...], _Pile] = defaultdict(_Pile)
    sums, distinct = list[tuple[int, Sequence[int], Sum]](), dict[int, list[tuple[int, Array]]]()
    heights: dict[int, tuple[Height, Sequence[int]]] = {}
    for owner, constraint in budget.polling(chosen):
        form, whole_scope = forms[owner], [number[name] for name in constraint.scope]
        if form.table:  # the usual case, which is worth a shortcut
            tables[form.table.forbidden.shape].add(owner, whole_scope, form.table)
            continue
        for scope, (table, parts, labels, height, _) in budget.polling(form.over(whole_scope)):
            if height:
                heights[owner] = height, scope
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
        variables,
        forms,
        {shape: pile.stack(m) for shape, pile in budget.polling(tables.items())},
        _sum_stack(sums, m, budget),
        DistinctStack(np.array(list(distinct), np.int64), Terms.of(list(distinct.values()))),
        HeightStack.of(list(heights), heights.values()),
    )


class _Pile:
    """Tables of one shape, in flat lists: an object for each would soon bring on the garbage collector."""

    def __init__(self) -> None:
        self._owners, self._variables, self._tables = list[int](), list[int](), list[Table]()

    def add(self, owner: int, scope: Sequence[int], table: Table) -> None:
        self._owners.append(owner)
        self._variables += scope
        self._tables.append(table)

    def stack(self, m: int) -> TableStack:
        tables, count = self._tables, len(self._tables)
        return TableStack(
            np.fromiter(self._owners, np.int64),
            np.fromiter(self._variables, np.int64).reshape(count, len(self._variables) // count),
            np.array([table.numerators for table in tables]).reshape(count, -1, m),
            _denominators([table.denominators for table in tables]),
            np.array([table.forbidden for table in tables]).reshape(count, -1),
        )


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
