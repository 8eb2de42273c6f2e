"""CP-SAT's parameters: those that exactness needs, and those that the user may set."""

import re
from collections.abc import Mapping
from typing import Any

from google.protobuf import text_format
from ortools.sat import sat_parameters_pb2
from ortools.sat.python import cp_model

from mowcsp_ortools._errors import ModelError, brief, unknown, warn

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

CORES = {"optimize_with_core": True, "linearization_level": 0}
LISTING: Mapping[str, Any] = {"enumerate_all_solutions": True, "num_workers": 1}
"""With two workers, CP-SAT loses solutions and still says OPTIMAL."""

QUICK_PRESOLVE: Mapping[str, Any] = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
    "find_big_linear_overlap": False,
}

_SAFE_BY_PURPOSE = {
    "limits": "max_time_in_seconds max_deterministic_time max_number_of_conflicts max_memory_in_mb",
    "logging": "name log_search_progress log_subsolver_statistics log_prefix log_to_stdout log_to_response",
    "threads": "num_workers num_search_workers",
    "branching": """search_branching random_seed randomize_search search_random_variable_pool_size
        permute_variable_randomly preferred_variable_order initial_polarity use_phase_saving
        random_polarity_ratio random_branches_ratio use_erwa_heuristic hint_conflict_limit
        use_optimization_hints exploit_integer_lp_solution exploit_all_lp_solution exploit_best_solution
        exploit_relaxation_solution exploit_objective use_dual_scheduling_heuristics""",
    "learning": "restart_period clause_cleanup_period clause_cleanup_lbd_bound use_sat_inprocessing",
    "presolve": """cp_model_presolve max_presolve_iterations cp_model_probing_level cp_model_use_sat_presolve
        probing_deterministic_time_limit presolve_probing_deterministic_time_limit symmetry_level
        find_big_linear_overlap table_compression_level expand_alldiff_constraints
        expand_reservoir_constraints boolean_encoding_level""",
    "relaxation": """linearization_level cut_level max_num_cuts only_add_cuts_at_level_zero add_objective_cut
        add_cg_cuts add_mir_cuts add_zero_half_cuts add_clique_cuts add_rlt_cuts add_lin_max_cuts
        add_lp_constraints_lazily root_lp_iterations max_cut_rounds_at_level_zero""",
    "cores": "optimize_with_core core_minimization_level find_multiple_cores cover_optimization",
    "heuristics": """use_lns use_rins_lns use_lb_relax_lns diversify_lns_params use_feasibility_jump
        use_feasibility_pump num_violation_ls solution_pool_size""",
    "propagation": """use_precedences_in_disjunctive_constraint use_strong_propagation_in_disjunctive
        use_overload_checker_in_cumulative use_timetable_edge_finding_in_cumulative
        use_disjunctive_constraint_in_cumulative use_timetabling_in_no_overlap_2d
        use_energetic_reasoning_in_no_overlap_2d use_area_energetic_reasoning_in_no_overlap_2d
        use_all_different_for_circuit""",
}
SAFE = frozenset(" ".join(_SAFE_BY_PURPOSE.values()).split())
"""These change how a call searches or when it gives up, but not what it may claim. The tests try each."""

_LIMITS = re.compile("^max_(time_in_seconds|deterministic_time|number_of_conflicts):", re.M)


def contrary(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Settings that take another road to the same answer. Most known faults are in presolve."""
    return {**settings, "cp_model_presolve": not settings.get("cp_model_presolve", True)}


def new_solver(suggested: Mapping[str, Any], users: str, required: Mapping[str, Any]) -> cp_model.CpSolver:
    """The user's parameters override the suggested ones; the required ones and the guards override all."""
    solver = cp_model.CpSolver()
    for name, value in {"num_workers": 1, **suggested}.items():
        if isinstance(value, list):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, value)
    if users:
        solver.parameters.merge_text_format(users)
    for name, value in {**required, **GUARDS}.items():
        setattr(solver.parameters, name, value)
    return solver


def limits_calls(users: str) -> bool:
    return bool(_LIMITS.search(users))


def checked(given: Any) -> str:
    """The safe ones of the user's parameters, in CP-SAT's text format. It warns of the others."""
    parameters, unsafe = text_format.Parse(_text_of(given), sat_parameters_pb2.SatParameters()), []
    for field, value in parameters.ListFields():
        if field.name not in SAFE:
            parameters.ClearField(field.name)
            unsafe += [field.name] * (value != GUARDS.get(field.name, field.default_value))
    if unsafe:
        warn(
            f"The CP-SAT parameters {', '.join(unsafe)} are set aside, since they are not known to be safe "
            "for an exact front. Leave them out to silence this."
        )
    if parameters.num_search_workers and not parameters.num_workers:  # its older name
        parameters.num_workers = parameters.num_search_workers
    parameters.ClearField("num_search_workers")
    text = str(text_format.MessageToString(parameters))
    solver = new_solver({}, text, {"log_search_progress": False})
    if solver.solve(cp_model.CpModel()) == cp_model.MODEL_INVALID:
        raise ModelError(f"CP-SAT refuses the parameters: {solver.solution_info()}")
    return text


def _text_of(given: Any) -> str:
    if isinstance(given, cp_model.SatParameters | sat_parameters_pb2.SatParameters):
        return str(given)
    if not isinstance(given, Mapping):
        raise ModelError(
            f"cpsat_parameters is {brief(given)}: give a mapping from names, or a SatParameters."
        )
    parameters = cp_model.SatParameters()
    for name, value in given.items():
        _set(parameters, name, value)
    return str(parameters)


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
