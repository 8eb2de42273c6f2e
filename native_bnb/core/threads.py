"""Running functions on threads, and sharing pieces of work between them."""

import threading
import time
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

from native_bnb.core.budget import GaveUp

Piece = TypeVar("Piece")

_GRACE_SECONDS = 0.4  # a job that takes longer to stop is left to end by itself


class Job:
    """A function that can be asked to stop, with its result or its error once it has ended."""

    def __init__(
        self, function: Callable[[], object], stop: Callable[[], None], signal: threading.Event | None = None
    ) -> None:
        self._function = function
        self._stop = stop
        self._signal = signal or threading.Event()
        self.ended = threading.Event()
        self.result: object = None
        self.error: BaseException | None = None

    def start(self) -> "Job":
        threading.Thread(target=self.work, name="mowcsp-run").start()
        return self

    def work(self) -> None:
        try:
            self.result = self._function()
        except (GaveUp, MemoryError) as error:
            # Nobody sees its traceback, whose frames hold the memory that ran short.
            error.__context__ = None
            self.error = error.with_traceback(None)
        except BaseException as error:
            self.error = error
        finally:
            self.ended.set()
            self._signal.set()
            del self  # a circle through the error's traceback would keep the run's memory after the solve

    def halt(self) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        while not self.ended.is_set() and time.monotonic() < deadline:
            self._stop()
            self.ended.wait(0.002)
        if not self.ended.is_set():
            self._stop()


def run_together(work: Callable[[], None], workers: int, abort: Callable[[], None]) -> None:
    """Runs `work` here and on `workers - 1` new threads. The first error aborts the rest and is raised."""
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
            abort()

    threads = [threading.Thread(target=guarded, name="mowcsp-worker") for _ in range(workers - 1)]
    for thread in threads:
        thread.start()
    guarded()
    for thread in threads:
        thread.join()
    del errors[1:]
    if errors:
        raise errors.pop()  # left in the list, its traceback would keep the work's memory in a circle


class Pool(Generic[Piece]):
    """The work that remains. A piece stays in it until what is left of it is handed back."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self._waiting: list[Piece] = []
        self._taken: dict[int, Piece] = {}
        self._changed = threading.Condition()
        self._put(list(pieces))

    def _put(self, pieces: list[Piece]) -> None:
        self._waiting += pieces

    def _next(self) -> Piece:
        return self._waiting.pop()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def is_done(self) -> bool:
        with self._changed:
            return not self._waiting and not self._taken

    def pieces(self) -> list[Piece]:
        with self._changed:
            return [*self._waiting, *self._taken.values()]

    def take(self, is_over: Callable[[], bool]) -> Piece | None:
        """The next piece, once there is one; None when all work is done or the turn is over."""
        with self._changed:
            while not self._waiting and self._taken and not is_over():
                self._changed.wait(0.02)
            if is_over() or not self._waiting:
                return None
            piece = self._taken[threading.get_ident()] = self._next()
            return piece

    def hand_back(self, rest: Iterable[Piece]) -> None:
        """Replaces the piece that this thread took."""
        with self._changed:
            self._put(list(rest))
            del self._taken[threading.get_ident()]
            self._changed.notify_all()
