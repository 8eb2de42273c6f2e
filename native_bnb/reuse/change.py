"""How a problem differs from an earlier one with the same variables."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Gauge, Peak, Problem, Row, Rows, Tables, Terms, are_equal
from native_bnb.core.solutions import Solutions
from native_bnb.presolve.rewriting import merged

NO_POSITION = -1
_MOST_MATCHED = 20_000  # terms or tables that are gone through one by one


class Opening(NamedTuple):
    """The assignments that were infeasible and may no longer be: those with one of these tuples."""

    scope: Array
    tuples: Array  # (tuples, arity)


@dataclass(frozen=True, eq=False)
class ProblemChange:
    """`difference` costs the new less the old, which may be negative, and forbids what is newly forbidden."""

    difference: Problem
    old_ranges: Array
    positions: dict[int, Array]  # where a variable's values have moved: the new position of each old one
    opening: Opening | None

    @property
    def allows_more(self) -> bool:
        return self.opening is not None

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        m = self.difference.m
        rows = self.difference.rows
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

    def least_by_value(self, variable: int) -> Array:
        """`least`, for the assignments with each of the variable's values."""
        least = np.tile(self.least, (self.difference.sizes[variable], 1))
        for scopes, costs, _ in self.difference.tables:
            for table, axis in np.argwhere(scopes == variable).tolist():
                own = (
                    np.moveaxis(costs[table], axis, 0).reshape(len(least), -1, self.difference.m).min(axis=1)
                )
                least += own - own.min(axis=0)
        return least

    def renamed(self, values: Array, variables: Array) -> tuple[Array, Array]:
        """Which rows of these variables' values still exist, and those rows at their new positions."""
        columns = np.flatnonzero(np.isin(variables, list(self.positions)))
        moved = np.array([self.positions[variables[k]][values[:, k]] for k in columns], np.int64)
        moved = moved.reshape(len(columns), len(values))
        is_kept = (moved != NO_POSITION).all(axis=0)
        renamed = values.T.compress(is_kept, axis=1).astype(self.difference.value_type, copy=False)
        renamed[columns] = moved[:, is_kept]
        return is_kept, renamed.T

    def affordable(self, seconds: float) -> int:
        return self.difference.evaluations_in(seconds)

    def applied(self, solutions: Solutions) -> Solutions:
        costs, values = solutions
        if self.positions:
            is_kept, values = self.renamed(values, np.arange(self.difference.n))
            costs = costs[is_kept]
        moves, feasible = self.difference.evaluate(values)
        return Solutions(costs + moves, values).where(feasible)


def change_between(
    old: Problem, new: Problem, sources: dict[int, Array] | None = None
) -> ProblemChange | None:
    """None if it allows more than it did in a long constraint, or in more than one table or domain;
    and if a peak or a gauge has changed.

    `sources` has, for each variable whose values have moved, the old position of each new one.
    """
    sources = sources or {}
    if not (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES).cover(old, new):
        return None
    if (old.spanned or new.spanned) and (sources or not _are_same(old.spanned, new.spanned)):
        return None
    alike = _with_values(old, sources) if sources else old
    if not alike or old.m != new.m or not np.array_equal(alike.sizes, new.sizes):
        return None
    rows = _changed_rows(alike.rows, new.rows)
    distinct = _added_groups(alike.distinct, new.distinct)
    fresh = {v: source == NO_POSITION for v, source in sources.items() if NO_POSITION in source}
    tables, openings = _changed_tables(alike, new, fresh)
    if rows is None or distinct is None or len(openings) > 1:
        return None
    positions = {variable: _inverse(source, old.sizes[variable]) for variable, source in sources.items()}
    difference = Problem(new.sizes, tables, rows, distinct)
    return ProblemChange(difference, old.ranges, positions, openings[0] if openings else None)


def _are_same(old: tuple[Peak | Gauge, ...], new: tuple[Peak | Gauge, ...]) -> bool:
    arrays = ([array for part in parts for array in part.arrays] for parts in (old, new))
    return len(old) == len(new) and are_equal(*arrays)


