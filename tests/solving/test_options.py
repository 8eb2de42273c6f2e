import math

import numpy as np
import pytest

import mowcsp_ortools as mo
from tests.support.models import dense_model, knapsack_model, paper_model


@pytest.mark.parametrize(
    "l", [0.6, (0.6, None), [0.1, math.inf], {"differ": 0.1}, np.array([0.1, 0.4]), np.float32(0.4)]
)
def test_every_spelling_of_l(l):
    assert mo.solve(paper_model(), l=l).costs == [(0.1, 0.4)]


def test_l_of_a_maximised_objective_is_its_least():
    model = knapsack_model(8, 2)
    whole = mo.solve(model).costs
    assert mo.solve(model, l={"profit0": whole[-1][0]}).costs == whole[-1:]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l": (1, 2, 3)}, "length 3, but there are 2"),
        ({"l": {"difer": 1}}, "did you mean 'differ'"),
        ({"l": math.nan}, "NaN"),
        ({"l": "low"}, "l is 'low'"),
        ({"s": (1, 2)}, "s is"),
        ({"backend": "cp-sat"}, "did you mean 'cpsat'"),
        ({"ties": 0}, "ties is 0"),
        ({"ties": 1.5}, "ties is 1.5"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"time_limit": math.nan}, "time_limit is nan"),
        ({"workers": 0}, "workers is 0"),
        ({"seed": "x"}, "seed is 'x'"),
        ({"warm_start": [3]}, "warm_start holds 3"),
    ],
)
def test_bad_options_name_the_culprit(options, message):
    with pytest.raises(mo.ModelError, match=message):
        mo.solve(paper_model(), **options)


def test_a_misspelt_option_suggests_the_right_one():
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        mo.Session(timelimit=3)


def test_s_refuses_maximised_objectives():
    with pytest.raises(mo.ModelError, match="'profit0' is maximised"):
        mo.solve(knapsack_model(3, 2), s=10)


def test_solve_wants_a_model():
    with pytest.raises(mo.ModelError, match="from_graph"):
        mo.solve({"x": 1})


def test_auto_says_what_it_chose():
    assert mo.solve(paper_model()).stats.strategy == "enumeration"
    stats = mo.solve(dense_model(12, 3, 3)).stats
    assert (stats.backend, stats.reason) == ("native", None)
    assert stats.strategy.startswith("branch and bound")
    assert stats.nodes > 0


def test_points_do_not_depend_on_workers_or_seed():
    model = dense_model(13, 3, 3)
    fronts = [mo.solve(model, backend="native", workers=workers, seed=workers).costs for workers in (1, 2, 5)]
    assert fronts[0] == fronts[1] == fronts[2]


def test_stats_count_the_reused_points(backend):
    model = dense_model(5, 2, 2)
    first = mo.solve(model, backend=backend)
    assert first.stats.reused == 0
    assert mo.solve(model, backend=backend, warm_start=first).stats.reused == len(first) > 2
    assert mo.solve(model, backend=backend, warm_start=first, l=first.costs[0]).stats.reused == 1
    assert mo.solve(model, backend=backend, warm_start=first[0].assignment).stats.reused == 1


def test_a_warm_start_that_became_infeasible_is_not_returned(backend):
    model = paper_model()
    first = mo.solve(model, backend=backend, ties=True)
    model.add_hard(["x1", "x2"], "!=")
    assert mo.solve(model, backend=backend, warm_start=first).costs == [(0.3, 0.7)]
