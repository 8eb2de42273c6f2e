"""The result of every solve."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._files.atomic import StrPath
from mowcsp_ortools._modelling.numbers import Number, check_integer, exact
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results import changes, selection, tables
from mowcsp_ortools._results.exports import save_front
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.preferences import Preference, preferred_row
from mowcsp_ortools._results.sequence import PointSequence

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_HYPERVOLUME_OBJECTIVES = 31  # moocore's limit


class Front(PointSequence):
    """The result of a solve: an immutable, picklable sequence of points in ascending order of costs.

    Its `status` says what has been proven about them.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> front = mo.solve(model)
    >>> print(front.status, front.costs)
    complete [(1, 8), (2, 3), (9, 1)]
    >>> front[1].assignment
    {'route': 'rail'}
    """

    __slots__ = ()

    def within(self, l: PerObjective | None = None, s: Number | None = None) -> "Front":
        """Keeps the points that also meet some bounds, without solving again.

        Parameters
        ----------
        l
            The worst acceptable value of each objective, as for `solve`.
        s
            The largest acceptable sum of all objectives.

        Returns
        -------
        Front
            What solving with these bounds too would give. An approximate front becomes "partial" if a point
            that goes may have stood in for one within them.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost", "risk"])
        >>> model.add_variable("route", ["road", "rail", "air"])
        >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
        >>> front = mo.solve(model)
        >>> front.within(l={"cost": 5}).costs
        [(1, 8), (2, 3)]
        """
        return Front(*selection.within(self, l, s))

    def best(self, preference: Preference) -> Point:
        """Chooses one point, without solving again.

        Parameters
        ----------
        preference
            A `Lexicographic`, a `WeightedSum` or a `Nearest`.

        Returns
        -------
        Point
            The one that solving with `prefer=preference` would give.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost", "risk"])
        >>> model.add_variable("route", ["road", "rail", "air"])
        >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
        >>> front = mo.solve(model)
        >>> front.best(mo.Lexicographic(["risk"])).costs
        (9, 1)
        """
        return self[preferred_row(preference, self._contents.legend, self._some_costs("a best one"))]

    def knee(self) -> Point:
        """Chooses the most balanced point.

        Returns
        -------
        Point
            The one with the least sum of distances from the ideal, each as a share of its objective's range.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost", "risk"])
        >>> model.add_variable("route", ["road", "rail", "air"])
        >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
        >>> front = mo.solve(model)
        >>> front.knee().costs
        (2, 3)
        """
        return self[selection.knee_row(self._some_costs("a knee"))]

    def representatives(self, k: int) -> list[Point]:
        """Chooses a few points that lie far apart, and so stand for the rest.

        With objectives scaled by their ranges, no point is more than twice as far from its nearest
        representative as the best choice of `k` would leave some point.

        Parameters
        ----------
        k
            The most points wanted.

        Returns
        -------
        list of Point
            In the front's order. The knee is among them.
        """
        check_integer("k", k, 1, "a positive integer")
        return [self[row] for row in selection.representative_rows(self._contents.costs, int(k))]

    def to_pandas(self) -> "pd.DataFrame":
        """Makes a table of the points with their plans.

        Returns
        -------
        pandas.DataFrame
            A row per assignment, indexed by its point's position. The columns are the objectives and then the
            variables. A variable that has an objective's name gets " (variable)" after it.
        """
        return tables.data_frame(self._contents)

    def hypervolume(self, reference: PerObjective) -> float:
        """Measures the quality of the front as one number, with moocore.

        Parameters
        ----------
        reference
            A point that is worse than those of interest, given like `l`.

        Returns
        -------
        float
            The volume between the points and the reference. More is better.
        """
        import moocore

        objectives = self._contents.legend.objectives
        if len(objectives) > _MOST_HYPERVOLUME_OBJECTIVES:
            raise ModelError(
                f"A hypervolume takes at most {_MOST_HYPERVOLUME_OBJECTIVES} objectives, and this front has "
                f"{len(objectives)}: compare fronts by their gap, or on some columns of to_numpy()."
            )
        corner = objectives.spread(reference, "The reference")
        corner = [
            exact(c, f"The reference for {brief(n)}") for c, n in zip(corner, objectives.names, strict=True)
        ]
        if not len(self):
            return 0.0
        # Measured from the reference before they become floats, so that large costs keep their differences.
        offsets = []
        for scale, edge, column in zip(
            self._contents.legend.scales, corner, self._contents.costs.T, strict=True
        ):
            whole, rest = divmod(scale.position(edge), 1)
            offsets.append(((column.astype(object) - whole).astype(float) - float(rest)) * float(scale.unit))
        return float(moocore.hypervolume(np.column_stack(offsets), ref=np.zeros(len(corner))))

    def plot(self, kind: str = "auto", *, ax: "Axes | None" = None) -> Any:
        """Draws the front with matplotlib, which the "plot" extra installs.

        Parameters
        ----------
        kind
            "scatter" for two objectives, with `l`, `s` and the unexplored region; "parallel" for parallel
            coordinates; or "pairs" for a scatter plot per pair. "auto" takes the first for two objectives,
            and otherwise the second.
        ax
            The axes to draw on. By default, those of a new figure.

        Returns
        -------
        Axes
            For "pairs", an array of them.
        """
        from mowcsp_ortools._results.plots import draw_front

        return draw_front(self, kind, ax)

    def save(self, path: StrPath) -> None:
        """Writes the front to a file.

        Parameters
        ----------
        path
            Its suffix says what is written: a table for .csv, .tsv and .xlsx; for .html a page to choose
            from, which needs the "plot" extra; and otherwise JSON that `read_front` loads exactly.
        """
        save_front(self, path)

    def changes_since(self, earlier: "Front") -> changes.Changes:
        """Compares this front with an earlier one.

        Parameters
        ----------
        earlier
            The front of the problem before it changed.

        Returns
        -------
        Changes
            The points and assignments that were kept, lost and gained.
        """
        if not isinstance(earlier, Front):
            raise ModelError(f"The earlier front is {brief(earlier)}: give a Front.")
        return changes.changes_between(earlier, self)

    def closest_to(self, assignment: Mapping[Any, Any]) -> changes.Switch:
        """Finds the front's plan that differs from a given one in the fewest variables.

        Solving with `ties` widens the choice.

        Parameters
        ----------
        assignment
            A mapping from variables to values. For a CpModel the keys are names, indices or the variables
            themselves. Unnamed variables of a model that was built differently do not count.

        Returns
        -------
        Switch
            The point, its plan, and the values that change.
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
