"""A problem as linear rows over 0-1 columns, a column for each value of each variable.

Every solution of the problem extends to one of this form that costs no more, so a bound on the form holds for
the problem. The converse may fail, so whatever is found in the form is evaluated again. Connections are left
out, and a worst case counts as tables that cost no more.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.meters import Automaton, Worst, count_transitions
from native_bnb.core.problem import Array, Gauge, Peak, Problem, Rows, Tables, Terms, starts_of
from native_bnb.core.query import Query
from native_bnb.presolve.rewriting import own_costs
from native_bnb.presolve.states import with_automata_joined
from native_bnb.presolve.worst import tables_below_worst

HANDLES = Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES | Feature.COARSE_COSTS | Feature.OPTIONS

# Larger numbers lose their low bits, which leaves room for weights and multipliers in 64.
_COST_BITS = 30
_ROW_BITS = 28
_FREE = 2**62  # as a bound of a row
_BYTES_PER_ENTRY = 120  # while the form is built


class Matrix(NamedTuple):
    """The entries that are not 0, line by line."""

    starts: Array
    places: Array  # within the line, ascending
    entries: Array


class LinearForm(NamedTuple):
    """The problem's variables come first. The others stand for tables, transitions, soft rows and goals."""

    firsts: Array  # (variables + 1,) where each variable's columns begin
    owners: Array  # (columns,) the variable of each
    costs: Array  # (columns, m) without their low bits
    by_row: Matrix
    by_column: Matrix
    lower: Array  # (rows,)
    upper: Array  # (rows,)
    masses: Array  # (rows,) no bound or sum of some entries is further from 0
    table_ends: Array  # (first rows, 2) those tie a table to a value; the table's least and greatest variable
    first_digit: int  # the columns from here on spell out the heights of goals

    @property
    def nbytes(self) -> int:
        """With the vectors that a relaxation works on."""
        return self.costs.nbytes + 64 * len(self.owners) + 32 * len(self.by_row.places) + 96 * len(self.lower)


def cost_shifts(ranges: Array) -> Array:
    return np.array([max(0, span.bit_length() - _COST_BITS) for span in ranges.tolist()], np.int64)


def size_of(problem: Problem) -> int:
    """About how many entries its form has."""
    groups = problem.rows.terms, problem.distinct, *(peak.sums for peak in problem.peaks)
    tables = sum(group.forbidden.size * len(group.shape) for group in problem.tables)
    cases = sum(size_of(gauge.meter.cases[0]) for gauge in problem.gauges if isinstance(gauge.meter, Worst))
    return tables + 3 * count_transitions(problem) + cases + sum(len(terms.entries) for terms in groups)


