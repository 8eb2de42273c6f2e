"""The frozen integer problem: every objective is minimised and no cost is negative.

Variables are numbered from 0, and so are each variable's values. `m` is the number of objectives.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from native_bnb.core.features import Feature

Array = NDArray[Any]

MAX_TOTAL = 2**60
"""The largest sum of costs or of a row's entries. It leaves room for a few additions in 64 bits."""

_OF_TERMS = Feature.ROWS | Feature.DISTINCT | Feature.PEAKS | Feature.GAUGES


class Tables(NamedTuple):
    """Cost tables of one shape, stacked so that NumPy can treat them together."""

    scopes: Array  # (tables, arity)
    costs: Array  # (tables, *shape, m)
    forbidden: Array  # (tables, *shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.forbidden.shape[1:]

    @property
    def different(self) -> "Tables":
        """Only the first, if the stack is one table broadcast over all the scopes."""
        is_broadcast = len(self.scopes) > 1 and not self.costs.strides[0] and not self.forbidden.strides[0]
        return Tables(*(part[:1] for part in self)) if is_broadcast else self

    @property
    def strides(self) -> Array:
        """In the cells of `different`: from table to table, and then along each axis."""
        strides = np.array([math.prod(self.shape[axis:]) for axis in range(len(self.shape) + 1)])
        strides[0] *= self.different is self
        return strides

    @property
    def most(self) -> Array:
        """(tables, m) the largest costs."""
        costs = self.different.costs
        most = cell_extremes(np.maximum, costs.reshape(len(costs), -1, costs.shape[-1]))
        return np.broadcast_to(most, (len(self.scopes), costs.shape[-1]))


class Terms(NamedTuple):
    """Groups of terms. A term gives one integer for each value of one variable."""

    starts: Array  # (groups + 1,) where each group's terms begin
    variables: Array  # (terms,)
    offsets: Array  # (terms + 1,) where each term's entries begin
    entries: Array

    @classmethod
    def of(cls, groups: Sequence[Sequence[tuple[int, Array]]]) -> "Terms":
        terms = [term for group in groups for term in group]
        return cls(
            starts_of([len(group) for group in groups]),
            np.array([variable for variable, _ in terms], np.int64),
            starts_of([len(entries) for _, entries in terms]),
            np.concatenate([np.zeros(0, np.int64), *(entries for _, entries in terms)]),
        )

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def group(self, number: int) -> list[tuple[int, Array]]:
        terms = range(self.starts[number], self.starts[number + 1])
        return [(int(self.variables[t]), self.entries[self.offsets[t] : self.offsets[t + 1]]) for t in terms]

    def groups(self) -> Iterator[list[tuple[int, Array]]]:
        return map(self.group, range(self.size))

    def take(self, groups: Array) -> "Terms":
        terms, starts = stretches(self.starts, groups)
        entries, offsets = stretches(self.offsets, terms)
        return Terms(starts, self.variables[terms], offsets, self.entries[entries])

    def joined(self, other: "Terms") -> "Terms":
        return Terms(
            np.concatenate([self.starts, other.starts[1:] + self.starts[-1]]),
            np.concatenate([self.variables, other.variables]),
            np.concatenate([self.offsets, other.offsets[1:] + self.offsets[-1]]),
            np.concatenate([self.entries, other.entries]),
        )

    def taken(self, columns: Array) -> Array:
        """(terms, count) the entries, given `count` values of each variable."""
        return np.asarray(self.entries[self.offsets[:-1, None] + columns[self.variables]])

    def totals(self, columns: Array) -> Array:
        """(groups, count) likewise."""
        totals = np.zeros((self.size, columns.shape[1]), np.int64)
        filled = np.flatnonzero(np.diff(self.starts))
        step = 1 + 2**18 // (1 + len(self.variables))  # keeps the temporaries small
        for first in range(0, columns.shape[1] if len(filled) else 0, step):
            taken = self.taken(columns[:, first : first + step])
            totals[filled, first : first + step] = np.add.reduceat(taken, self.starts[filled])
        return totals

    def relabelled(self) -> "Terms":
        """Entries are numbered from 0, and are equal only where they were equal within one group."""
        if not self.size:
            return self
        groups = np.repeat(np.arange(self.size), np.diff(self.offsets[self.starts]))
        keys = groups * len(groups) + np.unique(self.entries, return_inverse=True)[1]
        return self._replace(entries=np.unique(keys, return_inverse=True)[1].astype(np.int64))


