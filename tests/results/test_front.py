import pickle
from fractions import Fraction

import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._results import selection
from mowcsp_ortools._results.claims import claims
from mowcsp_ortools._results.contents import gap_between
from tests.support.models import dense_model, knapsack_model, paper_model


@pytest.fixture
def front():
    return mo.solve(paper_model(), ties=True)


def test_a_front_is_a_sequence(front):
    assert list(front) == [front[0], front[-1]] == list(front[:])
    assert front.index(front[1]) == 1
    assert front[0].exact_costs == (Fraction(1, 10), Fraction(2, 5))
    assert (front.bounds, front.gap, [point.proven for point in front]) == ([], 0, [True, True])
    with pytest.raises(IndexError, match="has 2"):
        front[2]


def test_a_front_cannot_be_changed(front):
    front.costs.clear()
    front[0].assignment.clear()
    front.to_numpy()[:] = 0
    assert front == mo.solve(paper_model(), ties=True)
    with pytest.raises(AttributeError):
        front.status = "partial"


def test_a_front_pickles_without_the_models_callables():
    model = paper_model()
    model.add_hard(["x1"], lambda colour: colour == "b")
    front = mo.solve(model)
    loaded = pickle.loads(pickle.dumps(front))
    assert (loaded, loaded.stats, hash(loaded)) == (front, front.stats, hash(front))


def test_maximised_costs_ascend_too():
    costs = mo.solve(knapsack_model(10, 3)).costs
    assert len(costs) > 2
    assert costs == sorted(costs)


def test_arrays_and_frames(front):
    assert front.to_numpy().tolist() == [[0.1, 0.4], [1, 0]]
    assert mo.solve(dense_model(3, 2, 2)).to_numpy().dtype == np.int64
    frame = front.to_pandas()
    assert list(frame.columns) == ["differ", "agree", "x1", "x2", "x3"]
    assert (list(frame.index), list(frame["differ"])) == ([0, 0, 1, 1], [0.1, 0.1, 1, 1])


def test_an_infeasible_front_keeps_its_shape():
    front = mo.solve(paper_model(), s=0.1)
    assert (front.status, front.to_numpy().shape, front.to_pandas().shape) == ("infeasible", (0, 2), (0, 5))
    assert str(front).startswith("Infeasible front: 0 points")


def test_printing(front):
    headline, *table = str(front).splitlines()
    assert headline.startswith("Complete front: 2 points (native")
    assert table[:2] == ["   differ  agree  ties  x1  x2  x3", "0     0.1    0.4     2   b   b   w"]


def test_names_cannot_break_the_table():
    model = dense_model(2, 2, 1)
    model.add_variable("line\nbreak", [0])
    assert str(mo.solve(model)).splitlines()[1].endswith("line\\nbreak")


@pytest.mark.parametrize("width", [30, 60, 120])
def test_a_long_front_prints_its_ranges_and_representatives_within_the_width(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    front = mo.solve(dense_model(9, 3, 3))
    lines, words = str(front).splitlines(), " ".join(str(front).split())
    assert max(map(len, lines)) <= width
    for text in (words, front._repr_html_()):
        assert f"f2 {front.ideal[2]} to {front.nadir[2]}" in text
        assert f"knee {front.index(front.knee())}" in text
        assert "See more with" in text
    assert all(f"{front.index(point)} {point.costs[0]}" in words for point in front.representatives(7))


@pytest.mark.parametrize("m", [2, 3])
def test_the_gap_of_many_close_bounds_is_that_of_comparing_all_pairs(m):
    rng = np.random.default_rng(m)
    points = rng.multinomial(10**6, rng.dirichlet([1] * m, 3000))
    bounds, extents = points - rng.integers(0, 200, points.shape), rng.integers(10**6, 10**7, m)
    expected = max(((points - bound) / extents).max(axis=1).min() for bound in bounds)
    assert gap_between(bounds, points, extents) == pytest.approx(expected, rel=1e-9)


def test_a_tiny_gap_is_not_printed_as_none():
    model = mo.Model(["a", "b"])
    model.add_variable("x", range(4))
    model.add_costs(["x"], {"a": [0, 1, 500_000, 10**6], "b": [10**6, 10**6 - 1, 400_000, 0]})
    few = mo.Front(*selection.representatives(mo.solve(model), 3))
    assert 0 < few.gap < 1e-5
    assert "gap 0.01%" in str(few)
    assert "The gap is 0.01%" in " ".join(claims(few))
