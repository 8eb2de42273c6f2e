"""One pass over the steps. A beam makes it quick and inexact, and its points then prune the next pass."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from hashlib import blake2b
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from native_bnb.directions import Directions
from native_bnb.elimination.outlook import HOPELESS, Outlook
from native_bnb.elimination.results import Links, split_rows
from native_bnb.elimination.steps import NOTHING, Step
from native_bnb.elimination.sums import LINK, Rules, Sets, add_sets
from native_bnb.kernels.corners import CornerTree
from native_bnb.problem import Array, starts_of
from native_bnb.query import Shelf

_WORTH_PRUNING = 256  # rows
_ROWS_PER_CELL = 2  # with fewer, a result is cheap however many cells it has
_WORTH_THREADS = 20_000  # sums


class Overflow(Exception):
    """The step in `args[0]` ran out of memory, or the pass was stopped there."""


class Team(NamedTuple):
    executor: Executor | None
    workers: int


class Passes:
    def __init__(
        self, steps: list[Step], rules: Rules, memory: int, team: Team, directions: Callable[[], Directions]
    ) -> None:
        self._steps, self._rules, self._memory, self._team, self._directions = (
            steps,
            rules,
            memory,
            team,
            directions,
        )
        self.sets = {NOTHING: Sets(np.arange(2), np.zeros((1, len(rules.limits)), np.int64))}
        self.links: dict[int, Links] = {}
        self._whole = {NOTHING}  # steps that nothing was pruned from, or before: they serve every pass
        self.sums = 0

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self._steps, self._directions())

    def take_from(self, shelf: Shelf, is_binding: Array) -> None:
        """Takes over the results of the steps whose tables, and those of all steps before, are unchanged."""
        limits = np.where(is_binding, self._rules.limits, -1)
        self._digests = {NOTHING: repr((limits.tolist(), self._rules.strict_axes, self._rules.ties)).encode()}
        for number, step in enumerate(self._steps):
            inputs = (
                self._digests[step.left],
                self._digests[step.right],
                repr(step.wiring.shifts.shape).encode(),
            )
            digest = self._digests[number] = blake2b(
                b"".join([*inputs, *map(np.ndarray.tobytes, step.wiring)])
            ).digest()
            if digest in shelf.old and step.left in self._whole and step.right in self._whole:
                self.sets[number], self.links[number] = shelf.old[digest]
                self._whole.add(number)

    def put_on(self, shelf: Shelf) -> None:
        shelf.new.update({self._digests[k]: (self.sets[k], self.links[k]) for k in self._whole - {NOTHING}})

    def run(self, beam: int, tree: Callable[[], CornerTree]) -> bool:
        """Keeps at most about `beam` rows per step. Returns whether that left nothing out."""
        self.sets = {number: sets for number, sets in self.sets.items() if number in self._whole}
        self.links = {number: links for number, links in self.links.items() if number in self._whole}
        used, is_exact = sum(map(self._bytes, self.links)), True
        for number, step in enumerate(self._steps):
            if number in self._whole:
                continue
            starts, rows = self._added(number, step, self._memory - used)
            is_whole = step.left in self._whole and step.right in self._whole
            if len(rows) > max(_WORTH_PRUNING, _ROWS_PER_CELL * len(starts) * is_whole):
                scores = self.outlook.scores(number, starts, rows, tree())
                keep, fits = _best(scores, beam)
                if not keep.all():
                    starts, rows, is_whole = starts_of(keep)[starts], rows[keep], False
                is_exact &= fits
            self.sets[number], self.links[number] = split_rows(starts, rows, self._rules.ties)
            used += self._bytes(number)
            if is_whole:
                self._whole.add(number)
            else:
                used -= sum(self.sets.pop(k).vectors.nbytes for k in {step.left, step.right} - self._whole)
        return is_exact

    def _bytes(self, number: int) -> int:
        return self.links[number].nbytes + self.sets[number].vectors.nbytes

    def _added(self, number: int, step: Step, memory: int) -> tuple[Array, Array]:
        left, right, cells = self.sets[step.left], self.sets[step.right], len(step.wiring.left)
        sums = (
            step.wiring.left.size
            * len(left.vectors)
            * len(right.vectors)
            // ((len(left.starts) - 1) * (len(right.starts) - 1))
        )
        self.sums += sums
        # Rows are held several times over while they are sorted, gathered and pruned.
        most_rows = memory // (6 * 8 * (len(self._rules.limits) + LINK))
        counts = np.zeros(cells, np.int64)
        if self._team.executor is None or sums < _WORTH_THREADS or cells == 1:
            rows = add_sets(left, right, step.wiring, self._rules._replace(most_rows=most_rows), 0, counts)
        else:
            cuts = np.linspace(0, cells, min(cells, 2 * self._team.workers) + 1).astype(int).tolist()
            rules = self._rules._replace(most_rows=2 * most_rows // (len(cuts) - 1))
            submit = self._team.executor.submit
            parts = [
                submit(add_sets, left, right, step.wiring, rules, a, counts[a:b]) for a, b in pairwise(cuts)
            ]
            rows = np.concatenate([part.result() for part in parts])
        starts = starts_of(counts)
        if starts[-1] != len(rows):
            raise Overflow(number)
        return starts, rows


def _best(scores: Array, beam: int) -> tuple[Array, bool]:
    keep = scores != HOPELESS
    hopeful = np.flatnonzero(keep)
    if len(hopeful) <= beam:
        return keep, True
    keep[hopeful[np.argpartition(scores[hopeful], beam)[beam:]]] = False
    return keep, False
