import csv
import errno
import json
import math
import os
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from hypothesis import given, settings

import mowcsp_ortools as mo
from tests.support.cases import cases
from tests.support.models import dense_model, paper_model, staffing_model

FROZEN = Path(__file__).parents[1] / "frozen"
FROZEN_FRONT = [(Fraction(1, 10), 1), (Fraction(13, 30), 2**60 + 1)]


def every_kind_of_model():
    """The model in frozen/model-v1.json, whose front is in frozen/front-v1.json."""
    model = mo.Model(["cost", "gain"], maximize=["gain"])
    model.add_variable(("site", 1), [1, 2, 3])
    model.add_variable("=mode", ["off", None, (0.5, Fraction(1, 3))])
    model.add_variable(7, [Decimal("1.5"), 2, 3])
    model.add_soft([("site", 1), 7], "<", {"cost": Fraction(1, 3)})
    model.add_hard(["=mode"], lambda mode: mode is not None)
    model.add_costs([7], {"cost": [math.inf, 0.1, 0.1], "gain": {2: 1, 3: 1}})
    model.add_clause({("site", 1): 1, 7: 3}, {"gain": 2**60})
    model.add_linear({("site", 1): 0.5, "=mode": {"off": 1}}, lower=0.5, upper=2.5)
    model.add_all_different([("site", 1), 7])
    model.set_limit("cost", 5)
    return model


def test_files_of_version_1_still_open_whole():
    model, front = mo.read(FROZEN / "model-v1.json"), mo.read_front(FROZEN / "front-v1.json")
    expected = mo.solve(every_kind_of_model(), ties=True)
    assert [point.exact_costs for point in expected] == FROZEN_FRONT
    assert mo.solve(model, ties=True) == expected == front
    assert [constraint.kind for constraint in model.constraints] == [
        c.kind for c in every_kind_of_model().constraints
    ]
    assert (front.maximize, front.stats.backend) == (("gain",), "native")


def model_with_every_goal():
    """The model in frozen/model-v2.json, whose preferred point is in frozen/front-v2.json."""
    model = staffing_model(5, 3, "spread")
    model.add_objective("moved")
    model.add_deviation("moved", {0: 1, 1: 2}, {1: 0.5}, name=("plan", 1))
    model.add_used_values("cost", range(4), {2: Fraction(7, 3)}, name="fees")
    model.add_maximum("moved", [{2: 1}, {3: {0: 2}}])
    model.add_minimum("cost", [{2: 1, 4: 2}, {3: 1}])
    model.add_linear({0: 1, 4: 1}, lower=2, upper=3, weights={"goal": 2})
    return model


def test_files_of_version_2_still_open_whole():
    model, expected = mo.read(FROZEN / "model-v2.json"), model_with_every_goal()
    assert mo.solve(model, ties=True) == mo.solve(expected, ties=True)
    assert [(c.kind, c.name) for c in model.constraints] == [(c.kind, c.name) for c in expected.constraints]
    front = mo.read_front(FROZEN / "front-v2.json")
    assert front == mo.solve(expected, prefer=mo.Lexicographic(["goal"]), ties=True)
    assert front.within(s=0).status == "partial"


def model_with_every_pattern():
    """The model in frozen/model-v3.json."""
    calm = mo.Model({"cost": "min", "ease": "max"})
    calm.add_variables(range(3), ["off", ("on", 1)])
    calm.add_count(range(3), ["off"], lower=2, weights={"cost": Fraction(1, 3)}, name="rest")
    calm.add_runs(range(3), [("on", 1)], shortest=2, longest=2)
    calm.add_automaton([2, 0], None, [None, 1], [(None, "off", None), (None, ("on", 1), 1), (1, "off", 1)])
    calm.add_connected(nx.path_graph(3), ["off"])
    busy = calm.copy()
    busy.add_runs(range(3), ["off"], longest=1, weights={"cost": 2, "ease": 1})
    busy.set_limit("cost", 3)
    return mo.over_time([calm, mo.over_scenarios([calm, busy])], plan={0: ("on", 1)})


def test_files_of_version_3_still_open_whole():
    model, expected = mo.read(FROZEN / "model-v3.json"), model_with_every_pattern()
    assert mo.solve(model, ties=True) == mo.solve(expected, ties=True)
    assert [(c.kind, c.name) for c in model.constraints] == [(c.kind, c.name) for c in expected.constraints]
    assert {c.kind for c in model.constraints} >= {
        "count",
        "runs",
        "automaton",
        "connected",
        "worst",
        "limit",
    }


