"""The forms that every constraint is reduced to, still in exact numbers and the user's senses."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeVar

import numpy as np

from mowcsp_ortools._modelling.numbers import Exact, ExactArray, integer_array
from native_bnb.core.problem import Array, Meter, Peak

Weights = tuple[Exact, ...]  # one per objective


class Table(NamedTuple):
    numerators: Array  # (*shape, objectives)
    denominators: tuple[int, ...]  # per objective
    forbidden: Array  # (*shape,)

    @classmethod
    def of_violations(cls, violated: Array, weights: Weights | None, m: int) -> "Table":
        """Charges the weights where a relation is violated; without weights, forbids."""
        if weights is None:
            return cls(np.broadcast_to(np.int64(0), (*violated.shape, m)), (1,) * m, violated)
        numerators = violated[..., None] * integer_array([weight.numerator for weight in weights])
        return cls(numerators, tuple(w.denominator for w in weights), np.zeros(violated.shape, np.bool_))

    @classmethod
    def of_multiples(cls, counts: Array, weights: Weights) -> "Table":
        numerators = integer_array(counts.astype(object)[..., None] * [w.numerator for w in weights])
        return cls(numerators, tuple(w.denominator for w in weights), np.zeros(counts.shape, np.bool_))

    @classmethod
    def of_columns(cls, columns: dict[int, ExactArray], factors: Weights) -> "Table":
        forbidden = np.asarray(reduce(np.logical_or, (column.forbidden for column in columns.values())))
        parts = {}
        denominators = [1] * len(factors)
        for objective, (numerators, denominator, _) in columns.items():
            factor = factors[objective]
            if factor.numerator != 1:
                numerators = integer_array(numerators.astype(object) * factor.numerator)
            parts[objective] = numerators
            denominators[objective] = denominator * factor.denominator
        stacked = np.zeros((*forbidden.shape, len(factors)), np.result_type(np.int64, *parts.values()))
        for objective, numerators in parts.items():
            np.copyto(stacked[..., objective], numerators, where=~forbidden)
        return cls(stacked, tuple(denominators), forbidden)


class Sum(NamedTuple):
    """Holds when the entries of the chosen values add up to between the bounds.

    It covers the first `len(entries)` variables of the scope, and each one's least entry is 0.
    """

    entries: tuple[Array, ...]
    lower: int
    upper: int
    weights: Weights | None  # charged when violated; None if hard

    @classmethod
    def of(cls, entries: Sequence[Array], lower: int, upper: int, weights: Weights | None) -> "Sum":
        least = [int(column.min()) for column in entries]
        shifted = tuple((column - low).astype(np.int64) for column, low in zip(entries, least, strict=True))
        most = sum(int(column.max()) for column in shifted)
        lower = lower - sum(least)
        upper = upper - sum(least)
        return cls(shifted, min(max(lower, 0), most + 1), max(min(upper, most), -1), weights)

    @classmethod
    def of_clause(cls, satisfying: Sequence[Array], weights: Weights | None) -> "Sum":
        return cls.of([mask.astype(np.int64) for mask in satisfying], 1, len(satisfying), weights)

    def holds(self, cell: Sequence[int]) -> bool:
        total = sum(int(column[position]) for column, position in zip(self.entries, cell, strict=False))
        return self.lower <= total <= self.upper


class Height(NamedTuple):
    """Each unit of a peak's height is charged the weights. Its variables are places in the scope."""

    peak: Peak  # without its costs
    weights: Weights


class Reading(NamedTuple):
    """Each unit that a meter reads is charged the weights. Its variables are places in the scope."""

    meter: Meter
    span: int
    weights: Weights | None  # None if it must read 0


Case = tuple[tuple[tuple[int, ...], "Form"], ...]  # constraints, each over some places in the scope


class Cases(NamedTuple):
    """Each unit of one objective's worst total over some cases is charged the weights."""

    each: tuple[Case, ...]
    objective: int
    sign: int  # -1 if it is maximised
    m: int  # the objectives that the cases' forms have
    weights: Weights | None  # None if that total must instead be no worse than the limit
    limit: Exact = 0

    def worst(self, cell: Sequence[int]) -> tuple[int, list[Exact]]:
        """The number of the first of the worst cases, and what each of its constraints costs."""
        costs = [
            [
                form.charge([cell[place] for place in places], self.m)[0][self.objective]
                for places, form in case
            ]
            for case in self.each
        ]
        return max(enumerate(costs), key=lambda numbered: self.sign * sum(numbered[1]))


