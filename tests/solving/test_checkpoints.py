import errno
import json
import math
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from ortools.sat.python import cp_model

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.calls import Caller
from mowcsp_ortools._files.atomic import remove_leftovers, write_atomically
from mowcsp_ortools._solving.checkpoint_file import CheckpointFile
from native_bnb.core.budget import Budget
from native_bnb.core.query import Query
from native_bnb.core.run import Settled, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.elimination import completion_bounds, passes
from native_bnb.elimination.passes import Passes
from native_bnb.heuristics.time_shares import TimeShare
from native_bnb.schedule.board import Board
from native_bnb.search.dolls import Dolls
from native_bnb.search.explorer import Explorer
from tests.support.models import dense_model, knapsack_model, paper_model, table_model, unequal_people
from tests.support.processes import in_new_process
from tests.support.programs import solve_mean_delay
from tests.support.stopping import stopped_after
from tests.support.strategies import forced

ROOT = Path(__file__).parents[2]
FROZEN = ROOT / "tests" / "frozen"
STEPS = (Explorer, "advance"), (Passes, "run"), (Caller, "optimise")


def crashed(monkeypatch, steps, solve):
    """The front of a solve that fails after some steps of work, or that ends sooner."""
    taken = []

    def failing(real):
        def step(*arguments):
            taken.append(None)
            if len(taken) > steps:
                raise RuntimeError("crash")
            return real(*arguments)

        return step

    with monkeypatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        try:
            return solve()
        except mo.SolveError as error:
            return error.front


def summary(front):
    return front.status, [(point.costs, sorted(map(str, point.assignments))) for point in front]


@pytest.mark.parametrize(
    ("backend", "model", "options"),
    [
        ("native", dense_model(16, 3, 3), {}),
        ("native", mo.random_model(nx.complete_graph(16), values=3), {"ties": True}),
        (
            "native",
            table_model(nx.disjoint_union(nx.complete_graph(24), nx.complete_graph(24)), 2, 3),
            {"l": 259_000},
        ),
        ("cpsat", dense_model(6, 2, 3), {"ties": True}),
        ("auto", knapsack_model(30, 2, rows=5), {}),
    ],
)
def test_a_solve_in_many_short_lives_gives_the_same_front(tmp_path, monkeypatch, backend, model, options):
    def solve():
        return mo.solve(model, backend=backend, checkpoint=tmp_path / "checkpoint", workers=2, **options)

    lives = 1
    while (front := crashed(monkeypatch, 2 * lives, solve)).status == "partial":
        lives += 1
    assert lives > 1
    truth = mo.solve(model, backend=backend, **options)
    assert summary(front) == summary(truth) if options.get("ties") else front.costs == truth.costs
    again = solve()
    assert (summary(again), again.stats.nodes, again.stats.solver_calls) == (summary(front), 0, 0)


def test_elimination_resumes_with_the_pieces_that_remain(tmp_path, monkeypatch):
    model, path = table_model(nx.grid_2d_graph(3, 4), 3, 2), tmp_path / "checkpoint"
    with forced("branching"):
        crashed(monkeypatch, 8, lambda: mo.solve(model, backend="native", checkpoint=path, workers=1))
    assert 0 < len(json.loads(path.read_text())["remaining"]["native"]["pieces"]) < 9
    assert mo.solve(model, backend="native", checkpoint=path).costs == mo.solve(model).costs


def test_little_work_is_repeated(tmp_path, monkeypatch):
    def solve():
        return mo.solve(knapsack_model(40, 2), backend="cpsat", checkpoint=tmp_path / "checkpoint", workers=1)

    first, second = crashed(monkeypatch, 20, solve), solve()
    whole = mo.solve(knapsack_model(40, 2), backend="cpsat", workers=1)
    assert first.status == "partial"
    assert second.stats.solver_calls < whole.stats.solver_calls - 8


def test_a_cp_model_resumes(tmp_path, monkeypatch):
    def solve():
        model, _, objectives = knapsack_model(20, 2).to_cp_model()
        return mo.solve_cp_model(model, objectives, backend="cpsat", checkpoint=tmp_path / "checkpoint")

    assert crashed(monkeypatch, 3, solve).status == "partial"
    assert solve().costs == solve().costs == mo.solve(knapsack_model(20, 2)).costs


@pytest.mark.parametrize(("backend", "size"), [("native", "22, 3, 4"), ("cpsat", "10, 2, 3")])
def test_kill_9(tmp_path, backend, size):
    path, model = tmp_path / "checkpoint", dense_model(*map(int, size.split(",")))
    options = {"backend": backend, "checkpoint": str(path), "checkpoint_interval": 0, "workers": 1}
    solve = f"mo.solve(dense_model({size}), **{options})"
    with subprocess.Popen(
        [sys.executable, "-c", f"from tests.support.models import *; {solve}"], cwd=ROOT
    ) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        time.sleep(0.15)
        process.kill()
    assert json.loads(path.read_text())["remaining"] is not None
    assert mo.solve(model, backend=backend, checkpoint=path).costs == mo.solve(model).costs


