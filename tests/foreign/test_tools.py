"""What is particular to each modelling tool, and to files."""

import itertools
import subprocess
import sys

import cpmpy
import pulp
import pyomo.environ as pyo
import pytest
from ortools.math_opt.python import mathopt
from pyomo.gdp import Disjunction

import mowcsp_ortools as mo
from tests.support.linear_programs import TOOLS, Program, in_mathopt, in_pulp, in_pyomo

TRADE = Program(
    {"x": (0, 3, True), "y": (0, 2, True)}, [(-9, {"x": 1, "y": 2}, 4)], {"a": {"x": 1, "": 5}, "b": {"y": 1}}
)
MOST_OF_BOTH = [(5, 2), (7, 1), (8, 0)]


@pytest.mark.parametrize("tool", TOOLS)
def test_points_give_the_values_of_the_tools_expressions(tool):
    model, objectives, x = tool(TRADE)
    front = mo.solve_mip(model, objectives, maximize=["a", "b"])
    assert [repr(front[1].value(own)) for own in (x["x"], 2 * x["y"] - 1, 0.25 * x["x"], 7)] == [
        "2",
        "1",
        "0.5",
        "7",
    ]
    stranger = tool(Program({"other": (0, 1, True)}))[2]["other"]
    with pytest.raises(mo.ModelError, match="'other' was not in the model"):
        front[0].value(stranger)


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objectives": None}, "has no objective"),
        ({"objectives": ["a"]}, "give a mapping"),
        ({"objectives": {"a": "x"}}, "'a' is not a linear expression"),
        ({"maximize": ["c"]}, "Unknown objective 'c'"),
        ({"fixed": {"xx": 1}}, "did you mean 'x'"),
        ({"fixed": {"x": 1.5}}, "'x' cannot be 1.5: it is an integer from 0 to 3"),
        ({"backend": "reference"}, "leave backend out"),
    ],
)
def test_bad_arguments_are_named(tool, change, message):
    model, objectives, _ = tool(TRADE)
    with pytest.raises(mo.ModelError, match=message):
        mo.solve_mip(model, **{"objectives": objectives, **change})


@pytest.mark.parametrize("tool", TOOLS)
def test_a_variable_of_another_model_is_refused(tool):
    with pytest.raises(
        mo.ModelError, match=r"'x', a variable of another model|Two different variables are named 'x'"
    ):
        mo.solve_mip(tool(TRADE)[0], tool(TRADE)[1])


def test_mathopt_has_its_own_objectives_and_unnamed_variables():
    model = mathopt.Model()
    x = [model.add_integer_variable(lb=0, ub=2, name=name) for name in ("", "twin", "twin")]
    model.add_linear_constraint(sum(x) == 2)
    model.maximize(x[0])
    second = model.add_auxiliary_objective(priority=1, name="rest", is_maximize=True)
    second.add_linear(x[1] + 2 * x[2])
    front = mo.solve_mip(model)
    assert (front.objectives, front.costs) == (("o1", "rest"), [(0, 4), (1, 2), (2, 0)])
    assert (front[1].assignment, front[1].value(second)) == ({0: 1, 1: 0, 2: 1}, 2)
    assert mo.solve_mip(model, maximize={"rest": False}).costs == [(2, 0)]


def test_mathopts_other_constraints_are_refused():
    model, objectives, x = in_mathopt(TRADE)
    with pytest.raises(mo.ModelError, match="'area' is not a linear"):
        mo.solve_mip(model, {"area": x["x"] * x["y"]})
    model.add_quadratic_constraint(x["x"] * x["y"] <= 1, name="small")
    with pytest.raises(mo.ModelError, match="quadratic constraints, such as 'small'"):
        mo.solve_mip(model, objectives)


def test_pulp_has_one_objective_of_its_own_and_refuses_ordered_sets():
    model, objectives, x = in_pulp(TRADE)
    model.sense = pulp.LpMaximize
    model += objectives["a"] + objectives["b"], "both"
    assert mo.solve_mip(model)[0].named_costs == {"both": 8}
    model.sos1["one"] = {x["x"]: 1, x["y"]: 2}
    with pytest.raises(mo.ModelError, match="SOS constraints, such as 'one'"):
        mo.solve_mip(model)


def test_pyomos_objectives_count_if_active_or_if_none_is():
    model, objectives, _ = in_pyomo(TRADE)
    model.a = pyo.Objective(expr=objectives["a"], sense=pyo.maximize)
    model.b = pyo.Objective(expr=objectives["b"], sense=pyo.maximize)
    assert mo.solve_mip(model).costs == MOST_OF_BOTH
    model.a.deactivate()
    with pytest.warns(UserWarning, match="Only the objective 'b' is active"):
        assert mo.solve_mip(model).costs == [(2,)]
    assert mo.solve_mip(model, {"first": model.a, "second": model.b}).costs == MOST_OF_BOTH
    model.b.deactivate()
    assert mo.solve_mip(model).costs == MOST_OF_BOTH


