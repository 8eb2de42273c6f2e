"""Restates peaks as helper variables and hard rows, which every strategy can take.

A helper only bounds its height from the costly side. Slack in it is dominated, so on the front each
assignment has one set of helper values, and none ties with itself.

A wide range would multiply the search, so its helper counts in coarse units. The restated costs are then only
lower bounds, and the problem carries the means to make them exact. A gauge likewise counts only once an
assignment is whole.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_of
from native_bnb.core.features import Feature
from native_bnb.core.problem import MAX_TOTAL, Array, Exactness, Peak, Problem, Row, Rows, Tables, Terms
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.transform import Transform
from native_bnb.core.tuning import Tuning
from native_bnb.presolve.rewriting import log_cells, with_rows_tabulated
from native_bnb.presolve.symmetry import has_interchangeable_values
from native_bnb.presolve.worst import tables_below_worst

_STEPS_PER_RANGE = 4096  # finer steps of an objective prune nothing
_FEW_VALUES = 16
_MOST_USERS = 20_000
_MOST_SUMMED = MAX_TOTAL // 16

Reading = Callable[[Peak, Array], Array]  # from a peak's totals to what a helper stands for


class Helper(NamedTuple):
    reading: Reading
    unit: int


@dataclass(frozen=True)
class Expression:
    terms: list[tuple[int, Array]]  # whose entries may be negative
    constant: int = 0

    @classmethod
    def sum_of(cls, parts: list["Expression"]) -> "Expression":
        terms: dict[int, Array] = {}
        for variable, entries in (term for part in parts for term in part.terms):
            terms[variable] = terms.get(variable, 0) + entries
        return cls(list(terms.items()), sum(part.constant for part in parts))

    def __add__(self, other: "Expression") -> "Expression":
        return self.sum_of([self, other])

    def __sub__(self, other: "Expression") -> "Expression":
        return self + Expression([(variable, -entries) for variable, entries in other.terms], -other.constant)

    def extreme(self, pick: Callable[[Array], int]) -> int:
        return self.constant + sum(int(pick(entries)) for _, entries in self.terms)


class Number(NamedTuple):
    """A helper's value stands for any number between these."""

    least: Expression
    most: Expression


def wants_helpers(problem: Problem, tuning: Tuning) -> bool:
    return bool(problem.spanned or _rows_of_use(problem, tuning).any())


def has_few_live_values(problem: Problem, tuning: Tuning) -> bool:
    """Whether so many values are forbidden that helpers would be most of the search."""
    live = [np.ones(size, np.bool_) for size in problem.sizes.tolist()]
    for scopes, _, forbidden in (group for group in problem.tables if len(group.shape) == 1):
        for variable, is_forbidden in zip(scopes[:, 0].tolist(), forbidden, strict=True):
            live[variable] &= ~is_forbidden
    bits = sum(math.log2(max(1, int(values.sum()))) for values in live)
    return bits <= tuning.bits_without_helpers < problem.log_assignments


def _rows_of_use(problem: Problem, tuning: Tuning) -> Array:
    """Those that charge as soon as any term is above 0, if each is better off with a helper.

    A few suit a diagram as they are, and interchangeable values suit the search. Peaks do not count here,
    since the variables of saved work follow from this choice.
    """
    rows = problem.rows
    is_use = ~rows.hard & (rows.upper == 0) & (rows.lower == 0) & ~rows.costs[:, 0].any(axis=1)
    pays = is_use.sum() > tuning.few_uses and np.diff(rows.terms.starts)[is_use].sum() <= _MOST_USERS
    pays = pays and problem.log_assignments > tuning.bits_without_helpers
    return np.asarray(is_use & (pays and not has_interchangeable_values(replace(problem, peaks=()))))


def _as_peak(row: Row) -> Peak:
    sums = Terms.of([[(variable, entries.clip(max=1))] for variable, entries in row.terms])
    return Peak(sums, np.zeros(sums.size, np.int64), False, 1, row.costs)


def _most_values(peaks: list[Peak], bits: float, tuning: Tuning) -> int:
    """Of each helper. With 1, a peak bounds nothing and counts only once an assignment is whole."""
    if bits <= tuning.bits_without_helpers:
        return 1
    sizes = np.array(
        [p.span + 1 for p in peaks for _ in range((1 + p.is_spread) * p.costs.any(axis=1).sum())]
    )
    most = tuning.most_helper_values
    while most > 2 and np.log2(np.minimum(sizes, most)).sum() > tuning.helpers_share * bits:
        most //= 2
    return most


