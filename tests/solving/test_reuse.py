"""A session redoes only what a change can have affected, and still gives the true front."""

import pickle
from collections import Counter
from contextlib import nullcontext
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mowcsp_ortools as mo
from native_bnb.components.part import Part
from native_bnb.diagrams.diagram import Diagram
from native_bnb.elimination.building import StepBuilder
from native_bnb.elimination.passes import Passes
from native_bnb.reuse.inheritance import Inheritance, Legacy
from native_bnb.reuse.reserve import Reserve
from tests.support.cases import TIES
from tests.support.edits import EditedCase
from tests.support.models import covering_model, dense_model, table_model, tour_model
from tests.support.stopping import stopped_after
from tests.support.strategies import forced
from tests.support.tuning import tuned

TWO_CLIQUES = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(4))
GRAPHS = {
    "dolls": nx.complete_graph(8),
    "small groups": nx.complete_graph(8),
    "mini-buckets": nx.wheel_graph(8),
    "elimination": nx.balanced_tree(2, 2),
    "beams": nx.cycle_graph(8),
    "dives": nx.wheel_graph(7),
    "bare consistency": nx.wheel_graph(8),
    "components": TWO_CLIQUES,
}


@pytest.fixture
def eager_margins():
    with tuned(search_worth_a_margin=0, least_margin_steps=0):
        yield


@pytest.fixture
def rolling(tune):
    tune(least_renewal=0)


@pytest.fixture
def confinements(monkeypatch):
    """Counts how searches were confined."""

    def confined(inheritance, task, kind, design):
        task, design = real(inheritance, task, kind, design)
        stems, reserve = getattr(design, "stems", None), inheritance._reserve
        counts["doubt"] += task.archive.doubt is not None
        counts["settled values"] += bool(task.archive.settled_values)
        counts["opening"] += stems is not None and not reserve
        counts["some sectors"] += stems is not None and bool(reserve and reserve.sectors)
        return task, design

    real, counts = Inheritance.confined, Counter()
    monkeypatch.setattr(Inheritance, "confined", confined)
    return counts


def spy_on(owner, name):
    return mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name))


