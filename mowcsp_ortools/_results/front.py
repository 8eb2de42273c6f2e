"""The result of every solve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._files.atomic import StrPath
from mowcsp_ortools._modelling.numbers import exact
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results import changes, tables
from mowcsp_ortools._results.files import save_front
from mowcsp_ortools._results.sequence import PointSequence

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_HYPERVOLUME_OBJECTIVES = 31  # moocore's limit


class Front(PointSequence):
    """An immutable, picklable sequence of points in ascending order of costs. Solves make these."""

    __slots__ = ()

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
        from mowcsp_ortools._results.plots import draw_front

        return draw_front(self, kind, ax)

    def save(self, path: StrPath) -> None:
        """Writes JSON that `read_front` loads exactly, or a table if the name ends in .csv or .tsv."""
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
