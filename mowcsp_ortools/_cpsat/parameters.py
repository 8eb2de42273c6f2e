"""CP-SAT's parameters: those that exactness needs, and those that the user may set."""

from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model

GUARDS: Mapping[str, Any] = {
    # Presolve loses optima of rows whose coefficients add up past 2^31 (or-tools issue 5293).
    "presolve_inclusion_work_limit": 0,
    # The default gap lets a suboptimal solution pass as OPTIMAL.
    "absolute_gap_limit": 0.0,
    "relative_gap_limit": 0.0,
    # CP-SAT's own handler swallows Ctrl-C, and aborts the process when the solve is in a thread.
    "catch_sigint_signal": False,
}

LISTING: Mapping[str, Any] = {"enumerate_all_solutions": True, "num_workers": 1}
"""With two workers, CP-SAT loses solutions and still says OPTIMAL."""


def contrary(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Settings that take another road to the same answer. Most known faults are in presolve."""
    return {**settings, "cp_model_presolve": not settings.get("cp_model_presolve", True)}


def new_solver(*settings: Mapping[str, Any]) -> cp_model.CpSolver:
    """Later settings override earlier ones, and the guards override all."""
    solver = cp_model.CpSolver()
    for mapping in ({"num_workers": 1}, *settings, GUARDS):
        for name, value in mapping.items():
            setattr(solver.parameters, name, value)
    return solver
