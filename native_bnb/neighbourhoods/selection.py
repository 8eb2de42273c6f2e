"""Ways to choose the variables that a neighbourhood frees."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from native_bnb.core.problem import Array, Problem, starts_of
from native_bnb.core.solutions import Solutions

_MOST_SCOPE = 64  # variables that are taken from one constraint


class Selector:
    """Each way lists variables without end, the most wanted first, and may repeat them."""

    def __init__(self, problem: Problem) -> None:
        groups = [problem.rows.terms, problem.distinct, *(peak.sums for peak in problem.peaks)]
        tables = [group.scopes for group in problem.tables if len(group.shape) > 1]
        tables += [gauge.meter.variables[None] for gauge in problem.gauges]
        lengths = np.hstack(
            [*(np.diff(g.starts) for g in groups), *(np.full(len(s), s.shape[1]) for s in tables)]
        )
        self._n = problem.n
        self._scope_starts = starts_of(lengths)
        self._scopes = np.hstack(
            [*(terms.variables for terms in groups), *(scopes.ravel() for scopes in tables)]
        )
        self._starts = starts_of(np.bincount(self._scopes, minlength=problem.n))
        self._constraints = np.repeat(np.arange(len(lengths)), lengths)[np.argsort(self._scopes)]

    def _scopes_on(self, variable: int, random: np.random.Generator) -> Iterator[list[int]]:
        """Of some of its constraints."""
        own = self._constraints[self._starts[variable] : self._starts[variable + 1]]
        for constraint in random.permutation(own)[:_MOST_SCOPE].tolist():
            scope = self._scopes[self._scope_starts[constraint] : self._scope_starts[constraint + 1]]
            yield (
                random.choice(scope, _MOST_SCOPE, replace=False) if len(scope) > _MOST_SCOPE else scope
            ).tolist()

    def linked(self, known: Solutions, row: int, random: np.random.Generator) -> Iterator[int]:
        """Whole constraints that share variables, such as one person's days and one day's people."""
        chosen = [int(random.integers(self._n))]
        while True:
            variable = chosen[random.integers(len(chosen))]
            scope = next(self._scopes_on(variable, random), [int(random.integers(self._n))])
            chosen += scope
            yield from scope

    def tree(self, known: Solutions, row: int, random: np.random.Generator) -> Iterator[int]:
        """None shares constraints with two before it, so that elimination can solve for very many."""
        border: list[int] = []
        links = Counter[int]()
        while True:
            variable = border.pop(random.integers(len(border))) if border else int(random.integers(self._n))
            if links[variable] > 1:
                yield -1
                continue
            others = {other for scope in self._scopes_on(variable, random) for other in scope}
            border += [other for other in others if not links[other] and other != variable]
            links.update([variable, *others])
            yield variable

    def disputed(self, known: Solutions, row: int, random: np.random.Generator) -> Iterator[int]:
        """Those on which solutions with like costs differ."""
        distances = (np.abs(known.costs - known.costs[row]) / (1 + np.ptp(known.costs, axis=0))).sum(axis=1)
        for other in np.argsort(distances * random.uniform(1, 4, len(distances))):
            yield from random.permutation(np.flatnonzero(known.values[other] != known.values[row])).tolist()
        yield from self.linked(known, row, random)


Way = Callable[[Selector, Solutions, int, np.random.Generator], Iterator[int]]
WAYS: tuple[Way, ...] = (Selector.linked, Selector.tree, Selector.disputed)


def first_different(variables: Iterator[int], count: int) -> Array:
    """Or fewer, if they mostly repeat. A negative one stands for none."""
    chosen: set[int] = set()
    for _, variable in zip(range(30 * count), variables, strict=False):
        chosen.add(variable)
        if len(chosen) - (-1 in chosen) == count:
            break
    return np.array(sorted(chosen - {-1}), np.int64)
