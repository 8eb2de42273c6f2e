"""A method of solving: what it is handed, and what the scheduler can ask of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.dominance import Dominated
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import Reusable, Work

_SEARCHED_SHARE = 0.45  # pruning leaves a search about this share of the assignments' bits
TINY_BITS = 8  # this much work is as good as none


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
    """The threads that a run may use just now. With none, it waits."""

    threads: int


@dataclass(frozen=True, eq=False)
class Resources:
    budget: Budget
    workers: int = 1
    seed: int = 0
    remote: Remote | None = None
    is_saved: bool = False  # whether snapshots will be asked for the remaining work
    is_checkpointed: bool = False  # whether that work must hold without what a session knows
    is_reused: bool = False  # whether a later run will take what this one leaves
    may_compile: bool = True
    waits_for_compiler: bool = True  # if it may not compile yet, instead of giving up
    allotment: Allotment | None = None
    row_bytes: int = 0  # of a solution as the user gets it, if that is more than a method's own

    @property
    def threads(self) -> int:
        """For a turn that begins now."""
        return max(1, self.allotment.threads) if self.allotment else self.workers


class Role(Enum):
    PROVER = auto()  # can show that a front is whole
    FINDER = auto()  # only adds solutions
    STOPGAP = auto()  # a prover that is wanted only while another one's kernels are not compiled


Begin = Callable[[Resources], "Run | list[Candidate]"]
"""Plans a method. It may instead name the methods that take its place."""


class Candidate(NamedTuple):
    """A method that applies to a problem, before it has cost anything."""

    name: str
    reason: str  # for trying it, as the log says it
    begin: Begin
    delay: float = 0.0  # seconds that the methods before it have to themselves
    backend: str = "native"
    role: Role = Role.PROVER
    is_urgent: bool = False  # whether a finder starts even before a proof seems late


def search_cost(bits: float) -> float:
    """Of plain branch and bound on this many bits of assignments, which suits every problem."""
    return max(_SEARCHED_SHARE * bits, TINY_BITS)


class Outlook(NamedTuple):
    """How a run is getting on, by its own estimate."""

    progress: float = 0.0  # the share of the work that is done, at a low guess
    cost: float | None = None  # the base-2 logarithm of the work expected, comparable within a back end
    seconds_left: float | None = None  # on one thread, if it can tell better than its progress does
    gap: float | None = None  # if it can narrow that without a proof; infinite until its first bounds
    head_start: float = 0.0  # seconds before the other back end is worth starting beside it
    busy_threads: int | None = None  # if it follows its allotment by itself, without ending its turn
    useful_threads: int | None = None  # None if it can use any number
    seeks_first_point: bool = False  # whether it is the one to ask while no solution is known


class Superseded(Exception):
    """A run will not lead to the answer, and names what may."""

    def __init__(self, reason: str, successors: list[Candidate]) -> None:
        super().__init__(reason)
        self.successors = successors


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
    reusable: Reusable = field(default_factory=Reusable)
    reason: str = "the time limit was reached"  # if it has not finished
    error: BaseException | None = None
    has_outgrown: bool = False  # whether it ended because its solutions did not fit
    tolerance: Array | None = None  # if it works in floating point, and so has one whatever the query says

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
    """A method under way. `run` blocks in its own thread; every other method is called from another."""

    name: str
    alternatives: Sequence[Candidate] = ()  # that its planning found nearly as promising
    dominated: Dominated | None = None  # a compiled test, which merges large fronts far sooner

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._offers: dict[Hashable, Solutions] = {}

    @abstractmethod
    def run(self, seconds: float = math.inf) -> bool:
        """Works for a turn of about this long, and returns whether it has the whole answer."""

    def outlook(self, points: int) -> Outlook:
        """For a front of at least this many points."""
        return Outlook()

    def found_costs(self) -> Array:
        """A run can spare itself the copy of their assignments."""
        return self.found().costs

    def offer(self, found: Solutions, source: Hashable) -> None:
        """Another method's best solutions, in place of its earlier ones. They are taken up when it suits."""
        self._offers[source] = found

    @property
    def has_offers(self) -> bool:
        return bool(self._offers)

    def take_offers(self) -> Iterator[Solutions]:
        while self._offers:
            yield self._offers.popitem()[1]

    def stop(self) -> None:
        """Asks `run` to return soon. Called repeatedly until it does."""
        self.budget.stop()

    @abstractmethod
    def found(self) -> Solutions:
        """The solutions so far. Unlike a snapshot, this is quick."""

    @abstractmethod
    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        """The work is read first: whatever is done by then has its solutions among those read after."""


class Settled(Run):
    """An answer that needed no search."""

    def __init__(self, answer: Snapshot, budget: Budget) -> None:
        super().__init__(budget)
        self.name = answer.strategy
        self._answer = answer

    def run(self, seconds: float = math.inf) -> bool:
        return True

    def found(self) -> Solutions:
        return self._answer.solutions

    def snapshot(self, *, with_work: bool = False) -> Snapshot:
        return self._answer