class Row(NamedTuple):
    """One of `Rows`. It has at least one term, and each term's least entry is 0."""

    terms: list[tuple[int, Array]]
    lower: int
    upper: int
    hard: bool
    costs: Array  # (2, m) when it holds and when it is violated


class Rows(NamedTuple):
    """Sums that should lie between two bounds: linear constraints, and clauses as sums of at least 1."""

    terms: Terms
    lower: Array  # (rows,)
    upper: Array  # (rows,)
    hard: Array  # (rows,)
    costs: Array  # (rows, 2, m)

    @classmethod
    def of(cls, rows: Sequence[Row], m: int) -> "Rows":
        return cls(
            Terms.of([row.terms for row in rows]),
            np.array([row.lower for row in rows], np.int64),
            np.array([row.upper for row in rows], np.int64),
            np.array([row.hard for row in rows], np.bool_),
            np.array([row.costs for row in rows], np.int64).reshape(len(rows), 2, m),
        )

    @property
    def most(self) -> Array:
        """The largest sum that each can reach."""
        terms = self.terms
        if not terms.size:
            return self.lower
        return np.add.reduceat(np.maximum.reduceat(terms.entries, terms.offsets[:-1]), terms.starts[:-1])

    def take(self, rows: Array) -> "Rows":
        return Rows(self.terms.take(rows), *(column[rows] for column in self[1:]))

    def joined(self, other: "Rows") -> "Rows":
        return Rows(
            self.terms.joined(other.terms), *map(np.concatenate, zip(self[1:], other[1:], strict=True))
        )

    def each(self) -> Iterator[Row]:
        columns = self.lower.tolist(), self.upper.tolist(), self.hard.tolist()
        return map(Row, self.terms.groups(), *columns, self.costs)


class Peak(NamedTuple):
    """A cost in proportion to a height: the largest of some sums, less the smallest if it is a spread."""

    sums: Terms  # each term's least entry is 0, and a sum may have none
    constants: Array  # (sums,)
    is_spread: bool
    span: int  # every height is between 0 and this
    costs: Array  # (2, m) for each unit by which the height is below the span, and for each above 0

    @property
    def arrays(self) -> tuple[Array, ...]:
        return *self.sums, self.constants, np.array([self.is_spread, self.span]), self.costs

    def totals(self, columns: Array) -> Array:
        """(sums, count), given `count` values of each variable."""
        return np.asarray(self.constants[:, None] + self.sums.totals(columns))

    def heights(self, totals: Array) -> Array:
        return np.asarray(np.ptp(totals, axis=0) if self.is_spread else totals.max(axis=0))

    def costs_at(self, totals: Array) -> Array:
        heights = self.heights(totals)
        return np.asarray(np.column_stack([self.span - heights, heights]) @ self.costs)


class Meter(Protocol):
    """It reads a whole number, 0 or more, off an assignment. The kinds are in `meters.py`."""

    @property
    def variables(self) -> Array: ...

    @property
    def arrays(self) -> tuple[Array, ...]: ...

    @property
    def lookups(self) -> int: ...

    def readings(self, columns: Array) -> Array:
        """(count,), given `count` values of each variable."""


class Gauge(NamedTuple):
    """A meter's reading must be 0 if it is hard, and otherwise costs in proportion."""

    meter: Meter
    span: int  # no reading is above it
    is_hard: bool
    costs: Array  # (2, m) for each unit by which the reading is below the span, and for each above 0

    @property
    def arrays(self) -> tuple[Array, ...]:
        return *self.meter.arrays, np.array([self.is_hard, self.span]), self.costs

    def charges(self, columns: Array) -> tuple[Array, Array]:
        """The costs and the violations, given some values of each variable."""
        readings = self.meter.readings(columns)
        return np.column_stack([self.span - readings, readings]) @ self.costs, self.is_hard & (readings > 0)


class Exactness(NamedTuple):
    solutions: Callable[[Array], tuple[Array, Array]]  # for rows of values, true costs and standard rows
    ranges: Array


