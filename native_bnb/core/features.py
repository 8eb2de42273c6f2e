"""The parts that a problem or a query may have, by which each step states what it handles.

A step lists what it was written for, and never what it was not. So a feature that is added later skips every
shortcut until someone has argued that the shortcut holds for it.
"""

from enum import Flag, auto
from typing import Protocol


class Subject(Protocol):
    @property
    def features(self) -> "Feature": ...


class Feature(Flag):
    TABLES = auto()
    ROWS = auto()
    DISTINCT = auto()
    PEAKS = auto()
    COARSE_COSTS = auto()  # the stated costs are only lower bounds

    SUM_BOUND = auto()
    TOLERANCE = auto()
    SHARES = auto()
    TIES = auto()
    IGNORED = auto()

    GAUGES = auto()

    # A new feature joins neither group.
    CONSTRAINTS = TABLES | ROWS | DISTINCT
    OPTIONS = SUM_BOUND | TOLERANCE | SHARES | TIES | IGNORED

    @classmethod
    def among(cls, **is_present: object) -> "Feature":
        return cls(sum(cls[name].value for name, given in is_present.items() if given))

    def cover(self, *subjects: Subject) -> bool:
        """For a shortcut, which is skipped unless they have only these features."""
        return all(subject.features in self for subject in subjects)

    def require(self, *subjects: Subject) -> None:
        """For a step that cannot be skipped, and that would silently drop any other feature."""
        for subject in subjects:
            if others := subject.features & ~self:
                raise NotImplementedError(f"a step that handles only {self.name} was given {others.name}")
