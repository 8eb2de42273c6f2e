"""Builds the steps of an elimination. After an edit, only the buckets that it has touched are built anew."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import lexical_order
from native_bnb.core.problem import Array, Problem, Tables, by_column, starts_of
from native_bnb.elimination.steps import NOTHING, Scope, Step, Wiring
from native_bnb.kernels.directions import LANES

Table = tuple[Scope, Array, Array]
Input = tuple[int, int]  # how many variables are behind a step, and its number


class Bucket(NamedTuple):
    """The steps that eliminate one variable."""

    start: int
    end: int
    sources: Scope  # the variables whose results it takes
    behind: int  # about how many variables it is the result of
    nbytes: int  # of the steps' costs, and of the lanes inside and outside each cell. Steps share their maps


class StepTree(NamedTuple):
    problem: Problem
    steps: list[Step]
    buckets: dict[int, Bucket]

    @property
    def nbytes(self) -> int:
        return sum([bucket.nbytes for bucket in self.buckets.values()])


class Precedent:
    """An earlier tree of steps, and which of its buckets a new problem cannot use."""

    def __init__(self, tree: StepTree, problem: Problem, moved: Array) -> None:
        """`moved` has the new number of each old variable, or a negative one. A wrong guess costs time."""
        old, self.tree = tree.problem, tree
        is_kept = (moved >= 0) & (old.sizes > 1) & (old.sizes == problem.sizes[moved.clip(0)])
        is_kept[is_kept] = _rising(moved[is_kept])
        moved = np.where(is_kept, moved, NOTHING - 1 - np.arange(old.n))  # as good as another variable
        self._moved = [*moved.tolist(), NOTHING]
        self.is_renumbered = bool((moved != np.arange(old.n))[is_kept].any())
        self.buckets = {self._moved[variable]: bucket for variable, bucket in tree.buckets.items()}
        self.touched = _owners_of_changes([g._replace(scopes=moved[g.scopes]) for g in old.tables], problem)
        self.touched.update(_parent(self.scope_of(b)) for v, b in self.buckets.items() if v < NOTHING)

    @classmethod
    def of(cls, tree: StepTree, problem: Problem, moved: Array) -> "Precedent | None":
        """None if a table holds a variable with one value, and so may be in another's bucket."""
        has_fixed = any(1 in group.shape for group in (*tree.problem.tables, *problem.tables))
        return None if has_fixed or tree.problem.m != problem.m else cls(tree, problem, moved)

    def copied_sources(self, variable: int) -> list[int]:
        sources = self.renumbered(self.buckets[variable].sources) if variable in self.buckets else ()
        return [source for source in sources if source >= 0 and source not in self.touched]

    def joins(self, variable: int) -> dict[tuple[Scope, Scope], Wiring]:
        """The wirings of its bucket's steps but the last, by their inputs' scopes."""
        steps, bucket = self.tree.steps, self.buckets.get(variable)
        return {
            (self.renumbered(steps[left].scope), self.renumbered(steps[right].scope)): wiring
            for left, right, _, _, wiring in (steps[bucket.start : bucket.end - 1] if bucket else ())
        }

    def scope_of(self, bucket: Bucket) -> Scope:
        return self.renumbered(self.tree.steps[bucket.end - 1].scope)

    def renumbered(self, scope: Scope) -> Scope:
        return tuple([self._moved[variable] for variable in scope])


def _rising(numbers: Array) -> Array:
    """Which are above all before them, so that no scope of those changes its order."""
    return np.asarray(np.diff(np.maximum.accumulate(numbers), prepend=-1) > 0)


def _parent(scope: Scope) -> int:
    """The variable whose bucket takes a table or a result."""
    return scope[-1] if scope else NOTHING


def _owners_of_changes(old: list[Tables], problem: Problem) -> set[int]:
    """The parents of the tables that have no twin on the other side. No side has two over one scope."""
    groups, owners = [*old, *problem.tables], set[int]()
    for shape in {group.shape for group in groups}:
        scopes, *cells = map(np.concatenate, zip(*(g for g in groups if g.shape == shape), strict=True))
        scopes = np.column_stack([np.full(len(scopes), NOTHING), scopes])
        order, has_twin = lexical_order(scopes), np.zeros(len(scopes), np.bool_)
        pairs = np.stack([order[:-1], order[1:]])
        for part in (scopes, *cells):
            first, second = part.reshape(len(part), -1)[pairs]
            pairs = pairs[:, (first == second).all(axis=1)]
        has_twin[pairs] = True
        owners.update(scopes[~has_twin, -1].tolist())
    return owners