@dataclass(frozen=True, eq=False)
class Problem:
    sizes: Array  # (variables,) the number of values of each
    tables: tuple[Tables, ...]
    rows: Rows
    distinct: Terms  # groups whose entries must all differ
    peaks: tuple[Peak, ...] = ()  # the compiled strategies get helper variables in their place
    exact: Exactness | None = None  # if its own costs are only lower bounds
    gauges: tuple[Gauge, ...] = ()

    @property
    def n(self) -> int:
        return len(self.sizes)

    @property
    def m(self) -> int:
        return int(self.rows.costs.shape[2])

    @property
    def features(self) -> Feature:
        return Feature.among(
            TABLES=self.tables,
            ROWS=self.rows.terms.size,
            DISTINCT=self.distinct.size,
            PEAKS=self.peaks,
            COARSE_COSTS=self.exact,
            GAUGES=self.gauges,
        )

    @property
    def spanned(self) -> tuple[Peak | Gauge, ...]:
        """Its parts that cost in proportion to a number."""
        return *self.peaks, *self.gauges

    @property
    def arrays(self) -> list[Array]:
        """Problems with equal ones are the same."""
        tables = [part for group in self.tables for part in group]
        spanned = [array for part in self.spanned for array in part.arrays]
        return [self.sizes, *tables, *self.rows.terms, *self.rows[1:], *self.distinct, *spanned]

    @property
    def relaxed(self) -> "Problem":
        """At its stated costs, which is all that a bound needs."""
        return replace(self, exact=None) if self.exact else self

    @cached_property
    def ranges(self) -> Array:
        """Per objective, a cost that no assignment exceeds."""
        ranges: Array = self.rows.costs.max(axis=1).sum(axis=0)
        for group in self.tables:
            ranges += group.most.sum(axis=0)
        for part in self.spanned:
            ranges += part.span * part.costs.max(axis=0)
        return np.maximum(ranges, self.exact.ranges) if self.exact else ranges

    @cached_property
    def log_assignments(self) -> float:
        """The base-2 logarithm of the number of assignments."""
        return float(np.log2(self.sizes).sum())

    @cached_property
    def cells(self) -> int:
        return sum(group.forbidden.size for group in self.tables)

    @property
    def table_bytes(self) -> int:
        return self.cells * (8 * self.m + 1)

    @cached_property
    def lookups(self) -> int:
        """How many it takes to evaluate one assignment."""
        tables = sum(len(group.scopes) for group in self.tables)
        groups = self.rows.terms, self.distinct, *(peak.sums for peak in self.peaks)
        meters = sum(gauge.meter.lookups for gauge in self.gauges)
        return tables + meters + sum(len(terms.variables) for terms in groups)

    @cached_property
    def has_hard_constraints(self) -> bool:
        is_long = self.rows.hard.any() or self.distinct.size or any(gauge.is_hard for gauge in self.gauges)
        return bool(is_long or any(group.forbidden.any() for group in self.tables))

    @cached_property
    def value_type(self) -> np.dtype[Any]:
        """The narrowest type that holds a value, since assignments are most of a front's memory."""
        return np.min_scalar_type(int(self.sizes.max(initial=1)) - 1)

    def each_table(self) -> Iterator[tuple[list[int], Array, Array]]:
        for group in self.tables:
            yield from zip(group.scopes.tolist(), group.costs, group.forbidden, strict=True)

    def recombined(self, matrix: Array) -> "Problem":
        """The same constraints, with objectives that are the matrix's columns of weighted sums."""
        (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES).require(self)
        return replace(
            self,
            tables=tuple(group._replace(costs=group.costs @ matrix) for group in self.tables),
            rows=self.rows._replace(costs=self.rows.costs @ matrix),
            peaks=tuple(peak._replace(costs=peak.costs @ matrix) for peak in self.peaks),
            gauges=tuple(gauge._replace(costs=gauge.costs @ matrix) for gauge in self.gauges),
        )

    def evaluations_in(self, seconds: float) -> int:
        """About how many assignments `evaluate` gets through in this time, and at least a few."""
        if not self.lookups or seconds == math.inf:
            return 2**62
        return max(16, int(seconds / (self.lookups * (self.m + 4) * 2e-9)))

    def evaluate(self, values: Array) -> tuple[Array, Array]:
        """The costs and the feasibility of each row of `values`."""
        costs, violations = self.violations(values)
        return costs, violations == 0

    def violations(self, values: Array) -> tuple[Array, Array]:
        """The costs of each row of `values`, and how many hard constraints it violates."""
        columns = values.T if len(values) < 64 or self.cells < self.n else np.ascontiguousarray(values.T)
        costs = np.zeros((len(values), self.m), np.int64)
        violations = np.zeros(len(values), np.int64)
        for group in self.tables:
            _add_tables(group, columns, costs, violations)
        step = 1 + 2**18 // (1 + self.lookups)  # keeps the temporaries small
        for first in range(0, len(values) if self.features & _OF_TERMS else 0, step):
            batch = slice(first, first + step)
            self._add_terms(columns[:, batch], costs[batch], violations[batch])
        return costs, violations

    def _add_terms(self, columns: Array, costs: Array, violations: Array) -> None:
        terms, lower, upper, hard, charges = self.rows
        if terms.size:
            totals = terms.totals(columns)
            is_violated = (totals < lower[:, None]) | (totals > upper[:, None])
            violations += is_violated[hard].sum(axis=0)
            costs += (
                charges[~hard, 0].sum(axis=0) + is_violated[~hard].T @ np.diff(charges[~hard], axis=1)[:, 0]
            )
        if self.distinct.size:
            labels = np.sort(self._labels.taken(columns), axis=0)
            violations += (labels[1:] == labels[:-1]).sum(axis=0)
        for peak in self.peaks:
            costs += peak.costs_at(peak.totals(columns))
        for gauge in self.gauges:
            paid, is_broken = gauge.charges(columns)
            costs += paid
            violations += is_broken

    @cached_property
    def _labels(self) -> Terms:
        return self.distinct.relabelled()


