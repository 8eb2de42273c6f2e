import pickle
from pathlib import Path

import mowcsp_ortools as mo


def test_the_public_names_are_the_listed_ones():
    assert sorted(name for name in vars(mo) if not name.startswith("_")) == sorted(mo.__all__)


def test_what_the_first_release_pickled_still_loads():
    old = pickle.loads((Path(__file__).parent / "frozen/results-0.1.0.pickle").read_bytes())
    front = mo.solve(old["model"], ties=True)
    assert (type(old["model"]), old["graph"], old["point"]) == (mo.Model, front, front[0])
    assert old["graph"].to_pandas().equals(front.to_pandas())
    assert (old["approximate"].status, old["approximate"].gap > 0) == ("approximate", True)
    assert old["program"].costs == [(0, 1.5), (1, 1.0), (2, 0.5), (3, 0.0)]
    assert old["changes"] == old["approximate"].changes_since(front)
    assert old["switch"] == front.closest_to(front[1].assignment)


def test_preferences_that_the_first_release_pickled_still_load():
    old = pickle.loads((Path(__file__).parent / "frozen/preferences-0.1.0.pickle").read_bytes())
    assert old == [mo.Lexicographic(["a", "b"], 1), mo.WeightedSum([1, 2]), mo.Nearest({"a": 3})]
