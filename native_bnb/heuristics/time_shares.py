"""Work that makes a proof quicker without being part of it, and the share of time that each kind gets."""

import threading
from collections.abc import Callable

from native_bnb.core.budget import Budget


class TimeShare:
    """`step` does a few milliseconds of work, and returns whether it was of any use."""

    def __init__(
        self, step: Callable[[], bool], share: float, idle_share: float = 0.0, delay: float = 0.0
    ) -> None:
        self._step, self._share, self._idle_share = step, share, idle_share
        self._lock = threading.Lock()
        self._due = delay

    def do_if_due(self, proof_seconds: float, budget: Budget) -> bool:
        """Takes a step if the proof has had its turn and no other thread is at it. Returns whether it did."""
        if proof_seconds < self._due or not self._lock.acquire(blocking=False):
            return False
        try:
            start = budget.clock()
            is_useful = self._step()
            seconds = max(budget.clock() - start, 1e-5)  # a step that seemed free would never yield
            share = self._share if is_useful else self._idle_share
            self._due = max(self._due, proof_seconds - 0.01) + seconds / share if share else float("inf")
        finally:
            self._lock.release()
        return True