def test_a_model_is_saved_in_the_first_version_that_holds_it(tmp_path):
    models = every_kind_of_model(), model_with_every_goal(), model_with_every_pattern()
    for version, model in enumerate(models, 1):
        mo.write(model, tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["version"] == version


def test_a_workbook_keeps_text_as_text_and_every_digit(tmp_path):
    model = mo.Model(["=cost", "large"])
    for name, value in [("formula", "=1+1"), ("error", "#N/A"), ("digits", "007"), ("bell", "a\a"), (7, 2.5)]:
        model.add_variable(name, [value])
    model.add_costs([], {"=cost": -1.5, "large": 2**60 + 1})
    mo.solve(model).save(tmp_path / "front.xlsx")
    book = openpyxl.load_workbook(tmp_path / "front.xlsx")
    assert list(book["Front"].values) == [
        ("=cost", "large", "formula", "error", "digits", "bell", "7"),
        (-1.5, str(2**60 + 1), "=1+1", "#N/A", "007", "a\\x07", 2.5),
    ]
    assert {cell.data_type for row in book["Front"] for cell in row} == {"s", "n"}
    assert book["Status"]["A1"].value.startswith("Complete front")
    with pytest.raises(mo.FormatError, match=r"not saved as \.xls"):
        mo.solve(model).save(tmp_path / "front.xls")


@settings(max_examples=80)
@given(cases())
def test_models_and_fronts_round_trip(tmp_path, case):
    options, expected = case.bounded_front()
    mo.write(case.model, tmp_path / "model.json.gz")
    front = mo.solve(mo.read(tmp_path / "model.json.gz"), ties=True, **options)
    front.save(tmp_path / "front.json")
    loaded = mo.read_front(tmp_path / "front.json")
    case.check(loaded, expected, ties=True)
    assert (loaded, loaded.stats, repr(loaded.costs)) == (front, front.stats, repr(front.costs))


def test_a_normalized_model_round_trips(tmp_path):
    model = dense_model(4, 2, 2).normalized()
    mo.write(model, tmp_path / "model")
    assert mo.solve(mo.read(tmp_path / "model")) == mo.solve(model)


def test_a_partial_front_keeps_its_bounds_and_a_cp_front_its_values(tmp_path):
    partial = mo.solve(dense_model(50, 3, 2), time_limit=0.2)
    partial.save(tmp_path / "front.json")
    loaded = mo.read_front(tmp_path / "front.json")
    assert (loaded.status, loaded.bounds, loaded.gap) == ("partial", partial.bounds, partial.gap)
    model, _, objectives = paper_model().to_cp_model()
    mo.solve_cp_model(model, objectives).save(tmp_path / "front.json")
    assert [point.value(objectives["agree"]) for point in mo.read_front(tmp_path / "front.json")] == [0.4, 0]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    model = mo.Model(["@cost"])
    for name, value in [("=1+1", "+cmd"), ("é", -3), ("a,b", "-2")]:
        model.add_variable(name, [value])
    model.add_costs([], {"@cost": -1.5})
    mo.solve(model).save(tmp_path / "front.csv")
    with open(tmp_path / "front.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'@cost", "'=1+1", "é", "a,b"], ["-1.5", "'+cmd", "-3", "'-2"]]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    mo.write(paper_model(), path := tmp_path / "model.json")
    before, unsavable = path.read_bytes(), mo.Model(["cost"])
    unsavable.add_variable(object(), [0])
    with pytest.raises(mo.ModelError, match="cannot be saved"):
        mo.write(unsavable, path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        mo.write(dense_model(3, 2, 2), path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_file_of_the_other_kind_says_which_call_reads_it(tmp_path):
    with pytest.raises(mo.FormatError, match="Use read_front"):
        mo.read(FROZEN / "front-v1.json")
    with pytest.raises(mo.FormatError, match=r"Use read\."):
        mo.read_front(FROZEN / "model-v1.json")
    with pytest.raises(mo.FormatError, match=r"not as \.wcsp"):
        mo.write(paper_model(), tmp_path / "model.wcsp")
