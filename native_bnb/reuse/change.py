"""How one problem's costs differ from another's, when nothing that was infeasible has become feasible."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from native_bnb.core.problem import Array, Problem, Rows, Tables, Terms
from native_bnb.core.solutions import Solutions
from native_bnb.presolve.rewriting import merged


@dataclass(frozen=True, eq=False)
class CostChange:
    """`difference` costs the new less the old, which may be negative, and forbids what is newly forbidden."""

    difference: Problem
    old_ranges: Array

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        m, rows = self.difference.m, self.difference.rows
        blocks = [rows.costs, *(g.costs.reshape(len(g.scopes), -1, m) for g in self.difference.tables)]
        return tuple(
            np.sum([pick(b, axis=1).sum(axis=0) for b in blocks], axis=0) for pick in (np.min, np.max)
        )

    @property
    def least(self) -> Array:
        return self._extremes[0]

    @property
    def spread(self) -> Array:
        """The most by which two assignments' costs have moved against each other."""
        return np.asarray(self._extremes[1] - self._extremes[0])

    @property
    def is_nothing(self) -> bool:
        return not self.difference.tables and not self.difference.rows.terms.size

    def applied(self, solutions: Solutions, seconds: float = math.inf) -> Solutions:
        solutions = solutions.sampled(self.difference.evaluations_in(seconds))
        moves, feasible = self.difference.evaluate(solutions.values)
        moved = Solutions(solutions.costs + moves, solutions.values)
        return moved if feasible.all() else moved.take(feasible)


def change_between(old: Problem, new: Problem) -> CostChange | None:
    """None unless the variables and long constraints are the same and no table allows more than it did."""
    structure = [
        (p.sizes, *p.rows.terms, p.rows.lower, p.rows.upper, p.rows.hard, *p.distinct) for p in (old, new)
    ]
    if old.m != new.m or not all(map(np.array_equal, *structure)):
        return None
    tables = []
    for scopes, columns, _ in merged(
        [*(_signed(g, -1) for g in old.tables), *(_signed(g, 1) for g in new.tables)]
    ):
        was_forbidden, is_forbidden = columns[..., -2] != 0, columns[..., -1] != 0
        if (was_forbidden & ~is_forbidden).any():
            return None
        group = Tables(scopes, columns[..., :-2] * ~is_forbidden[..., None], is_forbidden & ~was_forbidden)
        differs = (group.costs.any(axis=-1) | group.forbidden).reshape(len(scopes), -1).any(axis=1)
        if differs.any():
            tables.append(Tables(*(part[differs] for part in group)))
    moved = new.rows._replace(costs=new.rows.costs - old.rows.costs)
    rows = [row for row in moved.each() if row.costs.any()] if moved.costs.any() else []
    return CostChange(
        replace(new, tables=tuple(tables), rows=Rows.of(rows, new.m), distinct=Terms.of([])), old.ranges
    )


def _signed(group: Tables, sign: int) -> Tables:
    """With two more columns, which say whether the old and the new problem forbid a cell."""
    flags = group.forbidden[..., None] * np.array([sign < 0, sign > 0], np.int64)
    return group._replace(costs=np.concatenate([sign * group.costs, flags], axis=-1))