def parents_of(group: Tables, is_fixed: Array) -> Array:
    free = np.where(is_fixed[group.scopes], NOTHING, group.scopes)
    return np.asarray(by_column(free).max(axis=0, initial=NOTHING))


class TablesByParent:
    """The tables of each bucket, with the fixed variables at their values."""

    def __init__(self, problem: Problem, fixed: Mapping[int, int], budget: Budget) -> None:
        self._groups, self._fixed, is_fixed = problem.tables, fixed, np.zeros(problem.n, np.bool_)
        is_fixed[list(fixed)] = True
        parents = [parents_of(group, is_fixed) for group in budget.polling(problem.tables)]
        every_parent, firsts = np.concatenate([is_fixed[:0], *parents]), starts_of(list(map(len, parents)))
        order = np.argsort(every_parent, kind="stable")
        groups = np.searchsorted(firsts, order, "right") - 1
        self._starts = np.searchsorted(every_parent[order], np.arange(NOTHING, problem.n + 1)).tolist()
        self._group_numbers, self._places = groups.tolist(), (order - firsts[groups]).tolist()

    def of(self, variable: int) -> Iterator[Table]:
        fixed = self._fixed
        for k in range(self._starts[variable + 1], self._starts[variable + 2]):
            (scopes, costs, forbidden), place = self._groups[self._group_numbers[k]], self._places[k]
            scope = scopes[place].tolist()
            if fixed.keys().isdisjoint(scope):
                yield tuple(scope), costs[place], forbidden[place]
            else:
                cells = (place, *(fixed.get(v, slice(None)) for v in scope), ...)
                yield tuple(v for v in scope if v not in fixed), costs[cells], forbidden[cells]