def test_pyomos_blocks_parameters_and_fixed_variables_count_as_they_stand():
    model, objectives, x = in_pyomo(TRADE)
    model.most = pyo.Param(initialize=9, mutable=True)
    model.part = pyo.Block([0, 1])
    model.part[0].rate = pyo.Var(initialize=0.5)
    model.part[0].rate.fix()
    model.part[0].cap = pyo.Constraint(expr=model.part[0].rate * x["x"] <= model.most)
    model.part[1].never = pyo.Constraint(expr=x["x"] <= -1)
    model.part[1].deactivate()
    model.most = 1
    front = mo.solve_mip(model, objectives, maximize=["a", "b"])
    assert (front.costs, front[1].assignment) == (MOST_OF_BOTH[:2], {"x": 2, "y": 1, "part[0].rate": 0.5})
    assert x["x"].value is None


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x * m.y <= 1), "constraint 'odd' is not a linear"),
        (lambda m: pyo.SOSConstraint(rule=lambda _: [m.x, m.y], sos=1), "SOSConstraint 'odd'"),
        (lambda m: Disjunction(expr=[[m.x <= 0], [m.y <= 0]]), "Disjunct.* 'odd"),
        (lambda m: pyo.Var(domain=pyo.Set(initialize=[1, 5, 6])), "domain of 'odd'"),
    ],
)
def test_pyomos_other_components_are_refused(part, message):
    model, objectives, _ = in_pyomo(TRADE)
    model.odd = part(model)
    with pytest.raises(mo.ModelError, match=message):
        mo.solve_mip(model, objectives)


def test_pyomos_disjunctions_work_once_they_are_transformed():
    model, objectives, x = in_pyomo(TRADE)
    model.either = Disjunction(expr=[[x["x"] <= 0], [x["y"] <= 0]])
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert mo.solve_mip(model, objectives, maximize=["a", "b"]).costs == MOST_OF_BOTH[::2]


def test_cpmpy_takes_global_constraints_and_objectives_that_are_not_linear():
    x = cpmpy.intvar(0, 4, shape=3, name="x")
    is_low = cpmpy.boolvar(name="low")
    model = cpmpy.Model(cpmpy.AllDifferent(x), is_low == (x[0] < 2))
    objectives = {"peak": cpmpy.max(x) + 3 * ~is_low, "gain": x[0] * x[1] - 1}
    points = {(max(p) + 3 * (p[0] >= 2), p[0] * p[1] - 1) for p in itertools.permutations(range(5), 3)}
    truth = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points))
    front = mo.solve_cp_model(model, objectives, maximize=["gain"])
    assert front.costs == truth == [tuple(map(point.value, objectives.values())) for point in front]
    assert set(front[0].assignment) == {"x[0]", "x[1]", "x[2]", "low"}
    assert front[0].value(x).tolist() == [front[0].assignment[own.name] for own in x]
    last = front[-1].value(x).tolist()
    assert front[-1].value(cpmpy.cpm_array([5, 6, 7, 8, 9])[x[0]] + abs(x[1] - 9)) == 14 + last[0] - last[1]
    assert (front[-1].value(cpmpy.AllDifferent(x) & (x[0] >= 0)), x[0].value()) == (1, None)
    options = {"fixed": {~is_low: 1, "x[1]": 0}, "ties": True, "ties_over": x[:1], "warm_start": front}
    fixed = mo.solve_cp_model(model, objectives, maximize=["gain"], **options)
    assert (fixed.costs, len(fixed[0].assignments)) == ([(5, -1)], 1)
    with pytest.raises(mo.ModelError, match="goes to solve_cp_model"):
        mo.solve_mip(model, objectives)


def test_files_are_solved_alone_or_together(tmp_path):
    rows = "Subject To\n r: x + 2 y <= 4\n t: total - 0.5 x = 0\nBounds\n x <= 3\nGenerals\n x y\nEnd\n"
    for name, sum_ in (("a", "2 total + 5"), ("b", "y")):
        (tmp_path / f"{name}.lp").write_text(f"Maximize\n {name}: {sum_}\n{rows}")
    front = mo.solve_mip([tmp_path / "a.lp", tmp_path / "b.lp"])
    assert (front.costs, front[2].assignment) == (MOST_OF_BOTH, {"total": 1.5, "x": 3, "y": 0})
    assert mo.solve_mip(str(tmp_path / "a.lp"), maximize={"a": False}).costs == [(5,)]
    with pytest.raises(mo.ModelError, match="A file has its own objectives"):
        mo.solve_mip(tmp_path / "a.lp", {"a": 1})
    with pytest.raises(mo.FormatError, match="no LP or MPS file"):
        mo.solve_mip(tmp_path / "a.csv")


def test_no_tool_is_imported_until_one_of_its_models_arrives(tmp_path):
    (tmp_path / "a.lp").write_text("Minimize\n a: x\nSubject To\n x + y >= 0.5\n x - y >= 0\nEnd\n")
    tools = "{'pulp', 'pyomo', 'cpmpy', 'highspy'} & set(sys.modules)"
    code = f"import sys, mowcsp_ortools as mo; print(mo.solve_mip('a.lp').costs, {tools})"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (result.stdout, result.stderr) == ("[(0.25,)] set()\n", "")
