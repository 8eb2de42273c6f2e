"""Bounds that a model's constraints put on its variables, where the declared ones are loose."""

from concurrent.futures import ThreadPoolExecutor, wait

from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat import parameters
from native_bnb.core.budget import Budget

_PRESOLVE_ONLY = {
    "stop_after_presolve": True,
    "fill_tightened_domains_in_response": True,
    "keep_all_feasible_solutions_in_presolve": True,  # or the bounds would hold for only some solutions
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}


def tighten(model: cp_model.CpModel, variables: set[int], budget: Budget) -> None:
    """Narrows these variables' domains in place, to bounds that every solution keeps to."""
    solver = parameters.new_solver({}, "", _PRESOLVE_ONLY)
    with ThreadPoolExecutor(1, "mowcsp-presolve") as executor:  # so that this thread hears Ctrl-C
        call = executor.submit(solver.solve, model)
        try:
            while not wait([call], 0.02).done:
                budget.check()
        finally:
            while not wait([call], 0.002).done:
                solver.stop_search()
    if call.result() == cp_model.INFEASIBLE:
        return  # the solve will say so, with a second opinion
    for index, tightened in enumerate(solver.response_proto.tightened_variables):
        if index in variables:
            domain, ends = model.proto.variables[index].domain, list(tightened.domain)
            narrow = cp_model.Domain.from_flat_intervals(list(domain)).intersection_with(
                cp_model.Domain(ends[0], ends[-1])
            )
            domain.clear()
            domain.extend(narrow.flattened_intervals())
