"""Passes points between two back ends that work on one query, and says which deserves the cores."""

from collections.abc import Mapping

import numpy as np

from mowcsp_ortools._cpsat.rays import gain
from native_bnb.core.budget import Budget
from native_bnb.core.run import Run
from native_bnb.core.solutions import Solutions

# The native engine's end may be far nearer than it seems. It leads until it has had this share of what
# CP-SAT expects to need, which bounds the loss if CP-SAT is the better.
_GAMBLE = 0.2
_OPTIMISM = 3  # by which CP-SAT's estimate falls short, since its first boxes are the easiest
_TRAILING_SHARE = 0.15  # of the leader's time
_LEAST_PAUSE = 0.05  # seconds between exchanges
_SAMPLE = 500  # points by which a front is judged


class Referee:
    """`used` holds each back end's seconds, over all its threads."""

    def __init__(self, runs: Mapping[str, Run], budget: Budget) -> None:
        self._runs, self._budget, self.used = runs, budget, {"native": 0.0, "cpsat": 0.0}
        self._start = self._due = budget.clock()
        self._known: dict[str, Solutions] = {}
        self._gains, self._seconds, self._counted = dict(self.used), dict(self.used), dict(self.used)
        self.leader = "native"

    @property
    def trailer(self) -> str:
        return "cpsat" if self.leader == "native" else "native"

    @property
    def is_trailer_due(self) -> bool:
        return self.used[self.trailer] < _TRAILING_SHARE * self.used[self.leader]

    def review(self) -> None:
        if (now := self._budget.clock()) >= self._due:
            self._due = now + max(_LEAST_PAUSE, (now - self._start) / 10)
            self._exchange()
        budget, points = self._budget, len(self._known["native"].costs)
        is_near = self._ends_sooner(self._runs["cpsat"].pace(points).seconds_left)
        # Under a time limit, points are worth having even from a back end that will never finish.
        is_pressed = budget.has_deadline and budget.elapsed > min(1, budget.remaining / 9)
        finds_more = is_pressed and self._yield("cpsat") > self._yield("native")
        self.leader = "cpsat" if is_near or finds_more or not points else "native"

    def _ends_sooner(self, seconds_left: float) -> bool:
        """Whether CP-SAT, which expects to need this long, is the better bet."""
        used, progress = self.used["native"], self._runs["native"].progress
        return _GAMBLE * seconds_left < used and _OPTIMISM * seconds_left * progress <= used * (1 - progress)

    def _yield(self, name: str) -> float:
        return self._gains[name] / (self._seconds[name] + _LEAST_PAUSE)

    def _exchange(self) -> None:
        found = {name: run.found() for name, run in self._runs.items()}
        for name, other in (("native", "cpsat"), ("cpsat", "native")):
            is_new = found[name] is not self._known.get(name) and len(found[name].costs) > 0
            if is_new and (name == "cpsat" or self.leader == "cpsat" or self._budget.has_deadline):
                self._runs[other].offer(found[name])
            if self._known and self._budget.has_deadline:
                self._note_yield(name, found[name] if is_new else None)
        self._known = found

    def _note_yield(self, name: str, found: Solutions | None) -> None:
        self._gains[name] *= 0.8
        self._seconds[name] = 0.8 * self._seconds[name] + self.used[name] - self._counted[name]
        self._counted[name] = self.used[name]
        if found is not None:
            old = np.concatenate([known.costs for known in self._known.values()])
            self._gains[name] += gain(old, found.sampled(_SAMPLE).costs)