def _inverse(source: Array, size: int) -> Array:
    positions = np.full(size + 1, NO_POSITION)
    positions[source] = np.arange(len(source))
    return positions[:-1]


def _with_values(problem: Problem, sources: dict[int, Array]) -> Problem | None:
    """Over the new values. Its last stands in for those that it did not have."""
    if len(problem.rows.terms.variables) + len(problem.distinct.variables) > _MOST_MATCHED:
        return None
    sizes = problem.sizes.copy()
    tables = list[Tables]()
    sizes[list(sources)] = list(map(len, sources.values()))
    for group in problem.tables:
        is_touched = np.isin(group.scopes, list(sources)).any(axis=1)
        if len(tables) + np.count_nonzero(is_touched) > _MOST_MATCHED:
            return None
        tables += [] if is_touched.all() else [Tables(*(part[~is_touched] for part in group))]
        for scope, costs, forbidden in zip(*(part[is_touched] for part in group), strict=True):
            cells = np.ix_(*(sources.get(v, np.arange(sizes[v])) for v in scope.tolist()))
            tables.append(Tables(scope[None], costs[cells][None], forbidden[cells][None]))

    def moved(terms: Terms) -> Terms:
        return Terms.of([[(v, e[sources[v]] if v in sources else e) for v, e in g] for g in terms.groups()])

    rows = problem.rows._replace(terms=moved(problem.rows.terms))
    return Problem(sizes, tuple(tables), rows, moved(problem.distinct))


# Tables


def _changed_tables(
    old: Problem, new: Problem, fresh: dict[int, Array]
) -> tuple[tuple[Tables, ...], list[Opening]]:
    """`fresh` marks the values that the old problem did not have."""
    tables = []
    openings = [Opening(np.array([v]), np.argwhere(is_fresh)) for v, is_fresh in fresh.items()]
    for scopes, columns, _ in merged(_unmatched(old.tables, new.tables)):
        was_forbidden = columns[..., -2] != 0
        is_forbidden = columns[..., -1] != 0
        for variable, is_fresh in fresh.items():
            for table, axis in np.argwhere(scopes == variable).tolist():
                cells = (table, *[slice(None)] * axis, is_fresh)
                was_forbidden[cells] = is_forbidden[cells] = True
        is_opened = was_forbidden & ~is_forbidden
        opened = np.flatnonzero(is_opened.reshape(len(scopes), -1).any(axis=1))
        openings += [Opening(scopes[k], np.argwhere(is_opened[k])) for k in opened[:2]]
        costs = _levelled(columns[..., :-2], was_forbidden | is_forbidden)
        group = Tables(scopes, costs, is_forbidden & ~was_forbidden)
        differs = (group.costs.any(axis=-1) | group.forbidden).reshape(len(scopes), -1).any(axis=1)
        if differs.any():
            tables.append(Tables(*(part[differs] for part in group)))
    return tuple(tables), openings


def _levelled(costs: Array, is_idle: Array) -> Array:
    """Cells that do not matter copy one that does, so that they widen no bound."""
    cells = costs.reshape(len(costs), -1, costs.shape[-1])
    idle = is_idle.reshape(len(costs), -1)
    model = cells[np.arange(len(cells)), idle.argmin(axis=1)]
    return np.where(idle[..., None], model[:, None], cells).reshape(costs.shape)


def _unmatched(old: tuple[Tables, ...], new: tuple[Tables, ...]) -> Iterator[Tables]:
    """Signed, and without most of those that are the same on both sides."""
    earlier = {group.shape: group for group in reversed(old)}
    yield from (_signed(group, -1) for group in old if earlier[group.shape] is not group)
    for group in new:
        pair = (earlier.pop(group.shape), group) if group.shape in earlier else None
        for sign, rest in zip((-1, 1), _without_twins(*pair), strict=True) if pair else [(1, group)]:
            yield from [_signed(rest, sign)] if len(rest.scopes) else []
    yield from (_signed(group, -1) for group in earlier.values())


