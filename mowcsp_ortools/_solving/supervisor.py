"""Runs the scheduler in a thread, so that the calling one can answer the clock and Ctrl-C at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from mowcsp_ortools._errors import ModelError
from mowcsp_ortools._solving.heap import HeapTrimmer
from mowcsp_ortools._solving.interrupts import Interrupts
from native_bnb.core.budget import Budget, GaveUp, OutOfMemory, Stopped
from native_bnb.core.run import Resources, Snapshot
from native_bnb.core.threads import Job
from native_bnb.schedule.scheduler import Scheduler

_POLL_SECONDS = 0.05


class Stoppable(Protocol):
    def run(self) -> object: ...

    def stop(self) -> None: ...


class Observer(Protocol):
    """Is shown a run now and then, in the calling thread, and its last snapshot when it has ended."""

    def during(self, run: Scheduler) -> None: ...

    def after(self, snapshot: Snapshot) -> None: ...


@dataclass(frozen=True)
class Supervisor:
    """What all the runs of one call share."""

    resources: Resources
    interrupts: Interrupts
    observers: tuple[Observer, ...] = ()

    def run(self, scheduler: Scheduler, watched: Budget) -> Snapshot:
        """Stays with it until it ends, or the budget is stopped."""

        def show() -> None:
            for observer in self.observers:
                observer.during(scheduler)

        if self.resources.remote:
            self.resources.remote.start_workers()
        self.interrupts.hold()
        error = supervise(scheduler, watched, show)
        snapshot = scheduler.snapshot(with_work=self.resources.is_saved)
        snapshot = ended_by(error, with_cause_of_stop(snapshot, watched))
        for observer in self.observers:
            observer.after(snapshot)
        return snapshot


def supervise(run: Stoppable, budget: Budget, watch: Callable[[], object] = bool) -> BaseException | None:
    """Returns once the run has ended or been stopped, with any error. It calls `watch` now and then."""
    if budget.is_stopped:
        return None
    job = None
    heap = HeapTrimmer(budget.memory)
    try:
        job = Job(run.run, run.stop).start()
        while not job.ended.wait(min(_POLL_SECONDS, max(budget.remaining, 0))) and not budget.is_stopped:
            watch()
            heap.trim_if_large()
    except KeyboardInterrupt as interrupt:
        return interrupt
    finally:
        job.halt() if job else run.stop()
    if isinstance(job.error, ModelError):
        raise job.error
    return None if isinstance(job.error, Stopped) else job.error


def with_cause_of_stop(snapshot: Snapshot, budget: Budget) -> Snapshot:
    """A run cannot tell a cancellation from its time limit."""
    is_cancelled = budget.is_cancelled() and snapshot.reason == Snapshot.reason
    return replace(snapshot, reason="it was cancelled") if is_cancelled else snapshot


def ended_by(error: BaseException | None, snapshot: Snapshot) -> Snapshot:
    """With the reason for the user, and with the error unless it is one of the ways to end in order."""
    if error is None:
        return snapshot
    if isinstance(error, KeyboardInterrupt):
        return replace(snapshot, reason="it was interrupted", error=error)
    if isinstance(error, GaveUp):
        has_outgrown = isinstance(error, OutOfMemory) and error.args[0] == "the front"
        return replace(snapshot, reason=str(error), has_outgrown=has_outgrown)
    if isinstance(error, MemoryError):
        return replace(snapshot, reason="the machine ran out of memory")
    return replace(snapshot, reason=f"the back end failed: {error!r}", error=error)