def follow_edits(seed, strategy, steps=14, **options):
    case = EditedCase(seed, GRAPHS[strategy], 1 + seed % 4, is_colouring=seed % 5 == 4)
    session, ties = (
        mo.Session(backend="native", workers=1 + seed % 2, **options),
        [1, 3, 1, 10**6][seed // 4 % 4],
    )
    for step in range(steps):
        ties = 2 if step == 9 else ties
        with forced(strategy):
            front = session.solve(case.model, ties=ties, **case.bounds)
        case.check(front, ties)
        case.edit()
        yield front


@pytest.mark.parametrize("strategy", GRAPHS)
def test_every_strategy_follows_every_kind_of_edit(strategy, confinements):
    fronts = [front for seed in range(10) for front in follow_edits(seed, strategy)]
    assert confinements["doubt"] > 10
    assert sum("without search" in front.stats.strategy for front in fronts) > 10


@pytest.mark.parametrize("strategy", ["dives", "bare consistency"])
def test_values_that_a_local_edit_has_settled_are_not_searched(strategy, confinements):
    for seed in range(8):
        case, ties = EditedCase(seed, nx.wheel_graph(7), 1 + seed % 3), [1, 3][seed % 2]
        session = mo.Session(backend="native", ties=ties)
        others = [case.forbid_pair, case.remove_hard, case.withdraw_value, case.add_value, case.move_bounds]
        for step in range(15):
            with forced(strategy):
                case.check(session.solve(case.model, **case.bounds), ties)
            if step % 3:
                others[step % 5]()
            if step % 3 < 2:
                case.reprice_one_cell()
    assert confinements["settled values"] > 25


@pytest.mark.usefixtures("eager_margins")
@pytest.mark.parametrize("is_rolling", [False, True])
def test_near_fronts_follow_every_kind_of_edit(request, is_rolling, confinements):
    if is_rolling:
        request.getfixturevalue("rolling")
    fronts = [front for seed in range(20) for front in follow_edits(seed, "dolls")]
    assert any("kept near" in front.stats.strategy for front in fronts)
    assert confinements["opening"]
    assert confinements["some sectors"] > 10 * is_rolling - 1


@pytest.mark.usefixtures("eager_margins", "rolling")
@pytest.mark.parametrize(("name", "value"), [("least_kept", 8), ("narrowest_margin", 0)])
def test_a_margin_that_narrows_stays_sound(tune, name, value):
    tune(**{name: value})
    tune(kept_bits=0)
    assert all(len(list(follow_edits(seed, "dolls", 8))) == 8 for seed in range(1, 8))


def nudge(model, rng, size):
    scope = rng.choice(len(model.variables), 2, replace=False).tolist()
    shape = [len(model.domain(name)) for name in scope]
    model.add_costs(scope, {rng.choice(model.objectives).item(): rng.integers(-size, size + 1, shape)})


@pytest.mark.usefixtures("eager_margins")
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), ties=TIES, size=st.sampled_from([1, 3, 20]))
def test_a_near_front_gives_exact_fronts_or_gives_way_to_a_search(seed, ties, size):
    rng = np.random.default_rng(seed)
    model, session = (
        dense_model(7, 3, int(rng.integers(1, 4)), seed, most=20),
        mo.Session(backend="native", ties=ties),
    )
    middle = min(mo.solve(model).costs, key=sum)
    bounds = [{}, {}, {"l": [cost + 8 for cost in middle]}, {"s": sum(middle) + 8}]
    for step in range(8):
        options = bounds[(seed + step // 6) % 4]
        with forced("dolls"):
            front = session.solve(model, **options)
        truth = mo.solve(model, ties=ties, **options)
        assert [(p.costs, len(p.assignments)) for p in front] == [
            (p.costs, len(p.assignments)) for p in truth
        ]
        nudge(model, rng, size)
        if step == 4:
            model.add_hard([0, 1], "!=")


@pytest.mark.usefixtures("eager_margins")
@pytest.mark.parametrize("relations", ["alternating", "random"])
def test_small_changes_to_a_dense_model_need_no_search(relations):
    session, searched = mo.Session(backend="native", ties=True), []
    model = mo.random_model(nx.complete_graph(10), values=3, relations=relations)
    for constraint in model.constraints[:6]:
        model.set_weights(constraint, {"f1": model.weights(constraint)["f1"] + Fraction(1, 1000)})
        front, truth = session.solve(model), mo.solve(model, ties=True)
        assert [(p.costs, len(p.assignments)) for p in front] == [
            (p.costs, len(p.assignments)) for p in truth
        ]
        searched.append(front.stats.nodes > 0)
    assert searched == [True, True, False, False, False, False]


@pytest.mark.usefixtures("eager_margins", "rolling")
def test_renewal_spreads_over_the_steps_and_memory_does_not_grow():
    model, rng = dense_model(13, 3, 3, most=1000), np.random.default_rng(0)
    session, sectors, sizes = mo.Session(backend="native", workers=1), [], []
    with spy_on(Reserve, "take_due") as take_due:
        for _ in range(60):
            assert session.solve(model).costs == mo.solve(model).costs
            for reserve in session._history._last.snapshot.reusable.get(Legacy).reserve:
                sectors.append(len(reserve.near_fronts[-1].sectors))
                sizes.append(reserve.nbytes)
            nudge(model, rng, 60)
    assert take_due.call_count > 30
    assert max(sectors[10:]) <= sectors[0] / 3
    assert max(sizes[-20:]) < 4 * sizes[0]


@pytest.mark.usefixtures("eager_margins", "rolling")
@pytest.mark.parametrize("memory", [None, 3_000_000])
def test_a_session_that_is_stopped_or_short_of_memory_stays_exact(memory):
    model, rng = dense_model(13, 3, 3, most=1000), np.random.default_rng(1)
    session, statuses = mo.Session(backend="native", **({"memory_limit": memory} if memory else {})), set()
    for step in range(12):
        truth = mo.solve(model).costs
        with stopped_after(1) if step % 4 == 1 else nullcontext():
            front = session.solve(model)
        statuses.add(front.status)
        assert front.costs == truth or (front.status == "partial" and step % 4 == 1)
        assert all(point.costs in truth for point in front if point.proven)
        nudge(model, rng, 60)
    assert statuses == {"complete", "partial"}


@pytest.mark.parametrize("edit", ["costs", "constraint", "value", "leaf", "variable"])
def test_an_edit_to_a_long_path_redoes_few_sums(edit):
    model, session = table_model(nx.path_graph(256), 3, 2), mo.Session(backend="native")
    first = session.solve(model)
    if edit == "costs":
        model.add_costs([100], {"f0": [0, 50, 90], "f1": [70, 0, 30]})
    elif edit == "constraint":
        model.add_hard(
            [100, 101], lambda a, b: (a, b) != (first[0].assignment[100], first[0].assignment[101])
        )
    elif edit == "value":
        model.set_domain(100, {0, 1, 2} - {first[0].assignment[100]})
    elif edit == "variable":
        model.remove_variable(100)
    else:
        model.add_variable("leaf", range(3))
        model.add_costs(
            [100, "leaf"], {"f0": np.eye(3, dtype=int) * 50, "f1": 50 - np.eye(3, dtype=int) * 50}
        )
    with spy_on(Passes, "_take_step") as take_step, spy_on(StepBuilder, "_build") as build:
        front = session.solve(model)
    assert front.costs == mo.solve(model, l=max(map(max, front.costs))).costs
    assert all(model.evaluate(point.assignment).costs == point.costs for point in front[::40])
    assert 0 < take_step.call_count <= 24
    assert 0 < build.call_count <= 12


def test_a_loosened_limit_redoes_only_the_sums_that_could_meet_it():
    model, session = table_model(nx.path_graph(256), 3, 2), mo.Session(backend="native")
    truth = mo.solve(model).costs
    for place in (3, 2):
        limit = truth[len(truth) // place][0]
        with spy_on(Passes, "_take_step") as take_step:
            assert session.solve(model, l={"f0": limit}).costs == [c for c in truth if c[0] <= limit]
    assert 0 < take_step.call_count <= 24


@pytest.mark.parametrize("seed", range(8))
def test_steps_that_follow_edits_give_what_new_ones_give(tune, seed):
    tune(roots_worth_unfolding=1)
    tune(most_patched=9)
    case, ties = EditedCase(seed, nx.random_labeled_tree(30, seed=seed), 2), [1, 1, 1, 3][seed % 4]
    model, session = case.model, mo.Session(backend="native", ties=ties)
    edits = [case.replace_variable, case.withdraw_value, case.add_value, case.add_clause, case.remove_latest]
    for step in range(20):
        truth = mo.solve(model, backend="native", ties=ties)
        limit = truth.costs[len(truth) // case.rng.choice([2, 9])][0] if step % 3 == 2 else None
        front = session.solve(model, l=[limit, None])
        assert [(p.costs, len(p.assignments)) for p in front] == [
            (p.costs, len(p.assignments)) for p in truth if limit is None or p.costs[0] <= limit
        ]
        assert all(model.evaluate(point.assignments[-1]).costs == point.costs for point in front[::7])
        for edit in case.rng.choices([*edits, case.nudge], k=1 + step % 2):
            edit()


@pytest.mark.parametrize("ties", [1, 3])
@pytest.mark.parametrize("build", [lambda: tour_model(8, 3), lambda: covering_model(20, 30, 8)])
def test_a_diagram_is_built_again_only_when_its_arcs_change(build, ties):
    model, session, rng = build(), mo.Session(backend="native", ties=ties), np.random.default_rng(0)
    session.solve(model)
    for step in range(12):
        variable = model.variables[rng.integers(len(model.variables))]
        values = model.domain(variable)
        if step == 6:
            model.add_hard([variable], [(value,) for value in values[1:]])
        model.add_costs([variable], {name: rng.integers(-40, 40, len(values)) for name in model.objectives})
        with mock.patch.object(Diagram, "__init__", autospec=True, side_effect=Diagram.__init__) as built:
            front = session.solve(model)
        truth = mo.solve(model, backend="native", ties=ties)
        assert [(p.costs, len(p.assignments)) for p in front] == [
            (p.costs, len(p.assignments)) for p in truth
        ]
        assert built.called == (step == 6)
    assert "diagram" in truth.stats.strategy


def test_an_untouched_component_is_not_searched_again():
    model, session = table_model(nx.disjoint_union_all([nx.complete_graph(9)] * 3), 3, 2), mo.Session()
    with forced("components"):
        session.solve(model, backend="native")
        model.add_costs([0], {"f0": [0, 500, 900]})
        with spy_on(Part, "start") as start:
            front = session.solve(model, backend="native")
    assert front.costs == mo.solve(model).costs
    assert len({call.args[0] for call in start.call_args_list}) == 2  # that component, and the sum


def test_a_raised_capacity_is_searched_anew(backend):
    model, session = dense_model(7, 3, 2), mo.Session(backend=backend)
    for upper in (2, 1, 5):
        capacity = model.add_linear(dict.fromkeys(range(7), 1), upper=upper)
        assert session.solve(model).costs == mo.solve(model).costs
        model.remove(capacity)


def test_a_bound_keeps_its_meaning_when_the_front_moves_as_a_whole(backend):
    model, session = mo.Model(["a", "b"]), mo.Session(backend=backend)
    model.add_variable("x", range(3))
    model.add_costs(["x"], {"a": [5, 8, 11], "b": [2, 1, 0]})
    model.add_variable("y", range(2))
    model.add_hard(["y"], [(1,)])
    model.add_variable("z", range(2))
    model.add_hard(["y", "z"], "==")
    surcharge = model.add_costs(["z"], {"a": [0, 4]})
    model.add_costs(["z"], {"a": [1, 0]})
    assert session.solve(model, l={"a": 12}).costs == [(9, 2), (12, 1)]
    model.remove(surcharge)
    assert session.solve(model, l={"a": 12}).costs == [(5, 2), (8, 1), (11, 0)]


@pytest.mark.usefixtures("eager_margins")
def test_a_near_front_of_one_naming_does_not_outlive_the_symmetry():
    case, session = EditedCase(0, nx.complete_graph(9), 2, is_colouring=True), mo.Session(backend="native")
    with forced("small groups"):
        for step in range(4):
            if step == 3:
                case.is_colouring = False
                for variable in range(9):
                    case.add_costs([variable], 1)
            case.check(session.solve(case.model), 1)
            case.nudge()


def test_a_removed_constraint_is_not_all_that_a_step_may_have_changed():
    for seed in range(8):
        case, session = EditedCase(seed, nx.complete_graph(8), 2), mo.Session(backend="native")
        case.forbid_pair()
        with forced("dolls"):
            session.solve(case.model)
            case.remove_hard()
            case.add_costs(case._existing_scope(), 40)
            case.check(session.solve(case.model), 1)


@pytest.mark.parametrize(
    "build",
    [lambda: tour_model(8, 3), lambda: table_model(nx.path_graph(30), 3, 2), lambda: dense_model(9, 3, 2)],
)
def test_a_session_goes_on_from_a_pickle(build):
    model, session = build(), mo.Session(backend="native")
    first = session.solve(model)
    session, twin = (pickle.loads(pickle.dumps(session)) for _ in range(2))
    assert twin.solve(model).stats.strategy != "the last front, without search"
    model.add_costs(model.variables[:1], {model.objectives[0]: lambda value: 40 * value})
    front = session.solve(model)
    assert (front.costs, front.stats.reused) == (mo.solve(model).costs, len(first))


def test_a_sample_of_the_last_front_is_repriced_unless_all_of_it_may_still_answer(monkeypatch):
    monkeypatch.setattr("native_bnb.reuse.change.ProblemChange.affordable", lambda *_: 16)
    model, session = dense_model(9, 3, 3), mo.Session(backend="native")
    first = session.solve(model)
    model.add_linear(dict.fromkeys(range(9), 1), upper=17)
    assert session.solve(model).stats.strategy == "the last front, without search"
    model.add_costs([0], {"f0": [0, 50, 90]})
    front = session.solve(model)
    assert front.costs == mo.solve(model).costs
    assert 0 < front.stats.reused <= 16 < len(first)


@pytest.mark.parametrize("size", [128, 129, 32_769])
def test_a_warm_start_keeps_the_last_value_of_a_domain_of_any_size(size):
    model = mo.Model(["cost"])
    model.add_variable("x", range(size))
    model.add_costs(["x"], {"cost": -np.arange(size)})
    front = mo.solve(model)
    model.add_variable("new", [0, 1])
    assert mo.solve(model, warm_start=front, time_limit=0).costs == [(1 - size,)]
