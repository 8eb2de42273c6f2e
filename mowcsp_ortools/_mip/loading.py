"""A program in one of OR-Tools' solvers, and what a call changes in it."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from mowcsp_ortools._errors import ModelError
from mowcsp_ortools._mip.matrix import Matrix
from native_bnb.core.problem import Array

_MOST_ROWS = 16  # that earlier calls have left in a solver


class Effort(Enum):
    """SCIP's own settings suit a single hard call. With most of ours they take five times as long."""

    BRISK = auto()
    WITHOUT_CUTS = auto()
    FULL = auto()


@dataclass(frozen=True, eq=False)
class Call:
    """Vectors have a last entry for one more variable, which is free if `spare` gives its lower bound."""

    objective: Array
    rows: Array  # (k, n + 1) beside the program's own
    uppers: Array
    spare: float | None = None
    pattern: Array | None = None  # values, at which the integers are held
    is_relaxed: bool = False  # whether the integers may be fractions
    effort: Effort = Effort.BRISK
    is_strict: bool = False
    gap: float = 0.0
    cutoff: float = math.inf
    seconds: float = math.inf


def message_of(matrix: Matrix) -> Any:
    """Of the relaxation, without an objective."""
    model = linear_solver_pb2.MPModelProto()
    for lower, upper in [*matrix.bounds.T.tolist(), (0, 0)]:
        model.variable.add(lower_bound=lower, upper_bound=upper)
    starts = matrix.rows.searchsorted(np.arange(matrix.sides.shape[1] + 1)).tolist()
    columns = matrix.columns.tolist()
    entries = matrix.entries.tolist()
    for (first, end), (lower, upper) in zip(pairwise(starts), matrix.sides.T.tolist(), strict=True):
        model.constraint.add(
            var_index=columns[first:end], coefficient=entries[first:end], lower_bound=lower, upper_bound=upper
        )
    return model


class Loaded:
    """A solver with the program in it. GLOP keeps its basis, so a call like the last one takes few steps."""

    def __init__(self, name: str, matrix: Matrix, message: Any) -> None:
        self.solver = pywraplp.Solver.CreateSolver(name)
        if fault := self.solver.LoadModelFromProto(message):
            raise ModelError(f"OR-Tools refuses this program: {fault}")
        self._matrix = matrix
        self._variables = self.solver.variables()
        self._bounds = np.pad(matrix.bounds, ((0, 0), (0, 1)))
        self._objective = np.zeros(len(self._variables))
        self._rows: dict[bytes, Any] = {}

    @property
    def is_cluttered(self) -> bool:
        return len(self._rows) > _MOST_ROWS

    def require_integers(self) -> None:
        for column in np.flatnonzero(self._matrix.is_integer).tolist():
            self._variables[column].SetInteger(True)

    def aim(self, call: Call) -> list[Any]:
        """Returns the call's rows."""
        matrix = self._matrix
        bounds = (
            matrix.bounds
            if call.pattern is None
            else np.where(matrix.is_integer, call.pattern, matrix.bounds)
        )
        bounds = np.column_stack([bounds, (0, 0) if call.spare is None else (call.spare, math.inf)])
        for column in np.flatnonzero((bounds != self._bounds).any(axis=0)).tolist():
            self._variables[column].SetBounds(*bounds[:, column].tolist())
        self._set(self.solver.Objective(), call.objective, call.objective != self._objective)
        self._bounds = bounds
        self._objective = call.objective
        for row in self._rows.values():
            row.SetUb(math.inf)
        if call.cutoff < math.inf:
            self._limit(call.objective, call.cutoff)
        return list(map(self._limit, call.rows, call.uppers.tolist()))

    def _limit(self, entries: Array, upper: float) -> Any:
        if (row := self._rows.get(entries.tobytes())) is None:
            row = self._rows[entries.tobytes()] = self.solver.RowConstraint(-math.inf, math.inf, "")
            self._set(row, entries, entries != 0)
        row.SetUb(min(row.ub(), float(upper)))
        return row

    def _set(self, total: Any, entries: Array, is_new: Array) -> None:
        for column, entry in zip(np.flatnonzero(is_new).tolist(), entries[is_new].tolist(), strict=True):
            total.SetCoefficient(self._variables[column], entry)
