"""A front's points and status, which is all that tables, pictures and files need of it."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np

from mowcsp_ortools._errors import ModelError
from mowcsp_ortools._modelling.numbers import Exact, exact, reported
from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._scaling.legend import Costs
from native_bnb.core.problem import Array


class PointSequence(Sequence[Point]):
    __slots__ = ("_contents", "_stats", "_status")

    def __init__(self, contents: Contents, status: Status, stats: Stats) -> None:
        self._contents, self._status, self._stats = contents, status, stats

    @property
    def status(self) -> Status:
        """What has been proven: "complete", "approximate", "partial" or "infeasible"."""
        return self._status

    @property
    def stats(self) -> Stats:
        """The back end and strategy that were used, and what they took."""
        return self._stats

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the objectives, in the order of the costs."""
        return self._contents.legend.objectives.names

    @property
    def maximize(self) -> tuple[str, ...]:
        """The names of the maximised objectives."""
        return self._contents.legend.objectives.maximized

    @property
    def costs(self) -> list[Costs]:
        """A new list of the points' cost tuples."""
        return list(self._contents.reported_costs)

    @property
    def bounds(self) -> list[Costs]:
        """Cost tuples such that every missing Pareto point is equal to or worse than one of them."""
        return sorted(self._contents.legend.reported(self._contents.bounds))

    @property
    def gap(self) -> float:
        """How far a missing point can be ahead of the nearest found, as a share of an objective's range.

        The range runs from the best bound to the worst point, and on to 0 if all points agree in it. The gap
        is 0 for a complete or infeasible front, and infinite while no point has been found.
        """
        return self._contents.gap

    @property
    def tolerance(self) -> tuple[int | float | str, ...] | None:
        """Per objective, the amount or the share that the front was solved to; None if it was to be exact."""
        given = self._contents.tolerance
        return tuple(own if isinstance(own, str) else _as_number(own) for own in given) if given else None

    @property
    def restrictions(self) -> dict[str, Any]:
        """Those of `l`, `s`, `fixed` and `forbidden` that the front was solved or narrowed with.

        They are a new mapping of options, as in `verify(model, front, **front.restrictions)`.
        """
        contents = self._contents
        limits = zip(self.objectives, contents.l, strict=True)
        forbidden: dict[Any, list[Any]] = {}
        for variable, value in contents.forbidden:
            forbidden.setdefault(variable, []).append(value)
        options = {
            "l": {name: _as_given(worst) for name, worst in limits if worst is not None},
            "s": None if contents.s is None else _as_given(contents.s),
            "fixed": dict(contents.fixed),
            "forbidden": forbidden,
        }
        return {option: given for option, given in options.items() if given not in (None, {})}

    @property
    def ideal(self) -> Costs:
        """The best cost of each objective among the points."""
        return self._contents.legend.reported(self._some_costs("an ideal").min(axis=0, keepdims=True))[0]

    @property
    def nadir(self) -> Costs:
        """The worst cost of each objective among the points."""
        return self._contents.legend.reported(self._some_costs("a nadir").max(axis=0, keepdims=True))[0]

    @property
    def best_possible(self) -> Costs:
        """For each objective, a cost that no solution within `l` and `s` can beat.

        On a complete front it is the ideal. A preferred point says nothing of the rest of the front, so there
        it is what each constraint's least cost adds up to.
        """
        contents = self._contents
        known = np.concatenate([contents.costs, contents.bounds])
        if not len(known):
            raise ModelError(
                f"This {self.status} front has no best possible costs, since nothing is feasible."
            )
        least = known.min(axis=0, keepdims=True)
        return contents.legend.reported(np.zeros_like(least) if contents.is_preferred else least)[0]

    def _some_costs(self, wanted: str) -> Array:
        if not len(self):
            raise ModelError(
                f"This {self.status} front has no point, and so not {wanted}: loosen l, s or the time limit."
            )
        return self._contents.costs

    def to_numpy(self) -> Array:
        """Makes an array of the costs.

        Returns
        -------
        numpy.ndarray
            A row per point. It holds integers, or else floats, or objects where those would lose digits.
        """
        costs, integral = self._contents.reported_costs, all(s.integral for s in self._contents.legend.scales)
        try:
            array = np.array(costs, np.int64 if integral else np.float64)
        except OverflowError:
            array = np.array(costs, object)
        may_be_rounded = array.dtype == np.float64 and np.abs(array).max(initial=0) >= 2**53
        if may_be_rounded and (array.astype(object) != np.array(costs, object)).any():
            array = np.array(costs, object)
        return array.reshape(len(self), len(self.objectives))

    def __len__(self) -> int:
        return len(self._contents.costs)

    @overload
    def __getitem__(self, index: int) -> Point: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Point, ...]: ...

    def __getitem__(self, index: int | slice) -> Point | tuple[Point, ...]:
        if isinstance(index, slice):
            return tuple(Point(self._contents, number) for number in range(len(self))[index])
        if not -len(self) <= index < len(self):
            raise IndexError(f"There is no point {index}: this {self.status} front has {len(self)}.")
        return Point(self._contents, range(len(self))[index])

    def __iter__(self) -> Iterator[Point]:
        return (Point(self._contents, number) for number in range(len(self)))


def _as_number(amount: Exact) -> int | float:
    return math.inf if amount > sys.float_info.max else reported(amount, amount.denominator == 1)


def _as_given(bound: Exact) -> Exact | float:
    """A float where that means the same bound."""
    if bound.denominator == 1 or not -sys.float_info.max < bound < sys.float_info.max:
        return bound
    return float(bound) if exact(float(bound), "A bound") == bound else bound
