"""toulbar2's counting and regular functions. The costs are those that pytoulbar2 gives each tuple in turn."""

import itertools

import pytest

import mowcsp_ortools as mo

AMONG = "1 0 0 1 0 1 1 2 0 1 1 2 1 2 2 3"
CARDINALITY = "1 1 0 1 3 2 0 2 1 1 3 2 3 5 4 2 4 3 0 2 1 2 4 3 1 3 2"
DIFFERENT = "2 1 1 1 1 0 1 0 1 1 1 0 1 2 1 0 1 1 1 0 1 0 1 1 1 1 2"
ALTERNATING = "2 1 0 1 0 2 0 0 1 1 1 0", "2 [0] [0] [[0 0 1] [1 1 0]]"
BOUNDS = "2 0 2 2 1 0 0", "[[0 2 2] [1 0 0]]"
FUNCTIONS = [  # the keyword, the metric and the cost; the rest in .wcsp and in .cfn; and each tuple's cost
    ("samong var 1", "3 3 1 0", "min: 3 max: 3 values: [0]", AMONG),
    ("samongdp var 1", "3 3 1 0", "3 3 [0]", AMONG),
    ("wamong lin 1", "1 0 3 3", "values: [0] min: 3 max: 3", AMONG),
    ("wamong quad 1", "1 0 3 3", "[0] 3 3", "1 0 0 1 0 1 1 4 0 1 1 4 1 4 4 9"),
    ("wamong hard 7", "1 0 2 2", "[0] 2 2", "7 7 7 0 7 0 0 7 7 0 0 7 0 7 7 7"),
    ("wvaramong hard 1", "1 1", "[1]", "0 1 1 1 0 1 0 1 1 1 0 1 1 1 0 1 0 1 0 1 1 1 0 1 0 1 1"),
    ("sgcc dec 1", *BOUNDS, CARDINALITY),
    ("sgccdp var 1", *BOUNDS, CARDINALITY),
    ("sgcc var 1", *BOUNDS, "1 1 0 1 2 1 0 1 1 1 2 1 2 3 2 1 2 2 0 1 1 1 2 2 1 2 2"),
    ("wgcc hard 1", *BOUNDS, "1 1 0 1 2 2 0 2 1 1 2 2 2 2 2 2 2 2 0 2 1 2 2 2 1 2 1"),
    ("wgcc quad 1", *BOUNDS, "1 1 0 1 5 2 0 2 1 1 5 2 5 13 8 2 8 5 0 2 1 2 8 5 1 5 4"),
    (
        "sgcc wdec 7",
        "2 0 2 2 1 10 1 0 0 3 100",
        "bounds: [[0 2 2 1 10] [1 0 0 3 100]]",
        "10 100 0 100 201 101 0 101 1 100 201 101 201 302 202 101 202 102 0 101 1 101 202 102 1 102 2",
    ),
    ("salldiffdp var 1", "", "", DIFFERENT),
    ("walldiff lin 1", "", "", DIFFERENT),
    ("walldiff quad 1", "", "", DIFFERENT.replace("2", "4")),
    ("sregular var 1", *ALTERNATING, "2 1 3 2 1 0 2 1 3 2 4 3 2 1 3 2"),
    ("sregulardp var 1", *ALTERNATING, "2 1 3 2 1 0 2 1 3 2 4 3 2 1 3 2"),
    ("sregular edit 1", *ALTERNATING, "2 1 2 2 1 0 2 1 3 2 2 2 2 1 3 2"),
    ("sregular edit 1", *ALTERNATING, "2 1 1 1 2 1 2 2"),
    (
        "wregular",
        "2 2 0 1 1 2 2 0 10 1 20 4 0 0 0 100 0 0 1 3 1 1 1 5 0 1 0 0",
        "2 starts: [[0 1] [1 2]] ends: [[0 10] [1 20]] [[0 0 0 100] [0 0 1 3] [1 1 1 5] [0 1 0 0]]",
        "224 129 124 34 124 29 24 11",
    ),
]


def costs_of(model):
    rows = itertools.product(*map(model.domain, model.variables))
    results = (model.evaluate(dict(zip(model.variables, row, strict=True))) for row in rows)
    return [result.costs[0] if result.feasible else None for result in results]


@pytest.mark.parametrize(("head", "wcsp", "cfn", "costs"), FUNCTIONS, ids=[own[0] for own in FUNCTIONS])
def test_each_tuple_costs_what_it_does_in_toulbar2(save, tmp_path, head, wcsp, cfn, costs):
    costs = list(map(int, costs.split()))
    n, size = {8: (3, 2), 16: (4, 2), 27: (3, 3)}[len(costs)]
    scope, (keyword, _, first) = " ".join(map(str, range(n))), head.partition(" ")
    # Values are positions, whatever their names.
    variables = " ".join(f"v{k} [{' '.join('abcabc'[k : k + size])}]" for k in range(n))
    models = [
        mo.read(save("f.wcsp", f"f {n} {size} 1 999\n{f'{size} ' * n}\n{n} {scope} -1 {head} {wcsp}")),
        mo.read(save("f.cfn", f"{{{{p <999}} {{{variables}}} [{{[{scope}] {keyword} {{{first} {cfn}}}}}]}}")),
    ]
    mo.write(models[1], tmp_path / "f.json")
    for model in [*models, mo.read(tmp_path / "f.json")]:
        assert costs_of(model) == costs
    assert [mo.solve(models[1], backend=own).costs for own in ("native", "cpsat")] == [[(min(costs),)]] * 2


def test_a_cost_at_the_bound_forbids(save):
    path = save(
        "f.wcsp",
        "f 3 2 2 9\n2 2 2\n3 0 1 2 -1 wamong hard 9 1 0 1 3\n2 0 1 -1 sregular var 9 1 1 0 1 0 1 0 1 0",
    )
    assert costs_of(mo.read(path, lift_bound=True)) == [None] * 6 + [0, None]


def test_the_best_path_counts_in_a_problem_that_maximises(save, tmp_path):
    automaton = "2 [[0 0.0] [1 0.5]] [[0 0.0] [1 -1.0]] [[0 0 0 0.2] [0 1 0 0.0] [1 1 1 2.0]]"
    model = mo.read(save("f.cfn", f"{{{{p >-9.0}} {{x 2 y 2}} [{{[x y] wregular {{{automaton}}}}}]}}"))
    mo.write(model, tmp_path / "f.json")
    assert costs_of(model) == costs_of(mo.read(tmp_path / "f.json")) == [0.4, 0.2, 0.2, 3.5]
    assert mo.solve(model, backend="native").costs == [(3.5,)]