def _add_tables(group: Tables, columns: Array, costs: Array, violations: Array) -> None:
    different = group.different
    flat_costs = different.costs.reshape(-1, costs.shape[1])
    flat_forbidden = different.forbidden.ravel()
    strides = group.strides
    forbids = flat_forbidden.any()
    batch = max(1, 2**16 // max(1, len(costs)))  # keeps the temporaries in the processor's cache
    for first in range(0, len(group.scopes) if len(costs) else 0, batch):
        scopes = group.scopes[first : first + batch]
        cells = np.repeat(np.arange(first, first + len(scopes))[:, None] * strides[0], len(costs), axis=1)
        for variables, stride in zip(scopes.T, strides[1:], strict=True):
            cells += columns[variables] * stride
        costs += flat_costs.take(cells, axis=0).sum(axis=0)
        if forbids:
            violations += flat_forbidden[cells].sum(axis=0)


def cell_extremes(extreme: np.ufunc, stack: Array) -> Array:
    """Along the second axis, by folding it in half. NumPy's own reduction is slow along so short an axis."""
    parts = []
    for first in range(0, max(1, len(stack)), step := 1 + 2**17 // math.prod(stack.shape[1:])):
        part = stack[first : first + step]
        while part.shape[1] > 1:
            half = (part.shape[1] + 1) // 2
            part = extreme(part[:, :half], part[:, -half:])
        parts.append(part[:, 0])
    return np.concatenate(parts)


def are_equal(first: Sequence[Array], second: Sequence[Array]) -> bool:
    return len(first) == len(second) and all(map(np.array_equal, first, second))


def by_column(array: Array) -> Array:
    """With the last axis first. NumPy reduces along that far more quickly than along a short last one."""
    return np.ascontiguousarray(array.T)


def starts_of(lengths: Sequence[int] | Array) -> Array:
    """Where each of several consecutive stretches begins, and last where they end."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=starts[1:])
    return starts


def stretches(starts: Array, chosen: Array) -> tuple[Array, Array]:
    """The places in the chosen stretches, one stretch after another, and where each begins among them."""
    lengths = starts[chosen + 1] - starts[chosen]
    new_starts = starts_of(lengths)
    return np.repeat(starts[chosen] - new_starts[:-1], lengths) + np.arange(new_starts[-1]), new_starts
