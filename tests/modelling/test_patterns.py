"""Counts, runs, automata and connections, against what they mean in plain Python."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

import mowcsp_ortools as mo
from tests.support.models import covers
from tests.support.patterns import KINDS, SHIFTS, ahead_case, pattern_case, ties_of
from tests.support.stopping import stopped_after
from tests.support.tuning import FORMS, TWO_PHASES


@pytest.mark.parametrize("seed", range(24))
def test_every_back_end_finds_every_point_and_tie(seed, tmp_path):
    case = pattern_case(seed)
    truth = case.front()
    for backend in ("reference", "native", "cpsat", "auto"):
        assert ties_of(mo.solve(case.model, backend=backend, ties=True)) == truth
    mo.write(case.model, tmp_path / "model.json")
    loaded = mo.read(tmp_path / "model.json")
    assert ties_of(mo.solve(loaded, ties=True)) == truth
    for assignment in itertools.islice(case.assignments(), seed, None, 41):
        result = loaded.evaluate(assignment)
        assert (list(result.costs) if result.feasible else None) == case.costs(assignment)
    assert mo.verify(case.model, mo.solve(case.model)).ok


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(100, 112))
def test_options_cross_with_the_forms_of_a_problem(seed, form, tune, tmp_path):
    tune(**FORMS[form])
    case, rng = pattern_case(seed), random.Random(seed)
    most = rng.choice(list(case.front()) or [(0, 0)])[0]
    options = {"backend": "native", "ties": True, "l": {"cost": most}, "fixed": {3: rng.choice(SHIFTS)}}
    options["checkpoint"] = tmp_path / "checkpoint"
    with stopped_after(rng.randrange(3)):
        mo.solve(case.model, **options)
    truth = case.front(lambda plan, costs: plan[3] == options["fixed"][3] and costs[0] <= most)
    assert ties_of(mo.solve(case.model, **options)) == truth


@pytest.mark.parametrize("seed", range(12))
def test_the_back_ends_agree_on_longer_sequences(seed):
    model = pattern_case(seed, range(11), kinds=[KINDS[2 + seed % 4], KINDS[seed % 3]]).model
    native, cpsat = (mo.solve(model, backend=backend, ties=True) for backend in ("native", "cpsat"))
    assert ties_of(native) == ties_of(cpsat)


@pytest.mark.parametrize("seed", range(12))
def test_a_session_follows_edits(seed):
    model, session = pattern_case(seed, range(8)).model, mo.Session(backend="native", ties=True)
    pattern = model.constraints[-1]
    edits = [
        lambda: None,
        lambda: model.add_costs([2], {"cost": [3, 0, 1]}),
        lambda: model.set_domain(4, ["late", "off"]),
        lambda: model.set_domain(4, SHIFTS),
        lambda: model.add_objective("other"),
        lambda: model.remove(pattern),
    ]
    for edit in edits:
        edit()
        assert ties_of(session.solve(model)) == ties_of(mo.solve(model, backend="reference", ties=True))


def week():
    model = mo.Model(["cost"])
    model.add_variables(range(7), SHIFTS)
    return model


def test_conflicts_and_violations_name_the_users_constraints(backend):
    model = week()
    model.add_runs(range(7), ["off"], shortest=2, name="rest")
    model.add_connected(nx.path_graph(7), ["early"], name="one block")
    model.add_runs(range(7), ["early"], longest=2, name="short")
    model.add_count(range(7), ["early"], lower=3, name="enough")
    conflict = mo.explain(model, backend=backend)
    assert [constraint.name for constraint in conflict.constraints] == ["one block", "short", "enough"]
    plan = dict(enumerate(["early", "off", "early", "early", "late", "late", "late"]))
    assert [own.constraint.name for own in model.evaluate(plan).violations] == ["rest", "one block"]


def test_soft_runs_take_new_weights_and_are_normalized():
    model = week()
    runs = model.add_runs(range(7), ["early"], longest=2, weights={"cost": 1})
    model.set_weights(runs, {"cost": 3})
    plan = dict.fromkeys(range(7), "early")
    assert (model.evaluate(plan).costs, model.normalized().evaluate(plan).costs) == ((15,), (1,))


def test_short_scopes_are_judged_too(backend):
    model = week()
    model.add_runs([], ["off"], shortest=2)
    model.add_connected(nx.empty_graph(1))
    model.add_automaton([0], "new", ["done"], [("new", "late", "done")])
    assert mo.solve(model, backend=backend)[0].assignment[0] == "late"
    model.add_automaton([], "new", ["done"], [("new", "late", "done")])
    assert mo.solve(model, backend=backend).status == "infeasible"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.add_count(range(3), ["erly"], upper=1), "'erly': did you mean 'early'"),
        (lambda m: m.add_count(range(3), "off", upper=1), r"as in \['off'\]"),
        (lambda m: m.add_count(range(3), [], upper=1), "values are empty"),
        (lambda m: m.add_count(range(3), ["off"]), "give lower=, upper= or both"),
        (lambda m: m.add_count(range(3), ["off"], lower=2, upper=1), "lower=2 is above upper=1"),
        (lambda m: m.add_count(range(3), ["off"], upper=1.5), "upper of the count .* is 1.5"),
        (lambda m: m.add_runs(range(3), ["off"], shortest=3, longest=2), "shortest=3 is above longest=2"),
        (lambda m: m.add_runs({0, 1}, ["off"], shortest=2), "is a set"),
        (lambda m: m.add_runs(range(3), ["off"], longest=-1), "longest of the runs .* is -1"),
        (lambda m: m.add_automaton(range(3), 0, [0], [(0, "of", 0)]), "Unknown value 'of'"),
        (lambda m: m.add_automaton(range(3), 1, [0], [(0, "off", 0)]), "Unknown start state 1"),
        (lambda m: m.add_automaton(range(3), 0, [0], [(0, "off")]), r"transition \(0, 'off'\)"),
        (lambda m: m.add_automaton(range(3), 0, [0], [(0, "off", 0), (0, "off", 1)]), "both to 0 and to 1"),
        (lambda m: m.add_connected(nx.path_graph(8)), "Unknown variable 7"),
        (lambda m: m.add_connected([(0, 1)]), "give a networkx graph"),
        (lambda m: m.add_connected(nx.path_graph(3), ["night"]), "Unknown value 'night'"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    model = week()
    with pytest.raises(mo.ModelError, match=message):
        call(model)
    assert model.constraints == ()


@pytest.mark.parametrize("seed", range(12))
def test_a_stopped_solve_has_true_points_and_sound_bounds(seed, tune):
    tune(**[{}, TWO_PHASES, FORMS["all at once"]][seed % 3], large_bits=0, enumeration_beats_search=0)
    case = ahead_case(seed // 2, 6) if seed % 2 else pattern_case(seed // 2)
    truth = case.signs * np.array(list(case.front()), float).reshape(-1, len(case.signs))
    with stopped_after(seed % 5):
        front = mo.solve(case.model, backend="native", time_limit=60)
    assert all(list(point.exact_costs) == case.costs(point.assignment) for point in front)
    assert covers(case.signs * np.reshape([*front.costs, *front.bounds], (-1, len(case.signs))), truth, 1e-9)
    assert ties_of(mo.solve(case.model, backend="native", time_limit=60, ties=True)) == case.front()
    rough = mo.solve(case.model, backend="native", tolerance=2)
    assert covers(case.signs * np.reshape(rough.costs, (-1, len(case.signs))), truth, 2 + 1e-9)


def test_values_are_not_taken_for_alike_where_only_one_must_be_connected(backend):
    """The tables treat all values alike, and want neighbours to differ."""
    graph = nx.path_graph(9)
    model = mo.Model.from_graph(graph, {"same": "!="}, domain=range(3), default_weight=1)
    model.add_connected(graph, [0])
    front = mo.solve(model, backend=backend, ties=True)
    assert (front.costs, len(front[0].assignments)) == ([(0,)], 2 + 2 * 2 + 7 * 4)


@pytest.mark.parametrize("seed", range(6))
def test_preferences_and_exports_keep_the_patterns(seed):
    case = ahead_case(seed) if seed % 2 else pattern_case(seed + 1)
    front = mo.solve(case.model, backend="reference")
    export = case.model.to_cp_model()
    exported = mo.solve_cp_model(export.model, export.objectives, maximize=export.maximize)
    assert np.array(exported.costs) == pytest.approx(np.array(front.costs))
    for backend in ("native", "cpsat"):
        chosen = mo.solve(case.model, backend=backend, prefer=mo.WeightedSum([1] * len(case.signs)))
        assert [case.signs @ point.exact_costs for point in chosen] == sorted(
            case.signs @ point.exact_costs for point in front
        )[:1]
