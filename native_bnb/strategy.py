"""What the engine needs of a way of solving."""

import threading
from collections.abc import Callable
from typing import Any, Protocol

from native_bnb.bounds import LowerLanes
from native_bnb.query import Solutions, Stop, Work
from native_bnb.threads import Pool


class Strategy(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def nodes(self) -> int: ...

    def run(self, stop: Stop) -> bool:
        """Fills the archive, and returns whether nothing is left to find. If stopped, it can run again."""

    def remaining(self) -> Work:
        """What is left to do, given the archive as it is now or at any later time."""

    def lower_lanes(self) -> LowerLanes | None: ...

    def completed(self, solutions: Solutions) -> Solutions:
        """Adds the ties that the strategy left out on purpose."""


class Divisible(Strategy, Protocol):
    """A strategy whose work is a pool of pieces that another process can take."""

    pool: Pool[Any]
    starts_over: bool  # whether a piece that is stopped loses its progress

    @property
    def twin(self) -> Callable[..., "Divisible"]:
        """Makes, from a problem, a query, an archive and resources, a strategy that reads the same pieces."""

    def divided(self, pieces: list[Any], count: int) -> list[Any]:
        """The same work, in up to `count` pieces if that costs nothing."""


def run_for(strategy: Strategy, seconds: float, stop: Stop) -> bool:
    turn = stop.child()
    timer = threading.Timer(seconds, turn.set)
    timer.start()
    try:
        return strategy.run(turn)
    finally:
        timer.cancel()
