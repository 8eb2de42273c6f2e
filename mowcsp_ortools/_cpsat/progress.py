"""How long a run's proofs are taking, and so how long the rest will."""

from collections import deque
from collections.abc import Callable

from mowcsp_ortools._cpsat.knowledge import Knowledge

_FEW_POINTS = 10  # that a front is taken to have before they are found
_RECENT = 8  # proofs


class Progress:
    def __init__(self, knowledge: Knowledge, objectives: int, clock: Callable[[], float]) -> None:
        self._known = knowledge
        self._objectives = objectives
        self._clock = clock
        self._proofs = 0
        self._running = 0
        self._ends_less_starts = 0.0
        self._marks = deque([0.0], _RECENT + 1)  # the seconds spent at each of the latest proofs

    def begin_call(self) -> None:
        self._running += 1
        self._ends_less_starts -= self._clock()

    def end_call(self, *, has_proof: bool) -> None:
        self._running -= 1
        self._ends_less_starts += self._clock()
        if has_proof:
            self._proofs += 1
            self._marks.append(self.spent)

    def seconds_left(self, points: int = 0, fewest_proofs: int = 1) -> float:
        """On one thread, as if the latest calls had given at least so many proofs."""
        proofs = max(len(self._marks) - 1, fewest_proofs * bool(self._proofs), 1)
        return self._calls_left(points) * (self.spent - self._marks[0]) / proofs

    def share_done(self, points: int) -> float:
        return self._proofs / (1 + self._proofs + self._calls_left(points))

    def _calls_left(self, points: int) -> int:
        """A front takes about a call for each point and each objective but one."""
        points = max(points, len(self._known.best.costs), _FEW_POINTS)
        boxes = 1 if self._known.is_crowded else len(self._known.region.boxes)
        return max(boxes, points * (self._objectives - 1) - self._proofs)

    @property
    def is_tried(self) -> bool:
        """Whether calls have ended in boxes too. The first ones, with no box, are no guide to those."""
        return self._proofs > 2 * self._objectives

    @property
    def spent(self) -> float:
        """In all proving calls, those under way included."""
        return self._ends_less_starts + self._running * self._clock()