def _can_be_summed(expressions: list[Expression]) -> bool:
    return sum(max(0, e.extreme(np.max)) - min(0, e.extreme(np.min)) for e in expressions) <= _MOST_SUMMED


# Readings are named functions, since an executor's workers get them by pickle.


def _height(peak: Peak, totals: Array) -> Array:
    return peak.heights(totals)


def _shortfall(peak: Peak, totals: Array) -> Array:
    return peak.span - peak.heights(totals)


def _smallest(peak: Peak, totals: Array) -> Array:
    return np.asarray(totals.min(axis=0))


def _first_largest(peak: Peak, totals: Array) -> Array:
    return np.asarray(totals.argmax(axis=0))


def _first_smallest(peak: Peak, totals: Array) -> Array:
    return np.asarray(totals.argmin(axis=0))


class Helpers(Transform):
    """Both problems have the same front, and a solution only gains when its helpers' slack is taken out."""

    key = "helped"
    has_helpers = True

    def __init__(self, original: Problem, query: Query, budget: Budget) -> None:
        """The original's variables come first."""
        (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES | Feature.OPTIONS).require(original, query)
        self._original = original
        self._tuning = budget.tuning
        self._sizes = original.sizes.tolist()
        self._rows: list[Row] = []
        self._tables: dict[tuple[int, ...], list[tuple[list[int], Array]]] = defaultdict(list)  # by shape
        self._helpers: list[tuple[Peak, list[Helper]]] = []
        is_use = _rows_of_use(original, self._tuning)
        peaks = [*original.peaks, *map(_as_peak, original.rows.take(np.flatnonzero(is_use)).each())]
        peaks = [peak for peak in budget.polling(peaks) if peak.costs.any() and not self._tabulated(peak)]
        most = _most_values(peaks, original.log_assignments, self._tuning) if self.has_helpers else 1
        for peak in budget.polling(peaks):
            share = (peak.span * peak.costs / np.maximum(original.ranges, 1)).max()
            self._most_values = min(most, max(_FEW_VALUES, int(share * _STEPS_PER_RANGE)))
            self._restate(peak)
        kept = original.rows.take(np.flatnonzero(~is_use))
        added = Rows.of(self._rows, original.m)
        tables = (*original.tables, *self._stacked(), *tables_below_worst(original))
        problem = Problem(np.array(self._sizes), tables, kept.joined(added), original.distinct)
        is_pair = (np.diff(added.terms.starts) <= 2) & (
            log_cells(added.terms) <= self._tuning.goal_table_bits
        )
        self.problem = with_rows_tabulated(problem, np.pad(is_pair, (kept.terms.size, 0)), budget)
        is_coarse = any(not own or any(helper.unit > 1 for helper in own) for _, own in self._helpers)
        if is_coarse or original.gauges:
            self.problem = replace(self.problem, exact=Exactness(self._exact, original.ranges))
        self.query = replace(query, limits=np.minimum(query.limits, self.problem.ranges))

    def translated(self, solutions: Solutions) -> Solutions:
        """With helper values that leave no slack."""
        columns = list(solutions.values.T)
        for peak, helpers in self._helpers:
            totals = peak.totals(solutions.values.T)
            columns += [helper.reading(peak, totals) // helper.unit for helper in helpers]
        return Solutions(solutions.costs, np.array(columns, self.problem.value_type).T)

    def restored(self, solutions: Solutions) -> Solutions:
        restored = self._without_helpers(solutions.values)
        had_slack = not np.array_equal(restored.costs, solutions.costs)
        return best_of(restored, self.query.ties) if had_slack else restored

    def _without_helpers(self, values: Array) -> Solutions:
        """At their true costs."""
        values = values[:, : self._original.n].astype(self._original.value_type)
        costs, is_feasible = self._original.evaluate(values)
        return Solutions(costs, values).where(is_feasible)

    def _exact(self, values: Array) -> Solutions:
        return self.translated(self._without_helpers(values))

    def _tabulated(self, peak: Peak) -> bool:
        """Returns whether it is small enough for that."""
        scope = np.unique(peak.sums.variables).tolist()
        if (
            math.prod(shape := tuple(self._sizes[variable] for variable in scope))
            > 2**self._tuning.goal_table_bits
        ):
            return False
        own = peak._replace(sums=peak.sums._replace(variables=np.searchsorted(scope, peak.sums.variables)))
        costs = own.costs_at(own.totals(np.indices(shape).reshape(len(shape), -1)))
        self._tables[shape].append((scope, costs.reshape(*shape, -1)))
        return True

    def _stacked(self) -> Iterator[Tables]:
        for shape, group in self._tables.items():
            scopes, costs = map(np.array, zip(*group, strict=True))
            yield Tables(scopes, costs, np.zeros((len(group), *shape), np.bool_))

    def _restate(self, peak: Peak) -> None:
        self._helpers.append((peak, []))
        sums = list(map(Expression, peak.sums.groups(), peak.constants.tolist()))
        if peak.costs[1].any() and self._most_values > 1:
            height = self._number(peak.span, _height, peak.costs[1])
            low = self._low(peak, sums)
            self._require_all([height.most + low.most - total for total in sums])
            self._require_all([total - low.least for total in sums] * peak.is_spread)
        if peak.costs[0].any() and self._most_values > 1:
            shortfall = self._number(peak.span, _shortfall, peak.costs[0])
            low = self._low(peak, sums)
            wanted = low.least + Expression([], peak.span) - shortfall.most
            self._require_some([total - wanted for total in sums], _first_largest)
            if peak.is_spread:
                self._require_some([low.most - total for total in sums], _first_smallest)

    def _low(self, peak: Peak, sums: list[Expression]) -> Number:
        """What the height is measured from. The smallest sum is never above their mean."""
        if not peak.is_spread:
            return Number(Expression([]), Expression([]))
        most = min(total.extreme(np.max) for total in sums)
        if _can_be_summed(sums):
            most = min(most, Expression.sum_of(sums).extreme(np.max) // len(sums))
        return self._number(most, _smallest, 0 * peak.costs[0])

    def _number(self, most: int, reading: Reading, costs: Array) -> Number:
        """Each unit of it is charged these costs."""
        unit = 1 + most // self._most_values
        numbers = unit * np.arange(1 + most // unit)
        terms = [(self._new_variable(len(numbers), Helper(reading, unit)), numbers)]
        if costs.any():
            self._tables[numbers.shape].append(([terms[0][0]], numbers[:, None] * costs))
        return Number(Expression(terms), Expression(terms, unit - 1))

    def _new_variable(self, size: int, helper: Helper) -> int:
        self._helpers[-1][1].append(helper)
        self._sizes.append(size)
        return len(self._sizes) - 1

    def _require_all(self, expressions: list[Expression]) -> None:
        """To be 0 or more. Their sum prunes sooner if terms cancel in it, as with loads that share tasks."""
        for expression in expressions:
            self._require(expression)
        if expressions[1:] and _can_be_summed(expressions):
            whole = Expression.sum_of(expressions)
            if sum(np.ptp(entries) > 0 for _, entries in whole.terms) <= len(whole.terms) // 2:
                self._require(whole)

    def _require(self, expression: Expression) -> None:
        if (least := expression.extreme(np.min)) < 0:
            terms = [(variable, entries - entries.min()) for variable, entries in expression.terms]
            terms = [term for term in terms if term[1].any()] or terms[:1]
            most = expression.extreme(np.max) - least
            free = np.zeros((2, self._original.m), np.int64)
            self._rows.append(Row(terms, min(-least, most + 1), most, True, free))

    def _require_some(self, expressions: list[Expression], first: Reading) -> None:
        """A helper names one that is 0 or more: the first, unless coarse units blur which that is."""
        is_coarse = any(helper.unit > 1 for helper in self._helpers[-1][1])
        helper = self._new_variable(len(expressions), Helper(first, 1))
        names = np.arange(len(expressions))
        for name, expression in enumerate(expressions):
            negated = Expression([], -1) - expression
            for wanted, is_waived in ((expression, names != name), (negated, (names <= name) | is_coarse)):
                waiver = Expression([(helper, is_waived * max(0, -wanted.extreme(np.min)))])
                self._require(wanted + waiver)


class WithoutHelpers(Helpers):
    """The peaks bound nothing, and count only once an assignment is whole."""

    key = "coarse"
    has_helpers = False
