"""An elimination as a tree of steps, each of which adds two earlier results and some tables."""

from typing import NamedTuple

from native_bnb.core.problem import Array

NOTHING = -1  # in place of an input: the set that holds only the zero vector; or of a variable
Scope = tuple[int, ...]


class Wiring(NamedTuple):
    """For each cell of a step's result and each value of its variable, what is added up."""

    left: Array  # (cells, values) a cell of the left input
    right: Array  # (cells, values)
    shifts: Array  # (cells, values, m) the tables' costs
    forbidden: Array  # (cells, values)


class Step(NamedTuple):
    left: int  # earlier steps
    right: int
    scope: Scope  # ascending; the result has a set of vectors per cell over it
    variable: int  # the one eliminated
    wiring: Wiring
