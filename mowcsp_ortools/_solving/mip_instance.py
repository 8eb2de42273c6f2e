"""A linear program that is solved in floating point, as the instance of a solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from mowcsp_ortools._mip.covering import Covering
from mowcsp_ortools._mip.oracle import ScaledProgram
from mowcsp_ortools._mip.stages import Stage, Staged, stages_of
from mowcsp_ortools._modelling.numbers import Exact, is_number
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.preferences import (
    Nearest,
    Preference,
    aims_of,
    excesses,
    is_by_range,
    preferred_row,
)
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._solving.assignments import assignments_of
from mowcsp_ortools._solving.instance import Instance, Solve
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Begin, Candidate, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart, warm_start_seconds


@dataclass(frozen=True, eq=False)
class MipInstance:
    program: ScaledProgram
    legend: Legend
    lacks_tolerance: Array  # by objective, whether the user has left it to us
    stages: tuple[Stage, ...] = ()  # if one point is wanted
    own_limits: dict[int, Exact] = field(default_factory=dict)
    tie_variables = None
    has_components = has_coarse_goals = False

    def candidate(self, query: Query, start: WarmStart) -> Candidate:
        reason = "the program cannot be solved in integers alone"
        backend = "scip" if self.program.matrix.is_integer.any() else "glop"
        begin: Begin = partial(Covering, self.program, self.lacks_tolerance, query, start)
        if self.stages:
            return Candidate(
                Staged.name, reason, partial(Staged, self.program, self.stages, query, start), 0, backend
            )
        return Candidate(Covering.name, reason, begin, 0, backend)

    def preferred(self, preference: Preference, query: Query, start: WarmStart, solve: Solve) -> Snapshot:
        """Only a target that is out of reach has a nearest point that a few calls can find."""
        if not (isinstance(preference, Nearest) and is_by_range(preference)):
            snapshot = solve(replace(self, stages=stages_of(preference, self.legend)), query, start)
            found = snapshot.solutions
            if not (isinstance(preference, Nearest) and snapshot.finished and len(found.costs)):
                return snapshot
            aims = aims_of(preference, self.legend, found.costs)
            noisy = (found.costs[0] + snapshot.tolerance).tolist()
            if max(excesses(aims, noisy)) >= -min(excesses(aims, noisy)):
                return snapshot
            start = WarmStart.of(found)
        snapshot = solve(self, query, start)
        found = snapshot.solutions
        rows = np.array(
            [preferred_row(preference, self.legend, found.costs)] if len(found.costs) else [], np.int64
        )
        bounds = found.costs[:0] if snapshot.finished else 0 * query.limits[None]
        return replace(
            snapshot, solutions=found.take(rows), bounds=bounds, proven=np.zeros(len(rows), np.bool_)
        )

    def rows_from(self, warm_start: Any) -> Array:
        """A value that is missing is NaN."""
        keys = self.legend.variables
        if isinstance(warm_start, Front) and (old := warm_start._contents.legend).domains is None:
            values = warm_start._contents.values
            padded = np.column_stack([values, np.full(len(values), np.nan)])
            return padded[:, [old.columns.get(key, -1) for key in keys]]
        rows = [list(map(partial(_number, own), keys)) for own in assignments_of(warm_start, "warm_start")]
        return np.array(rows, float).reshape(len(rows), len(keys))

    def solutions_of(self, values: Array) -> Solutions:
        return self.program.solutions(values.astype(float))

    def fitted(self, start: WarmStart, query: Query, budget: Budget) -> WarmStart:
        affordable = warm_start_seconds(budget, start.reusable, 1) / (
            1e-4 + 3e-8 * len(self.program.matrix.entries)
        )
        guesses = start.guesses[:: 1 + int(len(start.guesses) / affordable)]
        return replace(start, solutions=start.solutions.joined(self.solutions_of(guesses)), guesses=guesses)

    def essence(self) -> list[Array]:
        return [*self.program.matrix, self.program.steps, self.program.zeros]

    def change_since(self, earlier: Instance) -> None:
        """Its earlier solutions come back as guesses."""

    def _is_for_exact_fronts(self, *arguments: object) -> NoReturn:
        raise AssertionError("a program in floating point has its own methods, and no checkpoint")

    saved_as = with_weighted_sum = encoded = _is_for_exact_fronts


def _number(assignment: Mapping[Any, Any], key: Any) -> float:
    return float(assignment[key]) if is_number(assignment.get(key)) else np.nan
