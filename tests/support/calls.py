"""Makes CP-SAT's calls go wrong."""

import itertools

from ortools.sat.python import cp_model


def intercept(monkeypatch, replacement):
    """Routes each call through `replacement(number, solver, solve)`."""
    real, numbers = cp_model.CpSolver.solve, itertools.count()

    def solve(solver, *arguments):
        return replacement(next(numbers), solver, lambda: real(solver, *arguments))

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve)


def deny(solver, solve):
    solve()
    return cp_model.INFEASIBLE
