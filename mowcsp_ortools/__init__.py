"""Exact Pareto fronts of multi-objective weighted CSPs and CP-SAT models.

The names in `__all__` are the public interface. Everything else, `native_bnb` included, may change.
"""

from mowcsp_ortools._ahead import over_scenarios, over_time
from mowcsp_ortools._asking.alternatives import Alternatives, alternatives
from mowcsp_ortools._asking.possibilities import PossibleValues, possible_values
from mowcsp_ortools._asking.what_if import Outcome, what_if
from mowcsp_ortools._checking.comparison import Comparison, compare
from mowcsp_ortools._checking.conflicts import Conflict, explain
from mowcsp_ortools._checking.verification import Fault, Verification, verify, verify_cp_model
from mowcsp_ortools._cpsat.export import CpSatExport
from mowcsp_ortools._errors import CheckpointError, FormatError, ModelError, RoundingWarning
from mowcsp_ortools._formats.reading import read, read_front, write
from mowcsp_ortools._generators import random_graph, random_model, random_sequence
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.evaluation import Evaluation, Violation
from mowcsp_ortools._plotting.api import plot_fronts, plot_solution
from mowcsp_ortools._results.changes import Changes, Switch
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.point import Point
from mowcsp_ortools._results.preferences import Lexicographic, Nearest, WeightedSum
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._solving.api import Session, solve, solve_cp_model, solve_mip
from mowcsp_ortools._solving.errors import Interrupted, SolveError
from mowcsp_ortools._solving.kernels import warm_up

__version__ = "0.1.0"

__all__ = [
    "Alternatives",
    "Changes",
    "CheckpointError",
    "Comparison",
    "Conflict",
    "Constraint",
    "CpSatExport",
    "Evaluation",
    "Fault",
    "FormatError",
    "Front",
    "Interrupted",
    "Lexicographic",
    "Model",
    "ModelError",
    "Nearest",
    "Outcome",
    "Point",
    "PossibleValues",
    "RoundingWarning",
    "Session",
    "SolveError",
    "Stats",
    "Status",
    "Switch",
    "Verification",
    "Violation",
    "WeightedSum",
    "alternatives",
    "compare",
    "explain",
    "over_scenarios",
    "over_time",
    "plot_fronts",
    "plot_solution",
    "possible_values",
    "random_graph",
    "random_model",
    "random_sequence",
    "read",
    "read_front",
    "solve",
    "solve_cp_model",
    "solve_mip",
    "verify",
    "verify_cp_model",
    "warm_up",
    "what_if",
    "write",
]
