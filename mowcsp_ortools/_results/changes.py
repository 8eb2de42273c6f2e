"""What changed between two fronts, and the least disruptive way onto a new one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.labels import unwrapped
from mowcsp_ortools._results.plans import matched_plan, shared_variables
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.sequence import PointSequence

Assignment = dict[Any, Any]


@dataclass(frozen=True, repr=False)
class Changes:
    """The result of `Front.changes_since`.

    Points are matched by their costs, and assignments by their values, so an assignment can be kept while
    its point is lost. Both comparisons use the objectives and variables that the two fronts share; unnamed
    variables of a CpModel count only if both fronts have all the same variables. Kept and new items are the
    later front's, and lost ones the earlier's.

    Attributes
    ----------
    kept_points, lost_points, new_points
        The points that are in both fronts, only in the earlier one, and only in the later one.
    kept_assignments, lost_assignments, new_assignments
        Likewise for their plans.
    """

    kept_points: tuple[Point, ...]
    lost_points: tuple[Point, ...]
    new_points: tuple[Point, ...]
    kept_assignments: tuple[Assignment, ...]
    lost_assignments: tuple[Assignment, ...]
    new_assignments: tuple[Assignment, ...]

    def __repr__(self) -> str:
        points = self.kept_points, self.lost_points, self.new_points
        assignments = self.kept_assignments, self.lost_assignments, self.new_assignments
        tally = "{} kept, {} lost, {} new"
        return (
            f"Points: {tally.format(*map(len, points))}. Assignments: {tally.format(*map(len, assignments))}."
        )


@dataclass(frozen=True)
class Switch:
    """The result of `Front.closest_to`.

    Attributes
    ----------
    point, assignment
        The point to move to, and the plan to adopt there.
    changed
        The variables that change, with their new values.
    """

    point: Point
    assignment: Assignment
    changed: Assignment


def changes_between(earlier: PointSequence, later: PointSequence) -> Changes:
    names = [name for name in later.objectives if name in earlier.objectives]
    variables = shared_variables(earlier._contents.legend, later._contents.legend)

    def points(front: PointSequence) -> list[tuple[Any, Point]]:
        columns = [front.objectives.index(name) for name in names]
        return [(tuple(map(point.exact_costs.__getitem__, columns)) or object(), point) for point in front]

    def assignments(front: PointSequence) -> list[tuple[Any, Assignment]]:
        return [(tuple(map(a.__getitem__, variables)) or object(), a) for p in front for a in p.assignments]

    return Changes(
        *_sorted_out(points(earlier), points(later)), *_sorted_out(assignments(earlier), assignments(later))
    )


def _sorted_out(
    old: list[tuple[Any, Any]], new: list[tuple[Any, Any]]
) -> tuple[tuple[Any, ...], tuple[Any, ...], tuple[Any, ...]]:
    old_keys, new_keys = {key for key, _ in old}, {key for key, _ in new}
    return (
        tuple(item for key, item in new if key in old_keys),
        tuple(item for key, item in old if key not in new_keys),
        tuple(item for key, item in new if key not in old_keys),
    )


def closest(front: PointSequence, current: Mapping[Any, Any]) -> Switch:
    contents, legend = front._contents, front._contents.legend
    if not isinstance(current := unwrapped(current), Mapping):
        raise ModelError(f"The assignment is {brief(current)}: give a mapping, such as point.assignment.")
    if not len(front):
        raise ModelError(f"This {front.status} front has no point to choose: loosen l, s or the time limit.")
    is_empty, (current, unmatched) = not current, matched_plan(current, legend)
    if not is_empty and not any(name in current for name in legend.variables):
        remedy = " In a rebuilt CpModel only names match, so name the variables." * bool(unmatched)
        raise ModelError(
            f"The assignment names none of the front's variables, {brief(legend.variables)}.{remedy}"
        )
    matches = np.zeros(len(contents.values), np.int64)
    for column, name in enumerate(legend.variables):
        if name in current and legend.domains is None:
            matches += contents.values[:, column] == current[name]
        elif name in current and legend.domains and current[name] in legend.domains[column]:
            matches += contents.values[:, column] == legend.domains[column].index(current[name])
    row = int(matches.argmax())
    assignment = legend.assignment(contents.values[row].tolist())
    changed = {
        name: value
        for name, value in assignment.items()
        if name not in unmatched and (name not in current or current[name] != value)
    }
    return Switch(front[int(np.searchsorted(contents.starts, row, "right")) - 1], assignment, changed)
