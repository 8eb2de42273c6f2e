"""An elimination as a tree of steps, each of which adds two earlier results and some tables."""

import heapq
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.kernels.directions import LANES

NOTHING = -1  # in place of an input: the set that holds only the zero vector; or of a variable
Scope = tuple[int, ...]
Table = tuple[Scope, Array, Array]


class Wiring(NamedTuple):
    """For each cell of a step's result and each value of its variable, what is added up."""

    left: Array  # (cells, values) a cell of the left input
    right: Array  # (cells, values)
    shifts: Array  # (cells, values, m) the tables' costs
    forbidden: Array  # (cells, values)


class Step(NamedTuple):
    left: int  # earlier steps
    right: int
    scope: Scope  # ascending; the result has a set of vectors per cell over it
    variable: int  # the one eliminated
    wiring: Wiring


def step_bytes(step: Step) -> int:
    """Its costs, and the lanes inside and outside each of its cells. Steps share their maps."""
    return step.wiring.shifts.nbytes + step.wiring.forbidden.nbytes + 8 * LANES * len(step.wiring.left)


def _summed(tables: Iterable[Table], full: Scope, shape: Scope, m: int) -> tuple[Array, Array]:
    shifts, forbidden = np.zeros((*shape, m), np.int64), np.zeros(shape, np.bool_)
    for scope, costs, banned in tables:
        spread = [size if variable in scope else 1 for variable, size in zip(full, shape, strict=True)]
        shifts += costs.reshape(*spread, m)
        forbidden |= banned.reshape(spread)
    return shifts, forbidden


def with_new_tables(steps: list[Step], old: Problem, new: Problem, budget: Budget) -> list[Step] | None:
    """The steps of `old` for `new`, with the unchanged ones the same objects. None if scopes differ."""
    layouts = [[p.sizes, *(group.scopes for group in p.tables)] for p in (old, new)]
    if old.m != new.m or len(old.tables) != len(new.tables) or not all(map(np.array_equal, *layouts)):
        return None
    if any(1 in group.shape for group in new.tables):  # such tables belong to other variables' steps
        return None
    owners = [group.scopes[:, -1] if group.shape else np.array([NOTHING]) for group in new.tables]
    changed: dict[int, list[Table]] = {}
    for before, now, owner in zip(old.tables, new.tables, owners, strict=True):
        differs = (before.costs != now.costs).any(axis=-1) | (before.forbidden != now.forbidden)
        changed |= {variable: [] for variable in owner[differs.reshape(len(owner), -1).any(axis=1)].tolist()}
    for (scopes, costs, forbidden), owner in zip(new.tables, owners, strict=True):
        for k in budget.polling(np.flatnonzero(np.isin(owner, list(changed))).tolist()):
            changed[owner[k]].append((scopes[k].tolist(), costs[k], forbidden[k]))
    numbers = {step.variable: number for number, step in enumerate(steps)}
    steps, sizes = list(steps), new.sizes.tolist()
    for variable, tables in budget.polling(changed.items()):
        step = steps[numbers[variable]]
        full = (*step.scope, variable) if variable != NOTHING else ()
        shifts, forbidden = _summed(tables, full, tuple([sizes[v] for v in full]), new.m)
        wiring = step.wiring._replace(
            shifts=shifts.reshape(step.wiring.shifts.shape),
            forbidden=forbidden.reshape(step.wiring.left.shape),
        )
        steps[numbers[variable]] = step._replace(wiring=wiring)
    return steps


class StepBuilder:
    """Eliminates the variables from the last to the first, so that scopes never need reordering."""

    def __init__(self, problem: Problem, fixed: Mapping[int, int], budget: Budget, *, balanced: bool) -> None:
        self._sizes, self._m, self._is_balanced = problem.sizes.tolist(), problem.m, balanced
        self._budget, self._bytes = budget, 0
        self._maps: dict[tuple[Scope, Scope], Array] = {}
        self.steps: list[Step] = []
        self._tables: dict[int, list[Table]] = {v: [] for v in range(NOTHING, problem.n)}
        self._inputs: dict[int, list[tuple[int, int]]] = {
            v: [] for v in self._tables
        }  # (variables behind, step)
        for scope, costs, forbidden in budget.polling(problem.each_table()):
            if fixed and not fixed.keys().isdisjoint(scope):
                cells = (*(fixed.get(variable, slice(None)) for variable in scope), ...)
                scope, costs, forbidden = [v for v in scope if v not in fixed], costs[cells], forbidden[cells]
            self._tables[scope[-1] if scope else NOTHING].append((tuple(scope), costs, forbidden))
        for variable in reversed(range(NOTHING, problem.n)):
            if variable not in fixed:
                self._eliminate(variable)

    def _eliminate(self, variable: int) -> None:
        inputs, tables = sorted(self._inputs.pop(variable)), self._tables.pop(variable)
        behind = 1 + sum(count for count, _ in inputs)
        own = {v for scope, _, _ in tables for v in scope} | {variable} - {NOTHING}
        full = tuple(sorted(own.union(*(self.steps[step].scope for _, step in inputs))))
        while len(inputs) > 2 or (len(inputs) == 2 and self._joint_scope(inputs) != full):
            # A sum over a smaller scope comes first, so that it is not repeated for other variables.
            first, second = (
                inputs[:2] if not self._is_balanced else (heapq.heappop(inputs), heapq.heappop(inputs))
            )
            joined = (
                first[0] + second[0],
                self._add(first[1], second[1], self._joint_scope([first, second]), NOTHING, []),
            )
            if self._is_balanced:
                heapq.heappush(inputs, joined)
            else:
                inputs[:2] = [joined]
        left, right = [step for _, step in inputs] + [NOTHING] * (2 - len(inputs))
        step = self._add(left, right, full, variable, tables)
        if variable != NOTHING:
            self._inputs[full[-2] if len(full) > 1 else NOTHING].append((behind, step))

    def _joint_scope(self, inputs: list[tuple[int, int]]) -> Scope:
        return tuple(sorted({variable for _, step in inputs for variable in self.steps[step].scope}))

    def _add(self, left: int, right: int, full: Scope, variable: int, tables: list[Table]) -> int:
        shape = tuple([self._sizes[v] for v in full])
        flat = -1, 1 if variable == NOTHING else shape[-1]
        shifts, forbidden = _summed(self._budget.polling(tables), full, shape, self._m)
        maps = [self._cell_map(step, full, shape).reshape(flat) for step in (left, right)]
        wiring = Wiring(maps[0], maps[1], shifts.reshape(*flat, self._m), forbidden.reshape(flat))
        self.steps.append(Step(left, right, full if variable == NOTHING else full[:-1], variable, wiring))
        self._bytes += step_bytes(self.steps[-1])
        self._budget.require(self._bytes, "elimination")
        self._budget.check()
        return len(self.steps) - 1

    def _spread(self, scope: Scope, full: Scope) -> Scope:
        return tuple([self._sizes[variable] if variable in scope else 1 for variable in full])

    def _cell_map(self, step: int, full: Scope, shape: Scope) -> Array:
        spread = self._spread(() if step == NOTHING else self.steps[step].scope, full)
        if (spread, shape) not in self._maps:
            cells = np.arange(math.prod(spread), dtype=np.int32).reshape(spread)
            self._maps[spread, shape] = np.broadcast_to(cells, shape).copy()
        return self._maps[spread, shape]
