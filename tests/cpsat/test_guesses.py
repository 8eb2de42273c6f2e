"""Earlier plans for a CpModel: kept where they are feasible, and repaired where not."""

import pytest

import mowcsp_ortools as mo
from tests.support.programs import assert_feasible, knapsack_program, shop_program
from tests.support.stopping import stopped_after


@pytest.mark.parametrize("backend", ["auto", "cpsat", "native"])
def test_a_feasible_warm_start_is_kept_however_short_the_time(backend):
    model, objectives = knapsack_program(60, 2)
    overfull, light = ({f"item{k}": int(k < count) for k in range(60)} for count in (60, 5))
    front = mo.solve_cp_model(model, objectives, backend=backend, warm_start=[overfull, light], time_limit=0)
    assert [{name: point.assignment[name] for name in light} for point in front] == [light]


def test_a_session_repairs_plans_with_few_changes():
    session, (model, objectives) = mo.Session(backend="cpsat", workers=1), knapsack_program(16, 2)
    before = session.solve_cp_model(model, objectives)
    banned = next(k for k in range(16) if all(point.assignment[f"item{k}"] for point in before))
    model.add(model.get_bool_var_from_proto_index(banned) == 0)
    with stopped_after(0):
        repaired = session.solve_cp_model(model, objectives)
    assert repaired.stats.reused >= len(repaired) > 0
    for point in repaired:
        assert_feasible(model, point)
        taken = [[p.assignment[f"item{k}"] for k in range(16) if k != banned] for p in (point, *before)]
        assert taken[0] in taken[1:]
    assert session.solve_cp_model(model, objectives).costs == mo.solve_cp_model(model, objectives).costs


def test_a_schedule_is_repaired_too():
    session, (model, objectives) = mo.Session(workers=1), shop_program(5)
    session.solve_cp_model(model, objectives)
    for index in range(5):
        model.add(model.get_int_var_from_proto_index(index) >= 1)
    front = session.solve_cp_model(model, objectives)
    assert (front.costs, front.stats.reused > 0) == (mo.solve_cp_model(model, objectives).costs, True)
