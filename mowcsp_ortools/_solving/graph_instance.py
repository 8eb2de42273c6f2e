"""A `Model` as the instance of a solve."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mowcsp_ortools._modelling.domains import Domain
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._scaling.freeze import Frozen
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._solving.assignments import positions_from
from mowcsp_ortools._solving.instance import Instance
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart
from native_bnb.presolve.graph import component_labels
from native_bnb.presolve.rewriting import merged
from native_bnb.reuse.change import NO_POSITION, ProblemChange, change_between
from native_bnb.reuse.repair import with_repaired_guesses

if TYPE_CHECKING:
    from mowcsp_ortools._cpsat.program import Program

_BITS_WITHOUT_HELPERS = 20  # of assignments, in the releases that wrote checkpoints of version 2


@dataclass(frozen=True, eq=False)
class GraphInstance:
    problem: Problem
    domains: tuple[Domain, ...]
    legend: Legend
    own_limits: dict[int, Exact]
    tie_variables = None

    @classmethod
    def of(cls, frozen: Frozen) -> "GraphInstance":
        return cls(frozen.problem, frozen.domains, frozen.legend, frozen.limits)

    def with_weighted_sum(self, weights: Array) -> "GraphInstance":
        matrix = np.column_stack([np.eye(self.problem.m, dtype=np.int64), weights])
        return replace(self, problem=self.problem.recombined(matrix))

    @property
    def has_components(self) -> bool:
        return bool(component_labels(self.problem).any())

    @property
    def has_coarse_goals(self) -> bool:
        return bool(self.problem.peaks) and self.problem.log_assignments <= _BITS_WITHOUT_HELPERS

    def saved_as(self, backend: str) -> str:
        return backend

    def rows_from(self, warm_start: Any) -> Array:
        return positions_from(warm_start, self.domains)

    def solutions_of(self, values: Array) -> Solutions:
        values = values.astype(self.problem.value_type, copy=False)
        costs, feasible = self.problem.evaluate(values)
        return Solutions(costs, values).take(feasible)

    def change_since(self, earlier: Instance) -> ProblemChange | None:
        if not isinstance(earlier, GraphInstance) or earlier.legend.variables != self.legend.variables:
            return None
        sources = {
            variable: np.array([old.positions.get(value, NO_POSITION) for value in new.values])
            for variable, (old, new) in enumerate(zip(earlier.domains, self.domains, strict=True))
            if old.values != new.values
        }
        return change_between(earlier.problem, self.problem, sources)

    def essence(self) -> list[Array]:
        return replace(self.problem, tables=merged(self.problem.tables)).arrays

    def fitted(self, start: WarmStart, query: Query, budget: Budget) -> WarmStart:
        return with_repaired_guesses(self.problem, start, budget)

    def encoded(self, budget: Budget) -> "Program":
        from mowcsp_ortools._cpsat.encoding import Encoder

        return Encoder(self.problem, budget).program()
