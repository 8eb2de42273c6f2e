"""Plans as MIP solvers write them."""

import itertools
import json
from pathlib import Path

import pytest

MODEL = """Minimize
 gain: 6 a + 5 van[1,2] + 2 c
Subject To
 4 a + 3 van[1,2] + 2 c <= 9
Bounds
 c <= 2
Generals
 c
Binaries
 a van[1,2]
End
"""
CPLEX = """<?xml version = "1.0"?>
<CPLEXSolution version="1.2">
 <linearConstraints><constraint name="a" index="0" slack="2"/></linearConstraints>
 <variables>
  {}<variable name="van[1&#44;2]" index="1" value="0.99999999970000002"/>
  <variable index="2" value='2' name="c"/>
 </variables>
</CPLEXSolution>
"""
HIGHS = "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 9\n"
GLPK = """Problem:    yard
Status:     INTEGER OPTIMAL

   No.   Row name        Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 c                           7                           9

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 a            *              0             0             1
     2 van[1,2]
                    *              1             0             1
     3 c            *              2             0             2

End of output
"""
PRETTY = """Columns
    Index Status        Lower        Upper       Primal         Dual  Type        Name
        0                   0            1           -0               Integer     a
        1                   0            1            1               Integer     van[1,2]
        2                   0            2            2               Integer     c
Rows
    Index Status        Lower        Upper       Primal         Dual  Name
        0                -inf            9            7               c
"""
PLANS = {
    "table.csv": 'variable,value\na,-0.0\n"van[1,2]",0.9999999997\nc,2.00\n',
    "annotated.csv": "Remarks;Value;Variable\nchecked;\u22120,0;a\n;1,00;van[1,2]\n;\uff12;c\n",
    "object.json": '{"a": -1e-12, "van[1,2]": 1.0000000002, "c": 2}',
    "gurobi.sol": "# Objective value = 9\na -0\nvan[1,2] 1\nc 2.0000000000000004e+00\n",
    "bare.sol": "van[1,2] 1\nc 2",
    "cplex.sol": CPLEX.format('<variable name="a" index="0" value="-0"/>'),
    "docplex.sol": CPLEX.format(""),
    "scip.sol": "solution status: optimal\nobjective value:  9\nvan[1,2]   1 \t(obj:5)\nc   2 \t(obj:2)\n",
    "miplib.sol": "=obj= 9\n\nvan[1,2] 1\nc 2\n",
    "highs.sol": HIGHS + "# Columns 3\na 0\nvan[1,2] 1\nc 2\n# Rows 1\nc 7\n\n# Dual solution values\nNone\n",
    "highs-sparse.sol": HIGHS + "# Columns -2\nvan[1,2] 1 1\nc 2 2\n",
    "highs-pretty.sol": PRETTY,
    "cbc.txt": "Optimal - objective value 9.00000000\n      1 van[1,2]     1     5\n**    2 c     2     2\n",
    "cbc-rows.sol": "Optimal - objective value 9\n 0 c 7 0\n 0 a 0 6\n 1 van[1,2] 1 5\n 2 c 2 2\n",
    "glpk.sol": GLPK,
    "xpress.slx": "* Names escaped using: @\nNAME yard\n  C a  0\n  C van@5B1,2@5D  1\n  C c  2\nENDATA\n",
}


def front_from(mowcsp, name, text):
    Path("model.lp").write_text(MODEL)
    Path(name).write_text(text)
    result = mowcsp(f"solve model.lp --maximize gain --from-plan {name} --backend reference --format json")
    assert "Warning" not in result.stderr
    return [tuple(point["costs"]) for point in json.loads(result.stdout)["points"]]


def enumerated(plan):
    points = {
        (6 * a + 5 * b + 2 * c, sum(old not in (None, new) for old, new in zip(plan, (a, b, c), strict=True)))
        for a, b, c in itertools.product(range(2), range(2), range(3))
        if 4 * a + 3 * b + 2 * c <= 9
    }
    return sorted(p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points))


@pytest.mark.parametrize("name", PLANS)
def test_each_solvers_file_gives_the_same_plan(mowcsp, name):
    assert front_from(mowcsp, name, PLANS[name]) == enumerated((0, 1, 2))


@pytest.mark.parametrize(
    ("name", "text", "plan"),
    [
        ("plan.sol", "objective value: 0\n", (0, 0, 0)),
        ("plan.sol", "# Objective value = 4\na 0\nc 2\n", (0, None, 2)),
        ("plan.csv", "variable,value\nc,2\n", (None, None, 2)),
    ],
)
def test_what_a_plan_does_not_list(mowcsp, name, text, plan):
    assert front_from(mowcsp, name, text) == enumerated(plan)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solution status: infeasible\nno solution available\n", "line 2: The solver found no solution"),
        ("Infeasible - objective value 3\n 0 a 0.5 6\n", "found no solution"),
        ("c Rows: 1\ns mip 1 3 o 9\nj 1 0\n", "glpsol -o"),
        ("=obj= 9\na 1\nc two\n", "line 3: Expected a variable and its value, but found 'c two'"),
        ("=obj= 9\nother 1\n", "none of the model's variables"),
        (CPLEX[:-20], "cut short"),
        (CPLEX.format('<variable index="0" value="1"/>'), "line 5: This variable lacks a name"),
    ],
)
def test_files_that_hold_no_plan(mowcsp, text, message):
    Path("model.lp").write_text(MODEL)
    Path("plan.sol").write_text(text)
    assert message in mowcsp("solve model.lp --from-plan plan.sol", 2).stderr
