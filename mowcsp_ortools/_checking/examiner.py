"""What one assignment truly is, by the model's own word."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.evaluation import positions_of
from mowcsp_ortools._scaling.freeze import freeze
from mowcsp_ortools._scaling.legend import Costs
from mowcsp_ortools._solving.graph_instance import GraphInstance
from mowcsp_ortools._solving.instance import Instance
from mowcsp_ortools._solving.options import Options
from native_bnb.core.budget import Budget


class Truth(NamedTuple):
    costs: Costs | None
    exact_costs: tuple[Fraction, ...]
    row: list[int]
    broken: str = ""  # what makes it infeasible


class Examiner(Protocol):
    @property
    def instance(self) -> Instance: ...

    def examined(self, assignment: Mapping[Any, Any]) -> Truth:
        """Raises `ModelError` if it is no assignment of this model."""


class ModelExaminer:
    def __init__(self, model: Model, options: Options, budget: Budget) -> None:
        self._model = model._narrowed(model._allowed_positions(options.fixed, options.forbidden), budget)
        self.instance = GraphInstance.of(freeze(self._model, budget))

    def examined(self, assignment: Mapping[Any, Any]) -> Truth:
        result, positions = self._model.evaluate(assignment), positions_of(self._model, assignment)
        hard = [violation.constraint for violation in result.violations if violation.hard]
        broken = "" if result.feasible else str(hard or "a limit of the model")
        return Truth(result.costs, result.exact_costs, [positions[v] for v in self._model.variables], broken)
