"""Variables of CpModels in tables, plans and `ties_over`."""

import csv

import numpy as np
import pandas as pd
import pytest
from ortools.sat.python import cp_model

import mowcsp_ortools as mo

HOURS = [[3, 4, 3], [2, 2, 4], [3, 2, 2]]  # by job and machine


def shop(machines=(0, 1, 2), load_name=""):
    """The machines' loads come first, so a shop without a machine has other variables at the same indices."""
    model = cp_model.CpModel()
    loads = [model.new_int_var(0, 20, load_name) for _ in machines]
    on = {(j, k): model.new_bool_var(f"job{j}_on{k}") for j in range(3) for k in machines}
    for j in range(3):
        model.add_exactly_one(on[j, k] for k in machines)
    for k, load in zip(machines, loads, strict=True):
        model.add(load == sum(HOURS[j][k] * on[j, k] for j in range(3)))
    makespan = model.new_int_var(0, 20, "makespan")
    model.add_max_equality(makespan, loads)
    return model, {"makespan": makespan, "cost": sum((k + 1) * v for (_, k), v in on.items())}, on, loads


def solved(*arguments, **options):
    return mo.solve_cp_model(*shop(*arguments)[:2], ties=True, **options)


def named(assignment):
    return {name: value for name, value in assignment.items() if isinstance(name, str)}


def test_no_two_columns_share_a_name(tmp_path):
    model = cp_model.CpModel()
    names = ["x", "x (variable)", "", "2", "point", "=a", "'=a"]
    x, *_ = (model.new_int_var(k, k, name) for k, name in enumerate(names))
    front = mo.solve_cp_model(model, {"x": x + 9})
    table = front.to_pandas()
    assert list(table.columns) == ["x", "x (variable 2)", "x (variable)", 2, "2", "point", "=a", "'=a"]
    assert table.sort_values(["x", "point"]).reset_index().iloc[0].tolist() == [0, 9, *range(7)]
    front.save(tmp_path / "front.csv")
    header = next(csv.reader((tmp_path / "front.csv").read_text().splitlines()))
    assert header == [
        "x",
        "x (variable 2)",
        "x (variable)",
        "2",
        "2 (variable)",
        "point",
        "'=a",
        "'=a (variable)",
    ]


@pytest.mark.parametrize("load_name", ["", "load"])
@pytest.mark.parametrize(("before", "after"), [((0, 1, 2), (1, 2)), ((1, 2), (0, 1, 2)), ((0, 1), (1, 2))])
def test_unnamed_variables_of_a_rebuilt_model_do_not_count(before, after, load_name):
    old, new = solved(before, load_name), solved(after, load_name)
    for plan in (plan for point in old for plan in point.assignments):
        switch = new.closest_to(plan)
        assert switch.assignment == new.closest_to(named(plan)).assignment
        assert switch.changed == named(switch.changed)


def test_changes_compare_unnamed_variables_only_within_one_layout():
    def front(hidden, *more):
        model = cp_model.CpModel()
        model.new_int_var(hidden, hidden, "")
        x, *_ = (model.new_bool_var(name) for name in ("x", *more))
        return mo.solve_cp_model(model, {"x": x})

    assert len(front(1, "y").changes_since(front(2)).kept_assignments) == 1
    assert len(front(1).changes_since(front(2)).kept_assignments) == 0


def test_a_plan_may_be_keyed_by_variables_of_this_model_or_an_earlier_one():
    model, objectives, on, loads = shop()
    front, smaller = mo.solve_cp_model(model, objectives, ties=True), solved((1, 2))
    for point in front:
        plan = {variable: point.value(variable) for variable in on.values()}
        assert front.closest_to(plan).assignment == point.assignment
        assert front.closest_to({~v: 1 - value for v, value in plan.items()}).assignment == point.assignment
        by_loads = front.closest_to({load: point.value(load) for load in loads}).assignment
        assert [by_loads[k] for k in range(3)] == list(map(point.value, loads))
        by_names = smaller.closest_to({v.name: value for v, value in plan.items()})
        assert smaller.closest_to(plan | dict.fromkeys(loads, 4)).assignment == by_names.assignment
    with pytest.raises(mo.ModelError, match="name the variables"):
        smaller.closest_to(dict.fromkeys(loads, 4))


@pytest.mark.parametrize(
    "arrange",
    [
        pd.Series,
        lambda on: pd.Series(on).unstack(),
        lambda on: pd.Series({key: v for key, v in on.items() if key != (0, 0)}).unstack(),
        lambda on: pd.Series(on).unstack().to_numpy(),
        lambda on: [[on[j, k] for k in range(3)] for j in range(3)],
        lambda on: {j: {k: on[j, k] for k in range(3)} for j in range(3)},
        lambda on: ([pd.Series(on), None, 0] for _ in range(2)),
    ],
)
def test_ties_over_takes_any_arrangement_of_variables(arrange):
    model, _, on, _ = shop()
    front = mo.solve_cp_model(model, {"nothing": 0}, ties=True, ties_over=arrange(on))
    assert len(front[0].assignments) == 27


@pytest.mark.parametrize("wrong", [np.arange(3), ["job0_on0"], "job0_on0", pd.DataFrame([[1, 2]])])
def test_ties_over_refuses_what_holds_no_variables(wrong):
    with pytest.raises(mo.ModelError, match="ties_over"):
        solved(ties_over=wrong)


def test_a_clone_takes_the_variables_of_its_original():
    model, objectives, on, loads = shop()
    clone = model.clone()
    clone.add(on[0, 0] == 0)
    clone.new_bool_var("extra")
    objectives["load"] = loads[0]
    front = mo.solve_cp_model(clone, objectives, ties=True, ties_over=on)
    model.add(on[0, 0] == 0)
    assert front.costs == mo.solve_cp_model(model, objectives).costs
    assert {point.value(on[0, 0]) for point in front} == {0}
    with pytest.raises(mo.ModelError, match=r"later.*another model"):
        mo.solve_cp_model(clone, {"later": model.new_bool_var("later")})
    with pytest.raises(mo.ModelError, match="another model"):
        mo.solve_cp_model(shop((1, 2))[0], objectives)
