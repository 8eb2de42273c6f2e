"""Ctrl-C, held back wherever an exception would lose what has been found."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self


class Interrupts:
    """While it is entered, only a first Ctrl-C raises, and after `hold` not even that one.

    The handler that was installed before still decides what counts as an interrupt.
    """

    def __init__(self, stop: Callable[[], object] = bool) -> None:
        self.pressed: KeyboardInterrupt | None = None
        self._stop, self._is_holding, self._process = stop, False, os.getpid()
        self._previous: Any = None

    def __enter__(self) -> Self:
        previous = signal.getsignal(signal.SIGINT)
        if callable(previous) and threading.current_thread() is threading.main_thread():
            self._previous = previous
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._previous and signal.getsignal(signal.SIGINT) == self._handle:
            signal.signal(signal.SIGINT, self._previous)

    def hold(self) -> None:
        """From now on Ctrl-C only calls `stop` and sets `pressed`."""
        self._is_holding = True

    @contextmanager
    def let_through(self) -> Iterator[None]:
        """For the user's own code, which does not poll and may never return."""
        was_holding, self._is_holding = self._is_holding, False
        try:
            yield
        finally:
            self._is_holding = was_holding

    def _handle(self, number: int, frame: FrameType | None) -> None:
        try:
            self._previous(number, frame)
        except KeyboardInterrupt as interrupt:
            if os.getpid() != self._process:  # a forked worker has inherited this handler
                raise
            if self.pressed is None:
                self.pressed = interrupt
                self._stop()
                if not self._is_holding:
                    raise
