"""The steps of a session's last elimination, and which of their buckets an edit has touched."""

import numpy as np

from native_bnb.core.dominance import lexical_order
from native_bnb.core.problem import Array, Problem, Tables
from native_bnb.elimination.steps import NOTHING, Bucket, Scope, StepTree, Wiring, parent_of


class Precedent:
    """Variables have their new numbers here. One that has gone or changed its size has a negative one."""

    def __init__(self, tree: StepTree, problem: Problem, moved: Array) -> None:
        """`moved` has the new number of each old variable, or a negative one. A wrong guess costs time."""
        old, self.tree = tree.problem, tree
        is_kept = (moved >= 0) & (old.sizes > 1) & (old.sizes == problem.sizes[moved.clip(0)])
        is_kept[is_kept] = _rising(moved[is_kept])
        moved = np.where(is_kept, moved, NOTHING - 1 - np.arange(old.n))
        self._moved = [*moved.tolist(), NOTHING]
        self.is_renumbered = bool((moved != np.arange(old.n))[is_kept].any())
        self.buckets = {self._moved[variable]: bucket for variable, bucket in tree.buckets.items()}
        self.touched = _owners_of_changes([g._replace(scopes=moved[g.scopes]) for g in old.tables], problem)
        self.touched.update(parent_of(self.scope_of(b)) for v, b in self.buckets.items() if v < NOTHING)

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
