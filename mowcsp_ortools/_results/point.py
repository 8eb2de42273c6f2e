"""One trade-off."""

from fractions import Fraction
from typing import Any

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._foreign import reading
from mowcsp_ortools._foreign.tools import tool_of
from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._scaling.legend import Costs
from native_bnb.core.problem import Array


class Point:
    """One trade-off: a cost for each objective, with the plans that reach it. A `Front` holds these.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> point = mo.solve(model)[0]
    >>> point.named_costs, point.assignment, point.proven
    ({'cost': 1, 'risk': 8}, {'route': 'road'}, True)
    """

    __slots__ = ("_contents", "_number")

    def __init__(self, contents: Contents, number: int) -> None:
        self._contents, self._number = contents, number

    @property
    def costs(self) -> Costs:
        """In the user's units and senses: `int` for all-integer objectives, else the nearest `float`."""
        return self._contents.reported_costs[self._number]

    @property
    def named_costs(self) -> dict[str, int | float]:
        """A new mapping from each objective to its cost."""
        return dict(zip(self._contents.legend.objectives.names, self.costs, strict=True))

    @property
    def exact_costs(self) -> tuple[Fraction, ...]:
        """The costs without rounding to floats."""
        scales, costs = self._contents.legend.scales, self._contents.costs[self._number].tolist()
        return tuple(scale.exact(cost) for scale, cost in zip(scales, costs, strict=True))

    @property
    def assignment(self) -> dict[Any, Any]:
        """A new mapping from each variable to its value."""
        return self._contents.legend.assignment(self._rows[0].tolist())

    @property
    def assignments(self) -> tuple[dict[Any, Any], ...]:
        """All the tied assignments that `ties` asked for. The first is `assignment`."""
        return tuple(map(self._contents.legend.assignment, self._rows.tolist()))

    @property
    def proven(self) -> bool:
        """Whether the point is known to be Pareto optimal."""
        return bool(self._contents.proven[self._number])

    def value(self, expression: Any, tie: int = 0) -> int | float:
        """Evaluates a part of your own model at this point, after `solve_cp_model` or `solve_mip`.

        Parameters
        ----------
        expression
            One of the model's variables, or a linear expression of them.
        tie
            Which of `assignments` to use.

        Returns
        -------
        int or float
            Its value.
        """
        legend = self._contents.legend
        if legend.domains is not None:
            raise ModelError(
                "value() is for fronts of solve_cp_model and solve_mip: use point.assignment[variable]."
            )
        row = self._rows[tie]
        if tool_of(expression):
            return reading.value_of(expression, legend, row)
        from mowcsp_ortools._scaling.expressions import value_of

        return value_of(expression, legend.variables, row.tolist())

    @property
    def _rows(self) -> Array:
        starts = self._contents.starts
        return self._contents.values[starts[self._number] : starts[self._number + 1]]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Point):
            return NotImplemented
        return self.exact_costs == other.exact_costs and self.assignments == other.assignments

    def __hash__(self) -> int:
        return hash(self.exact_costs)

    def __repr__(self) -> str:
        return f"Point(costs={self.costs}, assignment={brief(self.assignment)})"
