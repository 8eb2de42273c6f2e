"""Users' parameters: the safe ones reach CP-SAT and leave fronts and ties exact, and the others stay away."""

import itertools

import pytest
from ortools.sat import sat_parameters_pb2
from ortools.sat.python import cp_model

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.parameters import SAFE
from tests.support.cases import pareto
from tests.support.models import dense_model

FIELDS = sat_parameters_pb2.SatParameters.DESCRIPTOR.fields_by_name
LENGTHS, DUES, HORIZON = (2, 1, 3), (2, 5, 4), 7


def shop():
    """Jobs on a machine, and interchangeable extras, some of them free: presolve would drop ties."""
    model = cp_model.CpModel()
    starts = [model.new_int_var(0, HORIZON - n, f"start{k}") for k, n in enumerate(LENGTHS)]
    jobs = [model.new_fixed_size_interval_var(s, n, "") for s, n in zip(starts, LENGTHS, strict=True)]
    extras = [model.new_int_var(0, 2, f"extra{k}") for k in range(4)]
    model.add_no_overlap(jobs)
    model.add_cumulative(jobs, [1, 2, 1], 2)
    model.add_all_different(starts)
    model.add(2 * extras[0] + 2 * extras[1] + extras[2] - extras[3] + starts[1] >= 6)
    late = model.new_int_var(-9, 9, "")
    model.add_max_equality(late, [s + n - due for s, n, due in zip(starts, LENGTHS, DUES, strict=True)])
    return model, {"waiting": sum(starts), "late": late, "extras": extras[0] + extras[1]}


def shop_ties():
    reached = {}
    for row in itertools.product(*(range(HORIZON - n + 1) for n in LENGTHS), *[range(3)] * 4):
        starts, (a, b, c, d) = row[:3], row[3:]
        busy = [s + t for s, n in zip(starts, LENGTHS, strict=True) for t in range(n)]
        if len(set(busy)) == len(busy) and 2 * a + 2 * b + c - d + starts[1] >= 6:
            late = max(s + n - due for s, n, due in zip(starts, LENGTHS, DUES, strict=True))
            reached.setdefault((sum(starts), late, a + b), []).append(row)
    return {point: reached[point] for point in pareto(reached)}


TIES = shop_ties()


def assert_exact_with(parameters):
    front = mo.solve_cp_model(*shop(), ties=True, workers=1, cpsat_parameters=parameters)
    found = {p.costs: sorted(tuple(a.values())[:7] for a in p.assignments) for p in front}
    assert (front.status, found) == ("complete", TIES), parameters


def other_values(name):
    field = FIELDS[name]
    if field.enum_type:
        return [value.name for value in field.enum_type.values]
    if name.startswith("max_") and field.default_value >= 10_000:  # a limit that is not reached
        return [5000]
    return {bool: [not field.default_value], int: [1, 2], float: [0.5], str: ["text"]}[
        type(field.default_value)
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", sorted(SAFE))
def test_a_safe_parameter_keeps_every_point_and_tie(name):
    for value, workers in itertools.product(other_values(name), (1, 3)):
        besides = {} if name == "num_search_workers" else {"num_workers": workers}
        assert_exact_with({"cp_model_presolve": True, "symmetry_level": 2, **besides, name: value})


@pytest.mark.parametrize(
    "unsafe",
    [
        {"keep_all_feasible_solutions_in_presolve": True, "fill_tightened_domains_in_response": True},
        {"interleave_search": True},
        {"subsolvers": ["max_lp", "core"]},
        {"use_probing_search": True},
        {"relative_gap_limit": 0.5, "stop_after_first_solution": True, "repair_hint": True},
    ],
)
def test_the_others_are_set_aside_with_a_warning_that_names_them(unsafe):
    with pytest.warns(UserWarning, match="set aside") as caught:
        assert_exact_with({**unsafe, "num_workers": 2, "cp_model_presolve": True})
    (message,) = (str(warning.message) for warning in caught)
    assert all(name in message for name in unsafe)
    assert "num_workers" not in message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [cp_model.SatParameters, sat_parameters_pb2.SatParameters])
def test_both_kinds_of_message_reach_the_solver(monkeypatch, kind):
    given, seen, real = kind(), set(), cp_model.CpSolver.solve
    given.num_search_workers, given.linearization_level, given.absolute_gap_limit = 2, 0, 0
    given.keep_all_feasible_solutions_in_presolve = False  # CP-SAT would take this as a wish to lose ties

    def solve(solver, *arguments):
        seen.add((solver.parameters.num_workers, solver.parameters.linearization_level))
        return real(solver, *arguments)

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve)
    assert_exact_with(given)
    assert seen == {(2, 0), (1, 0)}  # ties are listed on one thread


def test_a_limit_that_a_call_reaches_leaves_the_front_partial():
    front = mo.solve(dense_model(9, 3, 2), backend="cpsat", cpsat_parameters={"max_time_in_seconds": 1e-6})
    assert front.status == "partial"