def linear_form(problem: Problem, query: Query, budget: Budget) -> tuple[LinearForm, Array]:
    """And which of its columns are allowed."""
    HANDLES.require(problem, query)
    gauges = tuple(with_automata_joined(problem.gauges, budget))
    shifts = cost_shifts(problem.ranges)
    problem = replace(problem, tables=(*problem.tables, *tables_below_worst(problem)), gauges=gauges)
    budget.require(_BYTES_PER_ENTRY * size_of(problem), "the linear relaxation")
    builder = _Builder(problem)
    for group in budget.polling(problem.tables):
        if len(group.shape) > 1:
            builder.add_tables(group)
    for gauge in budget.polling(gauges):
        if isinstance(gauge.meter, Automaton):
            builder.add_automaton(gauge.meter, gauge)
    rows = problem.rows
    builder.add_sums(rows.take(np.flatnonzero(rows.hard)))
    builder.add_soft_sums(rows.take(np.flatnonzero(~rows.hard)))
    builder.add_labels(problem.distinct.relabelled())
    for peak in budget.polling(problem.peaks):
        builder.add_peak(peak)
    if query.sum_weights.any():
        builder.add_sum_bound(query)
    budget.check()
    return builder.built(shifts), builder.allowed


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self._firsts, costs, self._forbidden = own_costs(problem)
        self._m = problem.m
        self._sizes = [problem.sizes]
        self._costs = [costs]
        self._columns = len(costs)
        self._digits = 0  # columns
        self._rows = 0
        self._bounds = [np.zeros((0, 2), np.int64)]
        self._table_ends = [np.zeros((0, 2), np.int64)]
        self._entries = [np.zeros((3, 0), np.int64)]

    @property
    def allowed(self) -> Array:
        return np.append(~self._forbidden, np.ones(self._columns - len(self._forbidden), np.bool_))

    def _new_columns(self, sizes: Array, costs: Array) -> Array:
        self._sizes.append(sizes)
        self._costs.append(costs)
        self._columns += len(costs)
        return np.arange(self._columns - len(costs), self._columns)

    def _new_switches(self, costs: Array) -> Array:
        """Booleans with these (switches, 2, m) costs. Returns the columns in which they are on."""
        return self._new_columns(np.full(len(costs), 2), costs.reshape(-1, self._m))[1::2]

    def _new_rows(self, lower: Array | int, upper: Array | int) -> Array:
        bounds = np.column_stack(np.broadcast_arrays(lower, upper))
        self._bounds.append(bounds)
        self._rows += len(bounds)
        return np.arange(self._rows - len(bounds), self._rows)

    def _put(self, rows: Array, columns: Array, entries: Array | int) -> None:
        triples = np.stack(np.broadcast_arrays(rows, columns, entries)).reshape(3, -1)
        self._entries.append(triples[:, triples[2] != 0])

    def _columns_of(self, terms: Terms) -> Array:
        firsts = self._firsts[terms.variables] - terms.offsets[:-1]
        return np.repeat(firsts, np.diff(terms.offsets)) + np.arange(len(terms.entries))

    def _new_sums(self, terms: Terms, lower: Array | int, upper: Array | int) -> Array:
        rows = self._new_rows(lower, upper)
        self._put(
            np.repeat(rows, np.diff(terms.offsets[terms.starts])), self._columns_of(terms), terms.entries
        )
        return rows

    def add_sums(self, rows: Rows) -> None:
        lower = np.where(rows.lower > 0, rows.lower, -_FREE)
        self._new_sums(rows.terms, lower, np.where(rows.upper < rows.most, rows.upper, _FREE))

    def add_soft_sums(self, rows: Rows) -> None:
        """A switch is on where the row is violated."""
        switches = self._new_switches(rows.costs)
        terms, lower, upper, _, costs = rows
        most = rows.most
        has_lower = lower > 0
        has_upper = upper < most
        is_reward = (costs[:, 1] < costs[:, 0]).any(axis=1)
        for is_chosen, least, largest, entries in (
            (has_lower, lower, _FREE, lower),
            (has_upper & (upper != 0), -_FREE, upper, upper - most),
            (is_reward & ~has_lower, np.zeros_like(lower), _FREE, -upper - 1),
            (is_reward & ~has_upper, -_FREE, most, most + 1 - lower),
        ):
            chosen = np.flatnonzero(is_chosen)
            bounds = (np.broadcast_to(bound, most.shape)[chosen] for bound in (least, largest))
            self._put(self._new_sums(terms.take(chosen), *bounds), switches[chosen], entries[chosen])
        # Where any one term violates the row, as with a used value, a row for each term is far tighter.
        chosen = np.flatnonzero(upper == 0)
        own = terms.take(chosen)
        single = own._replace(starts=np.arange(len(own.variables) + 1), entries=np.sign(own.entries))
        new_rows = self._new_sums(single, -_FREE, np.zeros_like(own.variables))
        self._put(new_rows, np.repeat(switches[chosen], np.diff(own.starts)), -1)

    def add_labels(self, labels: Terms) -> None:
        """A label is taken at most once, and exactly once if there are none to spare."""
        groups = np.zeros(labels.entries.max(initial=-1) + 1, np.int64)
        groups[labels.entries] = np.repeat(np.arange(labels.size), np.diff(labels.offsets[labels.starts]))
        is_needed = np.bincount(groups, minlength=labels.size) == np.diff(labels.starts)
        rows = self._new_rows(np.where(is_needed[groups], 1, -_FREE), 1)
        self._put(rows[labels.entries], self._columns_of(labels), 1)

    def add_peak(self, peak: Peak) -> None:
        """No sum is more than the height above a base, which is 0 or, for a spread, at most every sum."""
        lowest = int(peak.constants.min()) * peak.is_spread
        bounds = lowest - peak.constants
        tops = self._new_sums(peak.sums, -_FREE, bounds)
        self._subtract_integer(tops, peak.span, peak.costs)
        if peak.is_spread:
            bottoms = self._new_sums(peak.sums, bounds, _FREE)
            highest = min(
                constant + sum(int(entries.max()) for _, entries in terms)
                for constant, terms in zip(peak.constants.tolist(), peak.sums.groups(), strict=True)
            )
            self._subtract_integer(np.append(tops, bottoms), highest - lowest, np.zeros_like(peak.costs))

    def _subtract_integer(self, rows: Array, most: int, costs: Array) -> None:
        """One from 0 to `most`, in binary digits."""
        steps = np.diff(np.minimum((1 << np.arange(most.bit_length() + 1)) - 1, most))
        self._digits += 2 * len(steps)
        self._put(rows[:, None], self._new_switches(steps[:, None, None] * costs), -steps)

    def add_tables(self, group: Tables) -> None:
        """A table picks one of its cells, which must agree with each of its variables."""
        count = len(group.scopes)
        allowed = ~group.forbidden
        allowed.reshape(count, -1)[~allowed.reshape(count, -1).any(axis=1)] = True  # it needs some column
        tables, *values = np.nonzero(allowed)
        cells = self._new_columns(np.bincount(tables, minlength=count), group.costs[allowed])
        ends = np.column_stack([group.scopes.min(axis=1), group.scopes.max(axis=1)])
        for variables, size, own in zip(group.scopes.T, group.shape, values, strict=True):
            rows = self._new_rows(np.zeros(count * size, np.int64), 0).reshape(count, size)
            self._table_ends.append(np.repeat(ends, size, axis=0))
            self._put(rows[tables, own], cells, 1)
            self._put(rows, self._firsts[variables, None] + np.arange(size), -1)

    def add_automaton(self, automaton: Automaton, gauge: Gauge) -> None:
        """Each variable picks a transition with its value, and as many enter a state as leave it."""
        variables, offsets, targets, units = automaton
        places = np.repeat(np.arange(len(variables)), np.diff(offsets))
        widths = np.append(1, 1 + np.maximum.reduceat(targets.max(axis=1), offsets[:-1]))
        exists = np.arange(targets.shape[1]) < widths[places, None]
        allowed = exists & ~(gauge.is_hard & (units > 0))
        is_barred = ~np.logical_or.reduceat(allowed.any(axis=1), offsets[:-1])
        allowed |= exists & is_barred[places, None]  # it needs some column
        values, states = np.nonzero(allowed)
        own = places[values]
        most = np.maximum.reduceat(units.max(axis=1), offsets[:-1])
        costs = np.column_stack([most[own] - units[allowed], units[allowed]]) @ gauge.costs
        columns = self._new_columns(np.bincount(own), costs)
        rows = self._new_rows(np.zeros(len(places), np.int64), 0)
        self._put(rows[values], columns, 1)
        self._put(rows, self._columns_of(Terms(offsets[:0], variables, offsets, places)), -1)
        firsts = starts_of(widths)
        supplies = np.zeros(firsts[-1], np.int64)
        supplies[[0, -1]] = 1, -1
        rows = self._new_rows(supplies, supplies)
        self._put(rows[firsts[own] + states], columns, 1)
        self._put(rows[firsts[own + 1] + targets[allowed]], columns, -1)

    def add_sum_bound(self, query: Query) -> None:
        entries = np.concatenate(self._costs) @ query.sum_weights
        self._put(self._new_rows(-_FREE, query.sum_limit), np.arange(self._columns), entries)

    def built(self, shifts: Array) -> LinearForm:
        rows, columns, entries = np.concatenate(self._entries, axis=1)
        order = np.argsort(rows * self._columns + columns, kind="stable")
        is_first = np.diff(rows[order] * self._columns + columns[order], prepend=-1) != 0
        entries = np.add.reduceat(entries[order], np.flatnonzero(is_first)) if len(order) else entries
        rows = rows[order[is_first]]
        columns = columns[order[is_first]]
        counts = np.bincount(rows, minlength=self._rows)
        dropped = np.maximum(np.frexp(np.bincount(rows, np.abs(entries), self._rows))[1] - _ROW_BITS, 0)
        entries = entries >> dropped[rows]
        masses = 1 + np.bincount(rows, np.abs(entries), self._rows).astype(np.int64)
        lower, upper = np.concatenate(self._bounds).T >> dropped
        lower -= counts * (dropped > 0)  # each entry has lost less than 1
        sizes = np.concatenate(self._sizes)
        return LinearForm(
            starts_of(sizes),
            np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes),
            np.ascontiguousarray(np.concatenate(self._costs) >> shifts),
            _matrix(rows, columns, entries, self._rows),
            _matrix(columns, rows, entries, self._columns),
            lower.clip(-masses, masses),
            upper.clip(-masses, masses),
            masses,
            np.concatenate(self._table_ends).astype(np.int32),
            self._columns - self._digits,
        )


def _matrix(lines: Array, places: Array, entries: Array, count: int) -> Matrix:
    kept = np.flatnonzero(entries)
    kept = kept[np.argsort(lines[kept], kind="stable")]
    starts = starts_of(np.bincount(lines[kept], minlength=count))
    return Matrix(starts.astype(np.uint32), places[kept].astype(np.uint32), entries[kept].astype(np.int32))
