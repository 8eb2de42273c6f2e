"""Runs a back end in a thread, so that the calling one can answer the clock and Ctrl-C at once."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from mowcsp_ortools._errors import ModelError
from native_bnb.budget import Budget, GaveUp, Stopped
from native_bnb.query import Stoppable

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.4  # a run that takes longer to stop is left to end by itself


@dataclass(frozen=True)
class Ending:
    """Why a run ended, if it did not finish."""

    reason: str = "the time limit was reached"
    error: BaseException | None = None

    @classmethod
    def by(cls, interrupt: KeyboardInterrupt) -> "Ending":
        return cls("it was interrupted", interrupt)


class Job:
    """A function in its own thread."""

    def __init__(self, work: Callable[[], object], stop: Callable[[], None], done: threading.Event) -> None:
        self._work, self._stop, self._done = work, stop, done
        self.ended = threading.Event()
        self.error: BaseException | None = None
        threading.Thread(target=self._guarded, name="mowcsp-run").start()

    def _guarded(self) -> None:
        try:
            self._work()
        except BaseException as error:
            self.error = error
        finally:
            self.ended.set()
            self._done.set()

    def halt(self, grace: float = _GRACE_SECONDS) -> None:
        deadline = time.monotonic() + grace
        while not self.ended.is_set() and time.monotonic() < deadline:
            self._stop()
            self.ended.wait(0.002)
        if not self.ended.is_set():
            self._stop()


def supervise(run: Stoppable, budget: Budget, watch: Callable[[], None] | None = None) -> Ending:
    """Returns once the run has ended or been stopped. `watch` is called now and then, in this thread."""
    if budget.is_stopped:
        return Ending()
    job = None
    try:
        job = Job(run.run, run.stop, threading.Event())
        while not job.ended.wait(min(_POLL_SECONDS, max(budget.remaining, 0))) and not budget.is_stopped:
            if watch:
                watch()
    except KeyboardInterrupt as interrupt:
        return Ending.by(interrupt)
    finally:
        job.halt() if job else run.stop()
    return _ending_of(job.error)


def _ending_of(error: BaseException | None) -> Ending:
    if error is None or isinstance(error, Stopped):
        return Ending()
    if isinstance(error, ModelError):
        raise error
    if isinstance(error, GaveUp):
        return Ending(str(error))
    if isinstance(error, MemoryError):
        return Ending("the machine ran out of memory")
    return Ending(f"the back end failed: {error!r}", error)
