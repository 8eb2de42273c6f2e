"""What one assignment costs, worked out in exact arithmetic from the model itself."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.constraints import Constraint, Entry
from mowcsp_ortools._modelling.forms import Weights
from mowcsp_ortools._modelling.labels import unwrapped
from mowcsp_ortools._modelling.network import CostNetwork
from mowcsp_ortools._modelling.numbers import reported
from mowcsp_ortools._modelling.rules import WorstRule


@dataclass(frozen=True)
class Violation:
    """A constraint that forbids a plan or charges it.

    Attributes
    ----------
    constraint
        Its handle.
    costs
        What it adds to each objective.
    hard
        Whether it forbids the plan.
    """

    constraint: Constraint
    costs: tuple[int | float, ...]
    hard: bool


@dataclass(frozen=True)
class Evaluation:
    """The result of `Model.evaluate`.

    Attributes
    ----------
    costs, exact_costs
        One for each objective: as a point reports them, and as fractions.
    feasible
        Whether the plan meets all hard constraints and the model's limits.
    violations
        A `Violation` for each constraint that forbids the plan or charges it.
    """

    costs: tuple[int | float, ...]
    exact_costs: tuple[Fraction, ...]
    feasible: bool
    violations: tuple[Violation, ...]


def positions_of(model: CostNetwork, assignment: Mapping[Any, Any]) -> dict[Hashable, int]:
    if not isinstance(assignment := unwrapped(assignment), Mapping):
        raise ModelError(f"The assignment is {brief(assignment)}: give a mapping from variables to values.")
    positions = {name: model._domain(name).position(value) for name, value in assignment.items()}
    if missing := [name for name in model._domains if name not in positions]:
        raise ModelError(f"The assignment has no value for {brief(missing)}: give one to every variable.")
    return positions


def evaluate(model: CostNetwork, assignment: Mapping[Any, Any]) -> Evaluation:
    positions, m = positions_of(model, assignment), len(model.objectives)
    denominators = {row for entry in model._entries.values() for row in entry.form.denominators()}
    integral = [all(row[h] == 1 for row in denominators) for h in range(m)]
    totals, violations = [Fraction(0)] * m, []
    for constraint, entry in model._entries.items():
        cell = tuple(positions[name] for name in constraint.scope)
        for culprit, costs, hard in _charges(constraint, entry, cell, m):
            if hard or any(costs):
                totals = [total + cost for total, cost in zip(totals, costs, strict=True)]
                violations.append(Violation(culprit, tuple(map(reported, costs, integral)), hard))
    signs = model._objectives.signs
    within_limits = all(signs[h] * totals[h] <= signs[h] * worst for h, worst in model._limits.items())
    feasible = within_limits and not any(violation.hard for violation in violations)
    return Evaluation(tuple(map(reported, totals, integral)), tuple(totals), feasible, tuple(violations))


def _charges(
    constraint: Constraint, entry: Entry, cell: tuple[int, ...], m: int
) -> Iterator[tuple[Constraint, Weights, bool]]:
    """The worst of some scenarios is charged to the constraints of that scenario."""
    rule, form = entry
    if not (isinstance(rule, WorstRule) and form.cases):
        yield constraint, *form.charge(cell, m)
        return
    number, costs = form.cases.worst(cell)
    for (kind, name, places, _), cost in zip(rule.scenarios.members[number], costs, strict=True):
        culprit = Constraint(kind, tuple(constraint.scope[place] for place in places), name)
        yield culprit, tuple(cost * factor for factor in rule.factors), False
