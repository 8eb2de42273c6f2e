"""A user's CpModel as the subject of a solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.enumerator import CpSatRun, Start
from mowcsp_ortools._cpsat.program import NO_VALUE, Program
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._results.contents import Legend
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._solving.attempts import Attempt, Context, nothing_found, watched
from mowcsp_ortools._solving.warm_start import assignments_of
from native_bnb.problem import Array
from native_bnb.query import Query, Solutions


@dataclass(frozen=True, eq=False)
class CpSubject:
    program: Program
    legend: Legend
    own_limits: dict[int, Exact] = field(default_factory=dict)

    def rows_from(self, warm_start: Any) -> Array:
        keys = self.legend.variables
        if isinstance(warm_start, Front) and warm_start._contents.legend.domains is None:
            old, values = warm_start._contents.legend.variables, warm_start._contents.values
            columns = {key: column for column, key in enumerate(old)}
            padded = np.column_stack([values.astype(np.int64), np.full(len(values), NO_VALUE)])
            return padded[:, [columns.get(key, len(old)) for key in keys]]
        rows = [self._row(assignment) for assignment in assignments_of(warm_start, "warm_start")]
        return np.array(rows, np.int64).reshape(len(rows), len(keys))

    def _row(self, assignment: Mapping[Any, Any]) -> list[int]:
        """Keys are names, indices or the variables themselves."""
        usable = {
            k: v for k, v in assignment.items() if isinstance(v, int | np.integer) and abs(int(v)) < 2**62
        }
        given = {key.index if hasattr(key, "model_proto") else key: int(v) for key, v in usable.items()}
        return [given.get(key, given.get(index, NO_VALUE)) for index, key in enumerate(self.legend.variables)]

    def with_weighted_sum(self, weights: Array) -> "CpSubject":
        return replace(self, program=self.program.with_weighted_sum(weights))

    def attempt(self, query: Query, start: Array, context: Context) -> Attempt:
        blank = nothing_found(self.legend, finished=False).solutions
        nothing = Solutions(np.zeros((0, len(query.limits)), np.int64), blank.values)
        users = parameters.checked(context.options.cpsat_parameters)
        run = CpSatRun(lambda stop: self.program, query, Start(nothing, start), context.resources, users)
        return replace(watched("cpsat", run, context), reused=run.confirmed)
