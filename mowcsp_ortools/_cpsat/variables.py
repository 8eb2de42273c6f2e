"""How CP-SAT gets the frozen problem's variables: as a literal for each value, or as one integer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from native_bnb.core.problem import Array, Problem, Terms, starts_of

TRUE = 0  # the first variable is the constant 1
_FEWEST_VALUES = 17  # with fewer, literals propagate better


def wide_integers(problem: Problem) -> set[int]:
    """The variables with many values in which every cost and every sum is linear."""
    wide = set(np.flatnonzero(problem.sizes >= _FEWEST_VALUES).tolist())
    return wide - set(_not_linear(problem, wide)) if wide else wide


def _not_linear(problem: Problem, wide: set[int]) -> Iterator[int]:
    for scopes, costs, forbidden in problem.tables:
        if scopes.shape[1] == 1:
            scopes = scopes[np.diff(costs, 2, axis=1).any(axis=(1, 2)) | forbidden.any(axis=1)]
        yield from np.unique(scopes).tolist()
    for terms in (problem.rows.terms, problem.distinct, *(peak.sums for peak in problem.peaks)):
        yield from _curved(terms, wide)
    for gauge in problem.gauges:
        yield from gauge.meter.variables.tolist()


def _curved(terms: Terms, wide: set[int]) -> Iterator[int]:
    for term, variable in enumerate(terms.variables.tolist()):
        if (
            variable in wide
            and np.diff(terms.entries[terms.offsets[term] : terms.offsets[term + 1]], 2).any()
        ):
            yield variable


class Literals:
    """A variable with two values needs one Boolean. One of `integers` has none: that holds its position."""

    is_whole: ClassVar[bool] = False

    def __init__(
        self, problem: Problem, literals: Sequence[Sequence[int]], integers: Mapping[int, int]
    ) -> None:
        self.of = literals
        self._flat = np.array([literal for values in literals for literal in values], np.int64)
        counts = np.array(list(map(len, literals)), np.int64)
        self._with_literals = np.flatnonzero(counts)
        self._firsts = starts_of(counts)[self._with_literals]
        self._positions = np.arange(len(self._flat)) - np.repeat(self._firsts, counts[self._with_literals])
        self._wide = list(integers)
        self._indices = list(integers.values())
        self._value_type = problem.value_type

    def rows(self, solutions: Array) -> Array:
        flat = self._flat
        is_true = solutions[:, np.maximum(flat, ~flat)] == (flat >= 0)
        rows = np.empty((len(solutions), len(self.of)), self._value_type)
        chosen = self._positions[np.nonzero(is_true)[1]]
        rows[:, self._with_literals] = chosen.reshape(len(solutions), len(self._with_literals))
        rows[:, self._wide] = solutions[:, self._indices]
        return rows

    def hint(self, row: Array) -> tuple[list[int], list[int]]:
        is_true = np.zeros(len(self._flat), np.int64)
        is_true[self._firsts + row[self._with_literals]] = 1
        own = self._flat > TRUE
        return self._flat[own].tolist() + self._indices, is_true[own].tolist() + row[self._wide].tolist()