class Form(NamedTuple):
    table: Table | None = None  # a form with one has nothing else
    sums: tuple[Sum, ...] = ()
    labels: tuple[Array, ...] = ()  # per variable and value; the chosen ones must all differ
    height: Height | None = None
    parts: tuple[tuple[tuple[int, ...], "Form"], ...] = ()  # each over some places in the scope
    readings: tuple[Reading, ...] = ()
    cases: Cases | None = None  # a form with them has nothing else

    @property
    def may_forbid(self) -> bool:
        has_bans = bool(self.labels or (self.table and self.table.forbidden.any()))
        is_hard = any(part.weights is None for part in self._weighted)
        return has_bans or is_hard or any(part.may_forbid for _, part in self.parts)

    @property
    def _weighted(self) -> list[Sum | Height | Reading | Cases]:
        return [part for part in (*self.sums, self.height, *self.readings, self.cases) if part]

    def charges(self, objective: int) -> bool:
        """Whether it may cost anything there."""
        if self.table:
            return bool(self.table.numerators[..., objective].any())
        is_charged = any(part.weights and part.weights[objective] for part in self._weighted)
        return is_charged or any(part.charges(objective) for _, part in self.parts)

    def over(self, scope: Sequence[int]) -> Iterator[tuple[Sequence[int], "Form"]]:
        """Itself and its parts, each with its share of the scope."""
        yield scope, self
        for places, part in self.parts:
            yield [scope[place] for place in places], part

    def charge(self, cell: Sequence[int], m: int) -> tuple[Weights, bool]:
        """The costs of one tuple, given by its values' positions, and whether it is forbidden."""
        if not self.parts:
            return self._own_charge(tuple(cell), m)
        costs, bans = zip(*(form._own_charge(tuple(own), m) for own, form in self.over(cell)), strict=True)
        return tuple(map(sum, zip(*costs, strict=True))), any(bans)

    def _own_charge(self, cell: tuple[int, ...], m: int) -> tuple[Weights, bool]:
        costs: Weights = (0,) * m
        chosen = [int(labels[position]) for labels, position in zip(self.labels, cell, strict=False)]
        forbidden = len(set(chosen)) < len(chosen)
        if self.table:
            costs = tuple(map(Fraction, self.table.numerators[cell].tolist(), self.table.denominators))
            forbidden = bool(self.table.forbidden[cell])
        if self.height:
            peak, weights = self.height
            costs = tuple(
                weight * int(peak.heights(peak.totals(np.array(cell)[:, None]))[0]) for weight in weights
            )
        for units, per_unit in self._units(cell):
            if per_unit is None:
                forbidden |= units > 0
            elif units:
                costs = tuple(cost + units * weight for cost, weight in zip(costs, per_unit, strict=True))
        return costs, forbidden

    def _units(self, cell: tuple[int, ...]) -> Iterator[tuple[Exact, Weights | None]]:
        for part in self.sums:
            yield int(not part.holds(cell)), part.weights
        for meter, _, weights in self.readings:
            yield int(meter.readings(np.array(cell)[:, None])[0]), weights
        if cases := self.cases:
            total = sum(cases.worst(cell)[1])
            yield total if cases.weights else cases.sign * (total - cases.limit), cases.weights

    def denominators(self) -> list[tuple[int, ...]]:
        """Per weighted part, the denominator of each objective."""
        charges = [part.weights for part in self._weighted if part.weights]
        own = [self.table.denominators] if self.table else [tuple(w.denominator for w in c) for c in charges]
        if (cases := self.cases) and cases.weights:
            rows = {row for case in cases.each for _, form in case for row in form.denominators()}
            own += [tuple(row[cases.objective] if weight else 1 for weight in cases.weights) for row in rows]
        return own + [row for _, part in self.parts for row in part.denominators()]

    def widened(self) -> "Form":
        """With one more objective, in which it costs nothing."""
        table = self.table
        if table:
            zeros = np.zeros((*table.forbidden.shape, 1), table.numerators.dtype)
            table = Table(
                np.concatenate([table.numerators, zeros], -1), (*table.denominators, 1), table.forbidden
            )
        return Form(
            table,
            tuple(map(_widened, self.sums)),
            self.labels,
            self.height and _widened(self.height),
            tuple((places, part.widened()) for places, part in self.parts),
            tuple(map(_widened, self.readings)),
            self.cases and _widened(self.cases),
        )


Weighted = TypeVar("Weighted", Sum, Height, Reading, Cases)


def _widened(part: Weighted) -> Weighted:
    return part._replace(weights=(*(part.weights or ()), 0)) if part.weights else part