@pytest.mark.parametrize(
    ("damage", "other", "message"),
    [
        (lambda text: text, {"model": dense_model(3, 2, 2)}, "another model"),
        (lambda text: text, {"l": 0.6}, "other options: l differs"),
        (lambda text: text, {"ties": True}, "ties differs"),
        (lambda text: text[:-20], {}, "damaged"),
        (lambda text: "", {}, "damaged"),
        (lambda text: text.replace('"shape": [2', '"shape": [1'), {}, "checksum"),
        (lambda text: text[:-1] + ', "remaining": {}}', {}, "checksum"),
        (lambda text: text.replace('"version": 3', '"version": 4'), {}, "later release"),
        (lambda text: '{"my": "notes"}', {}, "not a checkpoint"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(tmp_path, damage, other, message):
    mo.solve(paper_model(), checkpoint=(path := tmp_path / "checkpoint"))
    path.write_text(before := damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        mo.solve(**{"model": paper_model(), **other}, checkpoint=path)
    assert path.read_text() == before


def test_a_checkpoint_may_be_laid_out_anew(tmp_path):
    front = mo.solve(paper_model(), checkpoint=(path := tmp_path / "checkpoint"))
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True))
    again = mo.solve(paper_model(), checkpoint=path)
    assert (again.costs, again.stats.strategy) == (front.costs, "a finished checkpoint")


def test_a_slow_read_leaves_the_run_its_time(tmp_path, monkeypatch):
    model, path, real, delays = dense_model(12, 3, 3), tmp_path / "checkpoint", CheckpointFile.load, []
    assert mo.solve(model, checkpoint=path, time_limit=0).status == "partial"
    clock = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(delays), perf_counter=time.perf_counter)
    monkeypatch.setattr("native_bnb.core.budget.time", clock)
    monkeypatch.setattr(CheckpointFile, "load", lambda *given: delays.append(2000) or real(*given))
    assert mo.solve(model, checkpoint=path, time_limit=1000).status == "complete"


def test_a_full_disk_spoils_neither_the_solve_nor_the_checkpoint(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    model, path = dense_model(12, 3, 3), tmp_path / "checkpoint"
    mo.solve(model, checkpoint=path, time_limit=0)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(UserWarning, match="No space"):
        assert mo.solve(model, checkpoint=path).status == "complete"
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("kind", ["native", "cpsat", "components", "elimination"])
def test_frozen_checkpoints_still_resume(tmp_path, version, kind):
    model = mo.read(FROZEN / f"checkpoint-v1-{kind}-model.json")
    path = shutil.copy(FROZEN / f"checkpoint-v{version}-{kind}.json", tmp_path)
    front = mo.solve(model, backend="cpsat" if kind == "cpsat" else "native", checkpoint=path)
    assert (front.status, front.costs) == ("complete", mo.solve(model).costs)
    assert front.stats.reused > 0 or kind == "components"


def test_a_frozen_diagram_goes_on_where_its_sides_met(tmp_path):
    model = mo.read(FROZEN / "checkpoint-v2-diagram-model.json")
    path = shutil.copy(FROZEN / "checkpoint-v2-diagram.json", tmp_path)
    front = mo.solve(model, backend="native", checkpoint=path)
    assert (front.status, front.costs) == ("complete", mo.solve(model, backend="reference").costs)
    assert (front.stats.strategy, front.stats.nodes) == ("decision diagram", 0)


@pytest.mark.parametrize("kind", ["consistency", "rescaled", "helped"])
def test_frozen_open_nodes_and_restated_problems_still_resume(tmp_path, kind):
    model = mo.read(FROZEN / f"checkpoint-v2-{kind}-model.json")
    path = shutil.copy(FROZEN / f"checkpoint-v2-{kind}.json", tmp_path)
    resumed, anew = (mo.solve(model, backend="native", workers=1, seed=1, checkpoint=p) for p in (path, None))
    assert (resumed.status, resumed.costs) == ("complete", anew.costs)
    assert resumed.stats.nodes < anew.stats.nodes / 2


def test_a_frozen_lifted_run_resumes(tmp_path):
    model, path = cp_model.CpModel(), shutil.copy(FROZEN / "checkpoint-v2-lifted.json", tmp_path)
    taken, total = [model.new_bool_var(f"x{k}") for k in range(24)], model.new_int_var(0, 10**6, "total")
    model.add(sum((k * k % 23 + 1) * x for k, x in enumerate(taken)) <= 120)
    model.add(total == sum((7 * k % 31) * ~x for k, x in enumerate(taken)))
    objectives = {"a": total, "b": sum((k**3 % 29) * ~x for k, x in enumerate(taken))}
    resumed, anew = (
        mo.solve_cp_model(model, objectives, backend="native", workers=1, checkpoint=p) for p in (path, None)
    )
    assert (resumed.status, resumed.costs) == ("complete", anew.costs)
    assert resumed.stats.nodes < anew.stats.nodes


def test_a_false_infeasible_that_version_1_saved_is_put_right(tmp_path):
    model, point = mo.read(FROZEN / "checkpoint-v1-components-model.json"), (14378, 22149)
    path = shutil.copy(FROZEN / "checkpoint-v1-wrong.json", tmp_path)
    assert mo.solve(model, backend="native", l=point, tolerance=100_000, checkpoint=path).costs == [point]


@pytest.mark.parametrize(("name", "upper"), [("program", 6), ("rounded", 2**42)])
def test_cp_models_of_version_1_resume_however_they_were_scaled(tmp_path, name, upper):
    model, path = cp_model.CpModel(), shutil.copy(FROZEN / f"checkpoint-v1-{name}.json", tmp_path)
    x, y = (model.new_int_var(0, upper, name) for name in "xy")
    model.add(x + y == 6)
    objectives = {"a": 0.125 * x + 0.333 * y, "b": 0.333 * x + 0.125 * y}
    with pytest.raises(mo.CheckpointError, match="l differs"):
        mo.solve_cp_model(model, objectives, checkpoint=path, l=9)
    front = mo.solve_cp_model(model, objectives, checkpoint=path)
    assert (front.status, len(front), front.stats.reused > 0) == ("complete", 7, True)


def test_a_false_front_that_version_2_saved_beside_a_goal_is_put_right(tmp_path):
    model, path = unequal_people(12), shutil.copy(FROZEN / "checkpoint-v2-wrong.json", tmp_path)
    front = mo.solve(model, backend="native", checkpoint=path)
    assert (front.status, front.costs) == ("complete", mo.solve(model, backend="cpsat").costs)


@pytest.mark.parametrize("kind", ["model", "program"])
def test_thirds_that_version_2_rounded_resume_without_their_dominated_point(tmp_path, kind):
    path = shutil.copy(FROZEN / f"checkpoint-v2-thirds-{kind}.json", tmp_path)
    with pytest.warns(mo.RoundingWarning):  # as the old scaling is worked out, to recognise the model
        front = solve_mean_delay(kind, checkpoint=path)
    assert (front.status, front.costs) == ("complete", solve_mean_delay(kind).costs)
    assert front.stats.reused > 0


def test_the_temporary_file_of_a_killed_run_is_removed(tmp_path):
    path, others = tmp_path / "run[1].json", [".run[1].json.notes.tmp", ".run1.json.0123abcd.tmp"]
    killing = "import os; os.replace = lambda *paths: os._exit(0)"
    in_new_process(f"{killing}; mo.solve(paper_model(), checkpoint={str(path)!r})")
    assert [file.suffix for file in tmp_path.iterdir()] == [".tmp"]
    for name in others:
        (tmp_path / name).touch()
    mo.solve(paper_model(), checkpoint=path)
    assert {file.name for file in tmp_path.iterdir()} == {path.name, *others}


def test_a_save_goes_through_although_another_run_removes_its_temporary_file(tmp_path, monkeypatch):
    path, real, cleanings = tmp_path / "checkpoint", os.fsync, [remove_leftovers]
    monkeypatch.setattr(os, "fsync", lambda file: cleanings.pop()(path) if cleanings else real(file))
    write_atomically(path, b"whole")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"whole"]


TWO_CLIQUES = nx.disjoint_union(nx.complete_graph(9), nx.complete_graph(9))


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize(
    ("backend", "model", "steps"),
    [
        ("native", dense_model(15, 3, 2, most=4), 2),
        ("native", table_model(nx.grid_2d_graph(3, 7), 3, 3, most=30), 3),
        ("native", table_model(TWO_CLIQUES, 3, 3, most=30), 2),
        ("native", knapsack_model(30, 2), 3),
        ("cpsat", table_model(nx.cycle_graph(6), 3, 2, most=3), 1),
        ("auto", knapsack_model(24, 2, rows=6), 2),
        ("auto", dense_model(8, 3, 2, most=3), 1),
        ("reference", dense_model(5, 3, 2, most=3), 12),
    ],
)
def test_lives_of_a_few_steps_add_up_to_little_more_than_one_solve(tmp_path, backend, model, steps, ties):
    options, work = {"backend": backend, "ties": ties, "workers": 1}, 0
    whole = mo.solve(model, **options)
    for _ in range(300):
        with stopped_after(steps):
            front = mo.solve(model, checkpoint=tmp_path / "checkpoint", **options)
        work += front.stats.nodes + front.stats.solver_calls
        if front.status != "partial":
            break
    assert (
        summary(front) == summary(whole) if ties else (front.status, front.costs) == ("complete", whole.costs)
    )
    assert (
        whole.stats.nodes + whole.stats.solver_calls
        < 4 * work
        < 16 * (whole.stats.nodes + whole.stats.solver_calls) + 1000
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_step_of_elimination_goes_on_where_it_was_stopped(tmp_path, monkeypatch, workers):
    """Sums are cut short wherever they have gained some rows, and scores at times halfway."""
    model, rng = table_model(TWO_CLIQUES, 3, 4), random.Random(0)
    truth, real_sums, real_scores, cuts = mo.solve(model), passes.add_sets, completion_bounds.score_rows, []

    def add_some(left, right, wiring, rules, stretch):
        rows = real_sums(left, right, wiring, rules._replace(most_rows=len(stretch.rows) + 300), stretch)
        if not stretch.is_done:
            cuts.append(stretch.cursor[2])
            budgets[-1].stop()
        return rows

    def score_some(*arguments):
        first, done = arguments[-2], real_scores(*arguments)
        if done == first or rng.random() < 0.5:
            return done
        budgets[-1].stop()
        return (first + done) // 2

    monkeypatch.setattr(passes, "add_sets", add_some)
    monkeypatch.setattr(completion_bounds, "score_rows", score_some)
    with stopped_after(math.inf) as budgets:
        fronts = (
            mo.solve(model, backend="native", workers=workers, checkpoint=tmp_path / "c") for _ in range(200)
        )
        assert next(front for front in fronts if front.status != "partial").costs == truth.costs
    assert any(cuts)


def test_dolls_go_on_where_they_were_stopped(tmp_path, monkeypatch, tune):
    model, real, solved = dense_model(16, 3, 2), Dolls.advance, []
    tune(doll_slice_lanes=200_000)

    def advance(dolls):
        if not (has_more := real(dolls)):
            solved.append(dolls._layout.dolls.tolist())
        return has_more

    monkeypatch.setattr(Dolls, "advance", advance)
    monkeypatch.setattr(TimeShare, "do_if_due", lambda share, *_: share._share == 2 and share._step())
    mo.solve(model, backend="native", workers=1)
    truth, lives = solved[0], 0
    solved.clear()
    while not solved and (lives := lives + 1) < 300:
        with stopped_after(2, [(Dolls, "advance")]):
            mo.solve(model, backend="native", workers=1, checkpoint=tmp_path / "checkpoint")
    assert (solved[0], lives > 5) == (truth, True)


def test_more_memory_frees_a_solve_from_the_strategy_that_it_began_with(tmp_path):
    model, path = table_model(nx.grid_2d_graph(4, 20), 3, 2), tmp_path / "checkpoint"
    for _ in range(2):
        with stopped_after(3):
            assert "branch and bound" in mo.solve(model, checkpoint=path, memory_limit=10**6).stats.strategy
    with stopped_after(2000):
        front = mo.solve(model, checkpoint=path)
    assert (front.stats.strategy, front.costs, front.stats.reused > 0) == (
        "elimination",
        mo.solve(model).costs,
        True,
    )


def test_each_methods_ties_are_saved_with_its_work():
    budget, query = Budget(), Query.whole_front(np.array([9]), ties=9)
    board = Board(query, Solutions.none(1, 1), None, "native", budget)
    for backend, values in [("native", [0, 1, 2]), ("cpsat", [3])]:
        found = Solutions(np.zeros((len(values), 1), np.int64), np.array(values)[:, None])
        board.join(Settled(Snapshot.unsettled(found, backend, "", work={backend: "work"}), budget))
    snapshot = board.snapshot(with_work=True)
    assert (snapshot.solutions.values.ravel().tolist(), list(snapshot.work)) == (
        [0, 1, 2, 3],
        ["native", "cpsat"],
    )


def test_a_run_that_never_starts_keeps_the_points_that_the_saved_work_relies_on(tmp_path, monkeypatch):
    model, path = dense_model(16, 3, 3), tmp_path / "checkpoint"
    first = crashed(monkeypatch, 5, lambda: mo.solve(model, backend="native", checkpoint=path))
    for _ in range(2):
        assert mo.solve(model, backend="native", checkpoint=path, time_limit=0).costs == first.costs != []
    assert mo.solve(model, backend="native", checkpoint=path).costs == mo.solve(model).costs
