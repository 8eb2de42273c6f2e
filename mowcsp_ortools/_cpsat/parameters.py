"""CP-SAT's parameters: those that exactness needs, and those that the user may set."""

import re
from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model

from mowcsp_ortools._errors import ModelError, brief, unknown

GUARDS: Mapping[str, Any] = {
    # Presolve loses optima of rows whose coefficients add up past 2^31 (or-tools issue 5293).
    "presolve_inclusion_work_limit": 0,
    # The default gap lets a suboptimal solution pass as OPTIMAL.
    "absolute_gap_limit": 0.0,
    "relative_gap_limit": 0.0,
    # CP-SAT's own handler swallows Ctrl-C, and aborts the process when the solve is in a thread.
    "catch_sigint_signal": False,
    # It can abort the process (or-tools issue 5025).
    "repair_hint": False,
}

LISTING: Mapping[str, Any] = {"enumerate_all_solutions": True, "num_workers": 1}
"""With two workers, CP-SAT loses solutions and still says OPTIMAL."""

_MUST_KEEP_DEFAULT = re.compile(
    "enumerate_all_solutions|fix_variables_to_their_hinted_value|instantiate_all_variables|subsolver_params"
    "|disable_constraint_expansion|use_optional_variables|use_lns_only|use_ls_only|stop_after_.*|debug_.*"
)
_LIMITS = re.compile(
    "^max_(time_in_seconds|deterministic_time|number_of_conflicts|num_deterministic_batches):", re.M
)


def contrary(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Settings that take another road to the same answer. Most known faults are in presolve."""
    return {**settings, "cp_model_presolve": not settings.get("cp_model_presolve", True)}


def new_solver(suggested: Mapping[str, Any], users: str, required: Mapping[str, Any]) -> cp_model.CpSolver:
    """The user's parameters override the suggested ones; the required ones and the guards override all."""
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, **suggested}.items():
        setattr(solver.parameters, name, value)
    if users:
        solver.parameters.merge_text_format(users)
    for name, value in {**required, **GUARDS}.items():
        setattr(solver.parameters, name, value)
    return solver


def limits_calls(users: str) -> bool:
    return bool(_LIMITS.search(users))


def checked(given: Any) -> str:
    """The user's parameters in CP-SAT's text format, from a mapping or a SatParameters."""
    if given is None:
        return ""
    parameters, defaults = cp_model.SatParameters(), cp_model.SatParameters()
    if isinstance(given, cp_model.SatParameters):
        parameters.copy_from(given)
    elif isinstance(given, Mapping):
        for name, value in given.items():
            _set(parameters, name, value)
    else:
        raise ModelError(
            f"cpsat_parameters is {brief(given)}: give a mapping from names, or a SatParameters."
        )
    for name in re.findall(r"^\w+", str(parameters), re.M):
        value = getattr(parameters, name)
        if value != GUARDS.get(
            name, getattr(defaults, name) if _MUST_KEEP_DEFAULT.fullmatch(name) else value
        ):
            raise ModelError(
                f"The CP-SAT parameter {name!r} would break the front's exactness: leave it out."
            )
    text = re.sub("^num_search_workers:", "num_workers:", str(parameters), flags=re.M)  # its older name
    solver = new_solver({}, text, {"log_search_progress": False})
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise ModelError(f"CP-SAT refuses the parameters: {solver.solution_info()}")
    return text


def _set(parameters: cp_model.SatParameters, name: Any, value: Any) -> None:
    names = [
        n for n in dir(parameters) if n.islower() and n[0] != "_" and not callable(getattr(parameters, n))
    ]
    if name not in names:
        raise unknown("CP-SAT parameter", name, names)
    try:
        current = getattr(parameters, name)
        if hasattr(current, "extend") and not isinstance(value, str):
            current.extend(value)
        elif hasattr(current, "__members__"):
            setattr(
                parameters,
                name,
                current.__members__[value] if isinstance(value, str) else type(current)(value),
            )
        else:
            setattr(parameters, name, value)
    except (TypeError, ValueError, KeyError, AttributeError):
        raise ModelError(f"The CP-SAT parameter {name!r} cannot be {brief(value)}: check its type.") from None
