"""What the engine needs of a way of solving."""

from collections.abc import Callable
from typing import Any, Protocol

from native_bnb.bounds import LowerLanes
from native_bnb.query import Solutions, Work
from native_bnb.threads import Pool


class Strategy(Protocol):
    kind: str  # names it in saved work

    @property
    def name(self) -> str: ...

    @property
    def nodes(self) -> int: ...

    def run(self, seconds: float) -> bool:
        """Fills the archive for about this long, and returns whether nothing is left to find."""

    def remaining(self) -> Work:
        """What is left to do, given the archive as it is now or at any later time."""

    def resume(self, work: Work) -> None:
        """Before the first run: takes over what it can use of the work that one of its kind left."""

    def lower_lanes(self) -> LowerLanes | None: ...

    def completed(self, solutions: Solutions) -> Solutions:
        """Adds the ties that the strategy left out on purpose."""


class Divisible(Strategy, Protocol):
    """A strategy whose work is a pool of pieces that another process can take."""

    pool: Pool[Any]
    starts_over: bool  # whether a piece that moves to another process loses its progress

    @property
    def twin(self) -> Callable[..., "Divisible"]:
        """Makes, from a problem, a query, an archive and resources, a strategy that reads the same pieces."""

    def assign(self, piece: Any) -> None:
        """Makes this piece the only work."""

    def divided(self, pieces: list[Any], count: int) -> list[Any]:
        """The same work, in up to `count` pieces if that costs nothing."""
