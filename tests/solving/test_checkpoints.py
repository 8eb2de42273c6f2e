import errno
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.calls import Caller
from native_bnb.elimination.passes import Passes
from native_bnb.search.explorer import Explorer
from tests.support.models import dense_model, knapsack_model, paper_model, table_model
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
    while (front := crashed(monkeypatch, 4 + lives, solve)).status == "partial":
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
        return mo.solve_cp_model(model, objectives, checkpoint=tmp_path / "checkpoint")

    assert crashed(monkeypatch, 3, solve).status == "partial"
    assert solve().costs == solve().costs == mo.solve(knapsack_model(20, 2)).costs


@pytest.mark.parametrize(("backend", "size"), [("native", "20, 3, 4"), ("cpsat", "10, 2, 3")])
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
        (lambda text: text.replace('"version": 1', '"version": 2'), {}, "later release"),
        (lambda text: '{"my": "notes"}', {}, "not a checkpoint"),
    ],
)
def test_a_wrong_checkpoint_is_refused_and_left_alone(tmp_path, damage, other, message):
    mo.solve(paper_model(), checkpoint=(path := tmp_path / "checkpoint"))
    path.write_text(before := damage(path.read_text()))
    with pytest.raises(ValueError, match=message):
        mo.solve(**{"model": paper_model(), **other}, checkpoint=path)
    assert path.read_text() == before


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


@pytest.mark.parametrize("backend", ["native", "cpsat"])
def test_checkpoints_of_version_1_still_resume(tmp_path, backend):
    model = mo.read(FROZEN / f"checkpoint-v1-{backend}-model.json")
    path = shutil.copy(FROZEN / f"checkpoint-v1-{backend}.json", tmp_path)
    front = mo.solve(model, backend=backend, checkpoint=path)
    assert (front.status, front.costs) == ("complete", mo.solve(model).costs)
    assert front.stats.reused > 0


def test_a_run_that_never_starts_keeps_the_points_that_the_saved_work_relies_on(tmp_path, monkeypatch):
    model, path = dense_model(16, 3, 3), tmp_path / "checkpoint"
    first = crashed(monkeypatch, 5, lambda: mo.solve(model, backend="native", checkpoint=path))
    for _ in range(2):
        assert mo.solve(model, backend="native", checkpoint=path, time_limit=0).costs == first.costs != []
    assert mo.solve(model, backend="native", checkpoint=path).costs == mo.solve(model).costs
