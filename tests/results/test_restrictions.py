"""A front keeps the restrictions under which it was solved."""

import pickle
from fractions import Fraction
from pathlib import Path

import cpmpy
import numpy as np
import openpyxl
import pulp
from ortools.sat.python import cp_model

import mowcsp_ortools as mo

RESTRICTIONS = {
    "l": {"cost": Fraction(10, 3), "risk": 4.1},
    "s": 6,
    "fixed": {("site", 1): (0, "a")},
    "forbidden": {"mode": [None, 2]},
}


def small_model():
    model = mo.Model(["cost", "risk"])
    model.add_variable(("site", 1), [(0, "a"), (1, "b")])
    model.add_variable("mode", [None, 1, 2, 3])
    model.add_costs(["mode"], {"cost": [0, 1, 2, 3], "risk": [3, 2, 1, 0]})
    return model


def kept_by(front, folder):
    front.save(folder / "front.json")
    assert mo.read_front(folder / "front.json").restrictions == front.restrictions
    assert pickle.loads(pickle.dumps(front)).restrictions == front.restrictions
    return front.restrictions


def test_they_are_the_options_that_verify_needs(tmp_path):
    front = mo.solve(small_model(), **RESTRICTIONS)
    assert kept_by(front, tmp_path) == RESTRICTIONS
    assert mo.verify(small_model(), front, **front.restrictions).status == "ok"
    assert front.within({"risk": 0}, 9).restrictions == RESTRICTIONS | {
        "l": {"cost": Fraction(10, 3), "risk": 0}
    }
    assert mo.solve(small_model()).restrictions == {}
    assert mo.solve(small_model(), s=0).restrictions == {"s": 0}


def test_a_frozen_file_keeps_them_and_earlier_versions_have_none():
    frozen = Path(__file__).parents[1] / "frozen"
    assert mo.read_front(frozen / "front-v3-restricted.json").restrictions == RESTRICTIONS
    assert mo.read_front(frozen / "front-v2.json").restrictions == {}


def test_a_tuple_can_be_one_forbidden_value_and_a_workbook_states_it(tmp_path):
    front = mo.solve(small_model(), forbidden={("site", 1): (0, "a")})
    assert front.restrictions == {"forbidden": {("site", 1): [(0, "a")]}}
    front.save(tmp_path / "front.xlsx")
    *_, (claim,), (restriction,) = openpyxl.load_workbook(tmp_path / "front.xlsx")["Status"].values
    assert claim == "These are all the best trade-offs under the restrictions below."
    assert restriction == "Variable ('site', 1) may not be (0, 'a')."


def test_a_cp_models_variables_go_by_name_or_index(tmp_path):
    model = cp_model.CpModel()
    on, amount = model.new_bool_var("on"), model.new_int_var(0, 5, "")
    options = {"fixed": {~on: np.True_}, "forbidden": {amount: np.arange(2)}}
    front = mo.solve_cp_model(model, {"a": amount + on}, **options)
    assert kept_by(front, tmp_path) == {"fixed": {"on": 0}, "forbidden": {1: [0, 1]}}


def test_other_tools_variables_go_by_name(tmp_path):
    x = cpmpy.intvar(0, 5, name="x")
    front = mo.solve_cp_model(cpmpy.Model(x >= 1), {"a": x}, forbidden={x: 1})
    assert kept_by(front, tmp_path) == {"forbidden": {"x": [1]}}
    problem = pulp.LpProblem()
    y = problem.add_variable("y", 0, 5)
    problem += y >= 1
    assert kept_by(mo.solve_mip(problem, {"a": y}, fixed={y: 2.5}), tmp_path) == {"fixed": {"y": 2.5}}
