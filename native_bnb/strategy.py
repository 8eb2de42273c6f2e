"""What the engine needs of a way of solving."""

from typing import Protocol

from native_bnb.bounds import LowerLanes
from native_bnb.query import Solutions, Stop


class Strategy(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def nodes(self) -> int: ...

    def run(self, stop: Stop) -> bool:
        """Fills the archive, and returns whether nothing is left to find. If stopped, it can run again."""

    def lower_lanes(self) -> LowerLanes | None: ...

    def completed(self, solutions: Solutions) -> Solutions:
        """Adds the ties that the strategy left out on purpose."""
