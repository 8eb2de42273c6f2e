"""`verify`: an audit of a front, or of any assignments, from the model alone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from mowcsp_ortools._checking.examiner import Examiner, ModelExaminer
from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling.numbers import Number
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._scaling.legend import Costs
from mowcsp_ortools._scaling.question import Wanted, question_for
from mowcsp_ortools._solving.assignments import claims_of
from mowcsp_ortools._solving.options import Assignments, Options
from mowcsp_ortools._solving.supervisor import supervise
from native_bnb.core.budget import Budget, GaveUp, Stopped
from native_bnb.core.dominance import undominated
from native_bnb.core.solutions import Solutions

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

Kind = Literal["invalid", "infeasible", "wrong costs", "out of bounds", "dominated", "missing"]


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong.

    Attributes
    ----------
    kind
        "invalid", "infeasible", "wrong costs", "out of bounds", "dominated" or "missing".
    assignment
        The assignment at fault; None for a missing point.
    counter_example
        The assignment that shows it: a better or a missing one, or else the one at fault.
    costs
        The true costs of the counter-example; None if it is invalid, or no solution of a CpModel.
    message
        The fault in words.
    """

    kind: Kind
    message: str
    assignment: Mapping[Any, Any] | None
    counter_example: Mapping[Any, Any]
    costs: Costs | None


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of `verify`.

    Attributes
    ----------
    status
        "ok", "faulty", or "unknown" if the proof was cut short.
    faults
        A `Fault` for each thing that is wrong.
    """

    status: Literal["ok", "faulty", "unknown"]
    faults: tuple[Fault, ...]

    @property
    def ok(self) -> bool:
        """Whether the assignments are proven to be exactly the front."""
        return self.status == "ok"

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join([f"Verification: {self.status}", *(f"  {f.kind}: {f.message}" for f in self.faults)])


def verify(
    model: Model,
    front_or_assignments: Assignments,
    *,
    l: PerObjective | None = None,
    s: Number | None = None,
    fixed: Mapping[Any, Any] | None = None,
    forbidden: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
    cancel: Event | None = None,
    workers: int | None = None,
) -> Verification:
    """Checks that some plans are feasible, that none is dominated, and that no point is missing.

    Each is evaluated from the model, and CP-SAT then searches for anything that they do not cover, stopping
    after 100 counter-examples.

    Parameters
    ----------
    model
        The model, which is not changed.
    front_or_assignments
        A `Front`, or mappings from variables to values.
    l, s, fixed, forbidden
        The restrictions that the front was solved with, which `front.restrictions` holds.
    time_limit, cancel, workers
        As for `solve`.

    Returns
    -------
    Verification
        The verdict, and each fault with a counter-example.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> result = mo.verify(model, [{"route": "road"}, {"route": "air"}])
    >>> [(fault.kind, fault.costs) for fault in result.faults]
    [('missing', (2, 3))]
    """
    check_model(model)
    means = {"time_limit": time_limit, "cancel": cancel, "workers": workers}
    options = Options.of({"l": l, "s": s, "fixed": fixed, "forbidden": forbidden, **means})
    return _verified(partial(ModelExaminer, model, options), front_or_assignments, options)


def verify_cp_model(
    cp_model: "CpModel",
    objectives: Mapping[str, Any],
    front: Assignments,
    *,
    maximize: Iterable[str] = (),
    l: PerObjective | None = None,
    s: Number | None = None,
    fixed: Mapping[Any, Any] | None = None,
    forbidden: Mapping[Any, Any] | None = None,
    time_limit: float | None = None,
    cancel: Event | None = None,
    workers: int | None = None,
) -> Verification:
    """Does what `verify` does, for a `CpModel`.

    Parameters
    ----------
    cp_model, objectives, maximize
        As for `solve_cp_model`.
    front
        A `Front`, or assignments. One may leave out variables, as long as the others decide its costs.
    l, s, fixed, forbidden
        The restrictions, as for `solve`.
    time_limit, cancel, workers
        As for `solve`.

    Returns
    -------
    Verification
        The verdict, and each fault with a counter-example.
    """
    from mowcsp_ortools._checking.program_examiner import ProgramExaminer

    means = {"time_limit": time_limit, "cancel": cancel, "workers": workers}
    options = Options.of({"l": l, "s": s, "fixed": fixed, "forbidden": forbidden, **means})
    return _verified(partial(ProgramExaminer, cp_model, objectives, maximize, options), front, options)


def _verified(
    new_examiner: Callable[[Budget], Examiner], claims: Assignments, options: Options
) -> Verification:
    from mowcsp_ortools._checking.audit import Audit

    budget = Budget(options.seconds, is_cancelled=options.is_cancelled)
    try:
        examiner = new_examiner(budget)
    except Stopped:
        return Verification("unknown", ())
    auditor = _Auditor(examiner, options.wanted)
    try:
        for assignment, point in budget.polling(claims_of(claims, "The front")):
            auditor.examine(assignment, point)
    except Stopped:
        return auditor.result([], is_finished=False)
    if auditor.query.is_impossible:
        return auditor.result([], is_finished=True)
    audit = Audit(examiner.instance.encoded, auditor.query, auditor.valid().costs, options.resources(budget))
    if (error := supervise(audit, budget)) and not isinstance(error, GaveUp | MemoryError):
        raise error
    return auditor.result(list(audit.uncovered), is_finished=audit.is_finished)


class _Auditor:
    def __init__(self, examiner: Examiner, wanted: Wanted) -> None:
        self._examiner, self._legend = examiner, examiner.instance.legend
        self.query = question_for(self._legend, examiner.instance.own_limits, wanted).query
        self._faults: list[Fault] = []
        self._rows: list[list[int]] = []

    def examine(self, assignment: Mapping[Any, Any], point: Point | None) -> None:
        def report(kind: Kind, message: str, costs: Costs | None) -> None:
            self._faults.append(Fault(kind, message, assignment, assignment, costs))

        try:
            truth = self._examiner.examined(assignment)
        except ModelError as error:
            return report("invalid", str(error), None)
        if point is not None and truth.costs is not None and not self._agrees(point, truth.exact_costs):
            report("wrong costs", f"{brief(assignment)} costs {truth.costs}, not {point.costs}", truth.costs)
        if truth.broken:
            return report("infeasible", f"{brief(assignment)} violates {truth.broken}", truth.costs)
        self._rows.append(truth.row)

    def _agrees(self, point: Point, truth: tuple[Any, ...]) -> bool:
        pairs = zip(point.exact_costs, truth, self._legend.scales, strict=False)
        return len(point.costs) == len(truth) and all(abs(a - b) <= scale.error for a, b, scale in pairs)

    def _feasible(self) -> Solutions:
        values = np.array(self._rows, np.int64).reshape(len(self._rows), len(self._legend.variables))
        return self._examiner.instance.solutions_of(values)

    def valid(self) -> Solutions:
        feasible = self._feasible()
        return feasible.take(self.query.admits(feasible.costs))

    def result(self, uncovered: list[Solutions], *, is_finished: bool) -> Verification:
        faults = (*self._faults, *self._out_of_bounds(), *self._dominated_and_missing(uncovered))
        return Verification("faulty" if faults else "ok" if is_finished else "unknown", faults)

    def _out_of_bounds(self) -> Iterator[Fault]:
        feasible = self._feasible()
        for assignment, costs in self._described(feasible.take(~self.query.admits(feasible.costs))):
            yield Fault("out of bounds", f"{costs} is beyond l or s", assignment, assignment, costs)

    def _dominated_and_missing(self, uncovered: list[Solutions]) -> Iterator[Fault]:
        given = self.valid()
        known = given.joined(*uncovered)
        best, described = np.sort(undominated(known.costs)), self._described(known)
        for row in np.setdiff1d(np.arange(len(given.costs)), best):
            better, costs = described[best[(known.costs[best] <= known.costs[row]).all(axis=1).argmax()]]
            yield Fault(
                "dominated", f"{described[row][1]} is beaten by {costs}", described[row][0], better, costs
            )
        for assignment, costs in (described[row] for row in best[best >= len(given.costs)]):
            yield Fault("missing", f"no point is as good as {costs}", None, assignment, costs)

    def _described(self, solutions: Solutions) -> list[tuple[dict[Any, Any], Costs]]:
        assignments = map(self._legend.assignment, solutions.values.tolist())
        return list(zip(assignments, self._legend.reported(solutions.costs), strict=True))
