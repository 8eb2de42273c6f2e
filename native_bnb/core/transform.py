"""Another form of a problem, the way back from it, and methods that work through it."""

import math
import threading
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from native_bnb.core.budget import Budget, OutOfMemory
from native_bnb.core.dominance import best_in_time, best_of, united
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Begin, Candidate, Outlook, Resources, Run, Snapshot, Superseded
from native_bnb.core.solutions import FrontTooLarge, Solutions
from native_bnb.core.warm_start import Change, Reusable, WarmStart, Work


class Transform(ABC):
    """Its docstring argues why the answer to `query` about `problem` gives the original's answer.

    Whoever makes one asks `Feature.cover` first, so it is skipped for a feature that it was not written for.
    """

    key: ClassVar[str]  # of the work that is saved through it, and of what a session keeps
    keeps_front: ClassVar[bool] = True  # whether every point of its front is one of the original's
    label = ""  # for the name of a strategy that works on it
    reused = 0  # points of the warm start, if the transform has made them of guesses
    problem: Problem
    query: Query

    @abstractmethod
    def translated(self, solutions: Solutions) -> Solutions:
        """The original's solutions, as solutions of `problem`."""

    @abstractmethod
    def restored(self, solutions: Solutions) -> Solutions:
        """Those that are the original's too, at their costs there."""

    def restored_bounds(self, snapshot: Snapshot) -> Array:
        return snapshot.bounds

    def fitted(self, start: WarmStart, guesses: Array, budget: Budget) -> WarmStart:
        """With whatever it can make of the original's guesses."""
        return start

    def saved(self, work: Work) -> Work:
        return work

    def resumed(self, saved: Work) -> Work:
        """Nothing, if that was saved for another form of the problem."""
        return saved

    def answers(self, solutions: Solutions) -> bool:
        """Whether this whole answer to `query` gives the original's."""
        return True

    def successors(self, solutions: Solutions, start: WarmStart) -> list[Candidate]:
        """What to try next, after an answer that does not."""
        return []


class LastForms(dict[str, tuple[Problem, Reusable]]):
    """What a session keeps: by the key of each transform, its problem and what was reusable about that."""


class Passage:
    """All that the methods on one transformed problem share."""

    def __init__(self, transform: Transform, query: Query, start: WarmStart, budget: Budget) -> None:
        self.transform = transform
        self._ties = query.ties
        self._start = start
        self._budgets = [budget]
        self._lock = threading.Lock()
        self._is_spent = False
        self._source: Solutions | None = None
        self._restored = start.solutions.take(slice(0))
        if not transform.keeps_front:  # its methods may drop these for points that are none of the original's
            self._restored = best_in_time(start.solutions, query.ties, budget)

    def inner_start(self, change: Change | None) -> WarmStart:
        """The change is that since `last_form`."""
        transform = self.transform
        solutions = transform.translated(self._start.solutions)
        saved = self._start.work.get(transform.key)
        work = transform.resumed(saved) if saved else {}
        if saved and work and not transform.keeps_front:
            own = Solutions(np.asarray(saved["costs"]), np.asarray(saved["assignments"]))
            solutions = solutions.joined(own.where(transform.query.admits(own.costs)))
        start = WarmStart(
            solutions, solutions.values[:0], work, self.last_form[1], change, self._start.is_narrowed
        )
        return transform.fitted(start, self._start.guesses, self._budgets[0])

    @property
    def last_form(self) -> tuple[Problem | None, Reusable]:
        return (self._start.reusable.get(LastForms) or LastForms()).get(
            self.transform.key, (None, Reusable())
        )

    def outward(self, candidates: list[Candidate]) -> list[Candidate]:
        """Methods for the transformed problem, as methods for the original."""
        return [
            candidate._replace(
                name=candidate.name + self.transform.label, begin=partial(self._begun, candidate.begin)
            )
            for candidate in candidates
        ]

    def _begun(self, begin: Begin, resources: Resources) -> Run | list[Candidate]:
        self._budgets.append(resources.budget)
        if self._is_spent:
            return []
        begun = begin(resources)
        return self.outward(begun) if isinstance(begun, list) else TransformedRun(self, begun)

    def restored(self, solutions: Solutions) -> Solutions:
        with self._lock:
            if solutions is not self._source:
                restored = self.transform.restored(solutions)
                if not self.transform.keeps_front:
                    restored = united(self._restored, best_of(restored, self._ties), self._ties)
                self._source = solutions
                self._restored = restored
            return self._restored

    def superseded(self, answer: Solutions) -> Superseded:
        """Ends all its methods."""
        self._is_spent = True
        for budget in list(self._budgets):
            budget.stop()
            budget.close()
        successors = self.transform.successors(answer, replace(self._start, solutions=self.restored(answer)))
        return Superseded("its front is not the model's", successors)


class TransformedRun(Run):
    def __init__(self, passage: Passage, inner: Run) -> None:
        super().__init__(inner.budget)
        self._passage = passage
        self._transform = passage.transform
        self._inner = inner
        self._is_finished = False
        self.name = inner.name + passage.transform.label
        self.alternatives = passage.outward(list(inner.alternatives))
        self.dominated = inner.dominated

    def run(self, seconds: float = math.inf) -> bool:
        for number, found in enumerate(self.take_offers()):
            self._inner.offer(self._transform.translated(found), number)
        try:
            if not self._inner.run(seconds):
                return False
        except Superseded as superseded:
            raise Superseded(str(superseded), self._passage.outward(superseded.successors)) from None
        except FrontTooLarge:
            if self._transform.keeps_front:
                raise
            raise OutOfMemory(f"the front{self._transform.label}", self.budget.memory) from None
        if not self._transform.answers(answer := self._inner.snapshot().solutions):
            raise self._passage.superseded(answer)
        self._is_finished = True
        return True

    def outlook(self, points: int) -> Outlook:
        return self._inner.outlook(points)

    def found(self) -> Solutions:
        return self._passage.restored(self._inner.found())

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        transform = self._transform
        is_finished = self._is_finished
        inner = self._inner.snapshot(with_work=with_work)
        saved = transform.saved(inner.work) if inner.work else {}
        if saved and not transform.keeps_front:  # the work relies on solutions that are not passed on
            saved = {**saved, "costs": inner.solutions.costs, "assignments": inner.solutions.values}
        return replace(
            inner,
            solutions=transform.restored(inner.solutions)
            if is_finished
            else self._passage.restored(inner.solutions),
            bounds=np.asarray(transform.restored_bounds(inner)),
            finished=is_finished,
            strategy=inner.strategy + transform.label,
            reused=transform.reused,
            work={transform.key: saved} if saved else {},
            reusable=Reusable(LastForms({transform.key: (transform.problem, inner.reusable)})),
        )
