"""One solve by one back end: what it is handed, and what it can be asked."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import best_in_time
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Reusable, WarmStart, Work


class Resident(Protocol):
    """An object that each of an executor's workers builds once, and keeps between calls."""

    def call(self, method: str, arguments: tuple[Any, ...], is_stopped: Callable[[], object]) -> Any:
        """The method's result, or None if the run is stopped first."""


class Remote(Protocol):
    """The user's executor."""

    def start_workers(self) -> None: ...

    def fan_out(self, work: Callable[[], None], abort: Callable[[], None]) -> None: ...

    def resident(self, make: Callable[..., Any], *arguments: Any) -> Resident: ...


@dataclass
class Allotment:
    """The threads that a run may use just now, beside a rival. With none, it waits."""

    threads: int


@dataclass(frozen=True, eq=False)
class Resources:
    budget: Budget
    workers: int = 1
    seed: int = 0
    remote: Remote | None = None
    is_saved: bool = False  # whether snapshots will be asked for the remaining work
    is_reused: bool = False  # whether a later run will take what this one leaves
    may_compile: bool = True
    allotment: Allotment | None = None

    @property
    def threads(self) -> int:
        """For a turn that begins now."""
        return max(1, self.allotment.threads) if self.allotment else self.workers


class Pace(NamedTuple):
    """How a run is getting on, by its own estimate."""

    seconds_left: float  # on one thread
    busy_threads: int
    useful_threads: int


class Unsuitable(Exception):
    """A back end cannot take this problem at all. The message says why."""


class NotCompiled(Exception):
    """A run that may not compile needs kernels that are not in the cache."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run at one moment, valid whether or not it has finished."""

    solutions: Solutions  # none dominates another
    bounds: Array  # (bounds, m) every missing Pareto point is at or above one of them
    finished: bool
    backend: str
    strategy: str
    proven: Array | None = None  # (solutions,) known to be optimal; None if the bounds tell
    nodes: int = 0
    solver_calls: int = 0
    reused: int = 0  # points of the warm start
    work: Work = field(default_factory=dict)  # empty until the run has taken up its whole warm start
    reusable: Reusable = field(default_factory=dict)
    reason: str = "the time limit was reached"  # if it has not finished
    error: BaseException | None = None

    @classmethod
    def settled(
        cls, solutions: Solutions, backend: str, strategy: str, query: Query | None = None, **more: Any
    ) -> "Snapshot":
        """The whole answer, within the query's tolerance."""
        bounds = query.overlooked(solutions.costs) if query else solutions.costs[:0]
        return cls(solutions, bounds, True, backend, strategy, **more)

    @classmethod
    def unsettled(cls, solutions: Solutions, backend: str, strategy: str, **more: Any) -> "Snapshot":
        """Nothing is known of the missing points."""
        return cls(
            solutions, np.zeros((1, solutions.costs.shape[1]), np.int64), False, backend, strategy, **more
        )


class Run(ABC):
    """`run` blocks in its own thread; every other method is called from another."""

    def __init__(self, query: Query, start: WarmStart, resources: Resources) -> None:
        self._query, self._start, self._resources, self._budget = query, start, resources, resources.budget
        self._offers: deque[Solutions] = deque(maxlen=1)

    @abstractmethod
    def run(self, seconds: float = math.inf) -> bool:
        """Works for at least one step and about this long, and returns whether the run has finished."""

    @property
    def head_start(self) -> float | None:
        """Seconds before a general solver is worth starting beside it; None while it is still planning."""
        return 0.0

    @property
    def is_decisive(self) -> bool:
        return self.head_start == math.inf

    @property
    def progress(self) -> float:
        """The share of the work that is done, at a low guess."""
        return 0.0

    def pace(self, points: int) -> Pace:
        """For a front of at least this many points."""
        return Pace(math.inf, self._resources.threads, self._resources.workers)

    def offer(self, found: Solutions) -> None:
        """A rival's best solutions, which the run takes up when it can."""
        self._offers.append(found)

    def stop(self) -> None:
        """Asks `run` to return soon. Called repeatedly until it does."""
        self._budget.stop()

    @abstractmethod
    def found(self) -> Solutions:
        """The solutions so far. Unlike a snapshot, this is quick."""

    @abstractmethod
    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        """The work is read first: whatever is done by then has its solutions among those read after."""


class TranslatedRun(Run):
    """Leaves the work to a run on another form of the problem, and translates solutions both ways."""

    def __init__(self, query: Query, start: WarmStart, resources: Resources) -> None:
        super().__init__(query, start, resources)
        self._run: Run | None = None  # until the other form has been made
        self._latest: tuple[Solutions | None, Solutions] | None = None  # that run's solutions, and restored

    @abstractmethod
    def _translated(self, solutions: Solutions) -> Solutions: ...

    @abstractmethod
    def _restored(self, solutions: Solutions) -> Solutions: ...

    @property
    def _warm_ties(self) -> int:
        """How many assignments per point of the warm start count as found, before there is a run."""
        return self._query.ties

    @property
    def head_start(self) -> float | None:
        return self._run.head_start if self._run else None

    @property
    def progress(self) -> float:
        return self._run.progress if self._run else 0.0

    def offer(self, found: Solutions) -> None:
        if self._run:
            self._run.offer(self._translated(found))

    def found(self) -> Solutions:
        found, latest, known = self._run.found() if self._run else None, self._latest, self._start.solutions
        if latest is None or latest[0] is not found:
            restored = self._restored(found) if found else best_in_time(known, self._warm_ties, self._budget)
            latest = self._latest = found, restored
        return latest[1]
