"""`alternatives`: plans within the bounds that differ from each other as much as they can."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from mowcsp_ortools._asking.setting import Plan, QuestionOptions, Setting, counting
from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.numbers import check_integer
from mowcsp_ortools._results.tables import aligned, counted, number_text, printable
from mowcsp_ortools._scaling.legend import Costs
from native_bnb.core.problem import Array, Problem
from native_bnb.core.run import Snapshot

_MOST_CHANGES = 3  # that a line shows


class Alternatives(list[dict[Any, Any]]):
    """The result of `alternatives`: a list of assignments.

    Attributes
    ----------
    costs
        Those of each assignment.
    distances
        For each one after the first, in how many variables it differs from the nearest before it.
    proven
        False if the time ran out first. More plans, or more different ones, may then exist.
    """

    costs: list[Costs]
    distances: list[int]
    proven: bool
    _objectives: tuple[str, ...]

    def __repr__(self) -> str:
        if not self:
            return "No plan meets the restrictions."
        caveat = "" if self.proven else " (the time ran out, so more different ones may exist)"
        rows = [["", *self._objectives, "distance"]]
        for number, (costs, distance) in enumerate(zip(self.costs, ["", *self.distances], strict=False)):
            rows.append([str(number), *map(number_text, costs), str(distance)])
        notes = ["changes from plan 0", *map(self._changes, self)]
        lines = (
            f"{line}  {printable(note)}".rstrip()
            for line, note in zip(aligned(rows).split("\n"), notes, strict=False)
        )
        title = f"{counted(len(self), 'plan')}{caveat}. The distance is to the nearest plan above."
        return "\n".join([title, *lines])

    def _changes(self, plan: dict[Any, Any]) -> str:
        changes = [f"{name}: {value}" for name, value in plan.items() if value != self[0].get(name)]
        rest = len(changes) - _MOST_CHANGES
        return ", ".join(changes[:_MOST_CHANGES]) + f" and {rest:,} more" * (rest > 0)


def alternatives(
    model: Model, k: int, *, start: Plan | None = None, **options: Unpack[QuestionOptions]
) -> Alternatives:
    """Finds up to `k` plans within the bounds `l` and `s`, each as different as can be from those before it.

    Each next plan is as far as can be from the nearest earlier one, by the number of variables that differ.
    The objectives count only through the bounds, so give `l` to keep the plans good.

    Parameters
    ----------
    model
        It is not changed.
    k
        The most plans wanted.
    start
        The first plan: a `Point`, or a value for every variable. It must be feasible and within the bounds.
    **options
        `l`, `s`, `fixed`, `forbidden`, `time_limit`, `cancel`, `backend` and `workers`, as for `solve`.

    Returns
    -------
    Alternatives
        A list of assignments. It is shorter than `k` if there are no more, or if the time ran out.

    Raises
    ------
    TimeoutError
        If the time ran out, or it was cancelled, before any plan was found.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> list(mo.alternatives(model, 5, start={"route": "road"}, l={"cost": 5}))
    [{'route': 'road'}, {'route': 'rail'}]
    """
    check_integer("k", k, 1, "a positive integer")
    setting = Setting(model, options)
    problem = setting.bounded_part()
    rows = _first(setting, problem) if start is None else _checked(model, setting, start)
    is_proven = True
    while 0 < len(rows) < k:
        snapshot = _farthest(setting, problem, rows, setting.budget.remaining / (k - len(rows)))
        is_proven &= snapshot.finished
        if not len(snapshot.solutions.costs):
            break
        rows = np.vstack([rows, snapshot.solutions.values[snapshot.solutions.costs[:, -1].argmin()]])
    result = Alternatives(map(setting.legend.assignment, rows.tolist()))
    result.costs = setting.legend.reported(setting.problem.evaluate(rows)[0])
    result.distances = [int((rows[:n] != rows[n]).sum(axis=1).min()) for n in range(1, len(rows))]
    result.proven = is_proven
    result._objectives = setting.legend.objectives.names
    return result


def _first(setting: Setting, problem: Problem) -> Array:
    snapshot = setting.any_solution(problem, np.zeros((0, problem.n), problem.value_type))
    if not snapshot.finished and not len(snapshot.solutions.costs):
        raise TimeoutError(f"No plan within the restrictions was found, because {snapshot.reason}.")
    return snapshot.solutions.values[:1].astype(problem.value_type)


def _checked(model: Model, setting: Setting, start: Plan) -> Array:
    row = setting.row_of(start, "The start")
    if len(setting.admitted(row[None]).costs):
        return row[None]
    result = model.evaluate(setting.legend.assignment(row.tolist()))
    if withdrawn := np.flatnonzero(setting.is_withdrawn[setting.firsts + row]).tolist():
        fault = (
            f"gives {brief(setting.legend.variables[withdrawn[0]])} a value that fixed or forbidden withdraws"
        )
    elif broken := [violation.constraint for violation in result.violations if violation.hard]:
        fault = f"violates {brief(broken[0])}"
    else:
        fault = (
            f"costs {dict(zip(model.objectives, result.costs, strict=True))}, which is beyond l, s or a limit"
        )
    raise ModelError(f"The start {fault}: mend it with what_if, or leave start out.")


def _farthest(setting: Setting, problem: Problem, rows: Array, seconds: float) -> Snapshot:
    """It takes more than its share of the time only if it has found nothing by then."""
    agrees = np.zeros((len(rows), len(setting.is_withdrawn)), np.bool_)
    np.put_along_axis(agrees, setting.firsts + rows, True, axis=1)
    # The earlier plans stay solutions, so that the search can move away from one.
    wider, query = counting(problem, setting.query, agrees, problem.n)
    while True:
        snapshot = setting.ask(wider, query, rows, seconds)
        new = snapshot.solutions.where(snapshot.solutions.costs[:, -1] < problem.n)
        if len(new.costs) or not setting.is_worth_going_on(snapshot):
            return replace(snapshot, solutions=new)
        seconds = math.inf