def _without_twins(*pair: Tables) -> list[Tables]:
    """An edit leaves the tables before it in place, and those after it at the same distance from the end."""
    groups = list(pair)
    for _ in range(1 if len(pair[0].scopes) == len(pair[1].scopes) else 2):
        count = min(len(group.scopes) for group in groups)
        differs = np.zeros(count, np.bool_)
        for a, b in zip(*groups, strict=True):
            cells = a[:count] != b[:count]
            differs[np.flatnonzero(cells) // max(1, math.prod(cells.shape[1:]))] = True
        rests = (np.append(np.flatnonzero(differs), np.arange(count, len(group.scopes))) for group in groups)
        groups = [
            Tables(*(part[rest[::-1]] for part in group)) for group, rest in zip(groups, rests, strict=True)
        ]
    return groups


def _signed(group: Tables, sign: int) -> Tables:
    """With two more columns, which say whether the old and the new problem forbid a cell."""
    flags = group.forbidden[..., None] * np.array([sign < 0, sign > 0], np.int64)
    return group._replace(costs=np.concatenate([sign * group.costs, flags], axis=-1))


# Long constraints


def _changed_rows(old: Rows, new: Rows) -> Rows | None:
    """None unless every hard row that there was still holds."""
    m = new.costs.shape[2]
    if are_equal((*old.terms, *old[1:-1]), (*new.terms, *new[1:-1])):
        moves = new.costs - old.costs
        return new._replace(costs=moves).take(np.flatnonzero(moves.any(axis=(1, 2))))
    if len(old.terms.variables) + len(new.terms.variables) > _MOST_MATCHED:
        return None
    changed = dict[Hashable, Row]()
    bounds = dict[Hashable, list[tuple[int, int]]]()
    for row in map(_from_zero, new.each()):
        key = (terms := _key(row.terms)), row.lower, row.upper, row.hard
        changed[key] = row._replace(costs=row.costs + changed[key].costs) if key in changed else row
        bounds.setdefault(terms, []).extend([(row.lower, row.upper)] * row.hard)
    for row in map(_from_zero, old.each()):
        key = (terms := _key(row.terms)), row.lower, row.upper, row.hard
        if not row.hard:
            changed[key] = row._replace(costs=(changed[key].costs if key in changed else 0) - row.costs)
        elif any(row.lower <= lower and upper <= row.upper for lower, upper in bounds.get(terms, ())):
            changed.pop(key, None)
        else:
            return None
    return Rows.of([row for row in changed.values() if row.hard or row.costs.any()], m)


def _from_zero(row: Row) -> Row:
    """As it would be had the values that were withdrawn never been there."""
    least, most = (sum(int(pick(entries)) for _, entries in row.terms) for pick in (np.min, np.max))
    terms = [(variable, entries - entries.min()) for variable, entries in row.terms]
    return row._replace(terms=terms, lower=max(row.lower - least, 0), upper=min(row.upper, most) - least)


def _added_groups(old: Terms, new: Terms) -> Terms | None:
    """None if an all-different has gone."""
    if are_equal(old, new):
        return Terms.of([])
    if len(old.variables) + len(new.variables) > _MOST_MATCHED:
        return None
    before, now = ({_key(_by_first_use(group)): group for group in terms.groups()} for terms in (old, new))
    return Terms.of([now[key] for key in now if key not in before]) if before.keys() <= now.keys() else None


def _by_first_use(terms: list[tuple[int, Array]]) -> list[tuple[int, Array]]:
    seen: dict[int, int] = {}
    return [(v, np.array([seen.setdefault(e, len(seen)) for e in labels.tolist()])) for v, labels in terms]


def _key(terms: list[tuple[int, Array]]) -> Hashable:
    return tuple((variable, entries.tobytes()) for variable, entries in terms)
