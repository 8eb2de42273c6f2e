"""A method as the scheduler sees it, from candidate to its end."""

import math
from dataclasses import dataclass, field

from native_bnb.core.rays import Yield
from native_bnb.core.run import Allotment, Candidate, Outlook, Resources, Role, Run
from native_bnb.core.threads import Job

_LEAST_GROWTH = 1.25
_FORGETTING = 4  # first gains are huge, so they must fade with a power of the time used since
_PATIENCE = 2.0  # seconds


@dataclass(eq=False)
class Contender:
    """Times are on the scheduler's clock."""

    candidate: Candidate
    listed_at: float
    used: float = 0.0  # seconds, over all its threads
    waits_for_compiler: bool = False
    resources: Resources = field(init=False)  # from its start
    allotment: Allotment = field(default_factory=lambda: Allotment(1))
    run: Run | None = None  # once it has planned
    ready_at: float = 0.0
    outlook: Outlook = field(default_factory=Outlook)
    marks: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])  # seconds used, progress
    finds: Yield = field(default_factory=Yield)
    credited: float = 0.0  # of the seconds used, those that `finds` has counted
    fruitful: float = 0.0  # the seconds used when it last found a new point
    gap: float = 1.0  # the least that it has been credited for
    job: Job | None = None  # its step under way
    job_threads: int = 0

    @property
    def name(self) -> str:
        return self.run.name if self.run else self.candidate.name

    @property
    def backend(self) -> str:
        return self.candidate.backend

    @property
    def is_prover(self) -> bool:
        return self.candidate.role is not Role.FINDER

    @property
    def busy_threads(self) -> int:
        if self.job is None:
            return 0
        return self.job_threads if self.outlook.busy_threads is None else self.outlook.busy_threads

    def look(self, points: int) -> None:
        if self.run:
            self.outlook = self.run.outlook(points)
            if self.used > self.marks[-1][0]:
                self.marks.append((self.used, self.outlook.progress))
            while len(self.marks) > 2 and 2 * self.marks[1][0] <= self.used:
                del self.marks[0]

    def credit(self, gain: float, worth_of_gap: float) -> None:
        """With what it has gained for the front since the last credit, and with the fall of its gap."""
        gap = min(self.outlook.gap or self.gap, self.gap)
        memory = (self.credited / self.used) ** _FORGETTING
        self.finds.note(
            gain + worth_of_gap * (_tightness(gap) - _tightness(self.gap)), self.used - self.credited, memory
        )
        self.gap = gap
        self.credited = self.used
        self.fruitful = self.used if gain else self.fruitful

    @property
    def projected_seconds(self) -> float:
        """To its end on one thread, at its pace over the later half of its time."""
        used, progress = self.marks[0]
        gained = self.outlook.progress - progress
        return (self.used - used) * (1 - self.outlook.progress) / gained if gained > 0 else math.inf

    @property
    def has_stalled(self) -> bool:
        """Whether the later half of its time has added next to nothing to its progress."""
        return self.outlook.progress < _LEAST_GROWTH * self.marks[0][1]

    @property
    def still_finds(self) -> bool:
        return self.used <= 2 * self.fruitful + _PATIENCE

    def has_head_start(self, now: float) -> bool:
        """Whether it is still too early for the other back end to take time from it."""
        return self.run is not None and now < self.ready_at + self.outlook.head_start

    def stop(self) -> None:
        self.resources.budget.stop()
        if self.run:
            self.run.stop()


def _tightness(gap: float) -> float:
    """A gap near 1 is worth next to nothing, and each halving counts more, as it brings a proof nearer."""
    return math.log(gap) ** 2 / 2