class StepBuilder:
    """Eliminates the variables from the last to the first, so that scopes never need reordering."""

    def __init__(
        self, problem: Problem, fixed: Mapping[int, int], budget: Budget, precedent: Precedent | None = None
    ) -> None:
        """With a precedent, only the variables with one value may be fixed."""
        self._sizes, self._m = problem.sizes.tolist(), problem.m
        self._budget, self._bytes, self._precedent = budget, 0, precedent
        self._maps: dict[tuple[Scope, Scope], Array] = {}
        self._steps, self._buckets = list[Step](), dict[int, Bucket]()
        self._numbers: dict[int, int] = {}  # of those of the precedent's steps that have moved
        self._sources: dict[int, list[int]] = defaultdict(list)  # of the buckets built anew, by parent
        self._tables = TablesByParent(problem, fixed, budget)
        self.tree = StepTree(problem, self._steps, self._buckets)
        for variable in reversed(range(NOTHING, problem.n)):
            if precedent and variable not in precedent.touched and variable in precedent.buckets:
                self._copy(precedent, variable)
            elif variable not in fixed:
                self._eliminate(variable)

    def _copy(self, precedent: Precedent, variable: int) -> None:
        bucket, numbers, steps = precedent.buckets[variable], self._numbers, self._steps
        start, earlier = len(steps), precedent.tree.steps[bucket.start : bucket.end]
        if start == bucket.start and not numbers and not precedent.is_renumbered:
            steps += earlier
        else:
            for number, (left, right, scope, own, wiring) in enumerate(earlier, bucket.start):
                numbers[number], inputs = len(steps), (numbers.get(left, left), numbers.get(right, right))
                steps.append(
                    Step(
                        *inputs, precedent.renumbered(scope), NOTHING if own == NOTHING else variable, wiring
                    )
                )
            bucket = Bucket(start, len(steps), precedent.renumbered(bucket.sources), *bucket[3:])
        self._buckets[variable], self._bytes = bucket, self._bytes + bucket.nbytes

    def _eliminate(self, variable: int) -> None:
        precedent, sources = self._precedent, self._sources.pop(variable, [])
        start, held = len(self._steps), self._bytes
        sources += precedent.copied_sources(variable) if precedent else []
        inputs = sorted([(self._buckets[source].behind, self._buckets[source].end - 1) for source in sources])
        behind = 1 + sum([count for count, _ in inputs])
        self._build(variable, inputs)
        self._buckets[variable] = Bucket(start, len(self._steps), tuple(sources), behind, self._bytes - held)
        self._sources[_parent(self._steps[-1].scope)].append(variable)
        if precedent:
            self._pass_on(precedent, precedent.buckets.get(variable))

    def _pass_on(self, precedent: Precedent, earlier: Bucket | None) -> None:
        """A new result stands in for an earlier one over the same scope. Any other touches both parents."""
        scopes = [self._steps[-1].scope, *([precedent.scope_of(earlier)] if earlier else [])]
        if not earlier or scopes[0] != scopes[1]:
            precedent.touched.update(map(_parent, scopes))
        elif earlier.end != len(self._steps):
            self._numbers[earlier.end - 1] = len(self._steps) - 1

    def _build(self, variable: int, inputs: list[Input]) -> None:
        """Two objectives are cheap to add, so there the joins are balanced."""
        tables = list(self._budget.polling(self._tables.of(variable)))
        own = {v for scope, _, _ in tables for v in scope} | {variable} - {NOTHING}
        full = tuple(sorted(own.union(*(self._steps[step].scope for _, step in inputs))))
        joins = self._precedent.joins(variable) if self._precedent else {}
        while len(inputs) > 2 or (len(inputs) == 2 and self._joint_scope(inputs) != full):
            # A sum over a smaller scope comes first, so that it is not repeated for other variables.
            if self._m <= 2:
                heapq.heappush(inputs, self._join([heapq.heappop(inputs), heapq.heappop(inputs)], joins))
            else:
                inputs[:2] = [self._join(inputs[:2], joins)]
        left, right = [step for _, step in inputs] + [NOTHING] * (2 - len(inputs))
        wiring = self._wiring(left, right, full, variable, tables)
        self._add(Step(left, right, full if variable == NOTHING else full[:-1], variable, wiring))

    def _join(self, pair: list[Input], joins: dict[tuple[Scope, Scope], Wiring]) -> Input:
        """Joins of the same scopes share their wiring, by which an earlier result is known again."""
        (left_behind, left), (right_behind, right) = pair
        scopes, full = (self._steps[left].scope, self._steps[right].scope), self._joint_scope(pair)
        joins[scopes] = joins.get(scopes) or self._wiring(left, right, full, NOTHING, [])
        self._add(Step(left, right, full, NOTHING, joins[scopes]))
        return left_behind + right_behind, len(self._steps) - 1

    def _joint_scope(self, inputs: list[Input]) -> Scope:
        return tuple(sorted({variable for _, step in inputs for variable in self._steps[step].scope}))

    def _add(self, step: Step) -> None:
        self._steps.append(step)
        self._bytes += (
            step.wiring.shifts.nbytes + step.wiring.forbidden.nbytes + 8 * LANES * len(step.wiring.left)
        )
        self._budget.require(self._bytes, "elimination")
        self._budget.check()

    def _wiring(self, left: int, right: int, full: Scope, variable: int, tables: list[Table]) -> Wiring:
        shape = tuple([self._sizes[v] for v in full])
        flat = -1, 1 if variable == NOTHING else shape[-1]
        shifts, forbidden = np.zeros((*shape, self._m), np.int64), np.zeros(shape, np.bool_)
        for scope, costs, banned in self._budget.polling(tables):
            spread = self._spread(scope, full)
            shifts += costs.reshape(*spread, self._m)
            forbidden |= banned.reshape(spread)
        maps = [self._cell_map(step, full, shape).reshape(flat) for step in (left, right)]
        return Wiring(maps[0], maps[1], shifts.reshape(*flat, self._m), forbidden.reshape(flat))

    def _spread(self, scope: Scope, full: Scope) -> Scope:
        return tuple([self._sizes[variable] if variable in scope else 1 for variable in full])

    def _cell_map(self, step: int, full: Scope, shape: Scope) -> Array:
        spread = self._spread(() if step == NOTHING else self._steps[step].scope, full)
        if (spread, shape) not in self._maps:
            cells = np.arange(math.prod(spread), dtype=np.int32).reshape(spread)
            self._maps[spread, shape] = np.broadcast_to(cells, shape).copy()
        return self._maps[spread, shape]
