"""The result of every solve."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._files import StrPath
from mowcsp_ortools._modelling.numbers import exact
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results import changes, tables
from mowcsp_ortools._results.contents import Contents, Costs
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.status import Stats, Status
from native_bnb.problem import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_HYPERVOLUME_OBJECTIVES = 31  # moocore's limit


class Front(Sequence[Point]):
    """An immutable, picklable sequence of points in ascending order of costs. Solves make these."""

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

        It is 0 for a complete or infeasible front, and infinite while no point has been found.
        """
        return self._contents.gap

    def to_numpy(self) -> Array:
        """The costs, a row per point: integers if all objectives are, and otherwise floats."""
        costs, integral = self._contents.reported_costs, all(s.integral for s in self._contents.legend.scales)
        try:
            array = np.array(costs, np.int64 if integral else np.float64)
        except OverflowError:
            array = np.array(costs, object)
        return array.reshape(len(self), len(self.objectives))

    def to_pandas(self) -> "pd.DataFrame":
        """A row per assignment, indexed by its point's position: the objectives, then the variables.

        A variable that has an objective's name gets " (variable)" after it.
        """
        return tables.data_frame(self._contents)

    def hypervolume(self, reference: PerObjective) -> float:
        """The volume that the points dominate up to a reference point, given like `l`. From moocore."""
        import moocore

        objectives = self._contents.legend.objectives
        if len(objectives) > _MOST_HYPERVOLUME_OBJECTIVES:
            raise ModelError(
                f"A hypervolume takes at most {_MOST_HYPERVOLUME_OBJECTIVES} objectives, and this front has "
                f"{len(objectives)}: compare fronts by their gap, or on some columns of to_numpy()."
            )
        corner = objectives.spread(reference, "The reference")
        corner = [
            float(exact(c, f"The reference for {brief(n)}"))
            for c, n in zip(corner, objectives.names, strict=True)
        ]
        signs = np.array(objectives.signs)
        points = self.to_numpy().astype(np.float64) * signs
        return float(moocore.hypervolume(points, ref=np.array(corner) * signs)) if len(self) else 0.0

    def plot(self, kind: str = "auto", *, ax: "Axes | None" = None) -> Any:
        """Draws the front with matplotlib, which the "plot" extra installs.

        The kind is "scatter" (two objectives, with `l`, `s` and the unexplored region), "parallel"
        (parallel coordinates) or "pairs" (a scatter plot per pair). "auto" takes the first for two
        objectives and otherwise the second. Returns the axes; for "pairs", an array of them.
        """
        from mowcsp_ortools._plotting.fronts import draw_front

        return draw_front(self, kind, ax)

    def save(self, path: StrPath) -> None:
        """Writes JSON that `read_front` loads exactly, or a table if the name ends in .csv or .tsv."""
        from mowcsp_ortools._formats.fronts import save_front

        save_front(self, path)

    def changes_since(self, earlier: "Front") -> changes.Changes:
        """The points and assignments that this front has kept, lost and gained since an earlier one."""
        if not isinstance(earlier, Front):
            raise ModelError(f"The earlier front is {brief(earlier)}: give a Front.")
        return changes.changes_between(earlier, self)

    def closest_to(self, assignment: Mapping[Any, Any]) -> changes.Switch:
        """The solution that differs from an assignment in the fewest variables. `ties` widens the choice.

        For a CpModel the keys are names, indices or the variables themselves. Unnamed variables of a model
        that was built differently do not count.
        """
        return changes.closest(self, assignment)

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

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Front):
            return NotImplemented
        return (self.status, self.objectives, self[:]) == (other.status, other.objectives, other[:])

    def __hash__(self) -> int:
        return hash((self.status, self.objectives, *self.costs))

    def __repr__(self) -> str:
        return tables.front_text(self)

    def _repr_html_(self) -> str:
        return tables.front_html(self)
