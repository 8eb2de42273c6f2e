"""Programs with continuous variables: the front covers an independent sample to its stated tolerance."""

import pickle
import random
import threading
from pathlib import Path

import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._mip.oracle import Oracle
from tests.support.linear_programs import INF, TOOLS, Program, in_pulp, least, mixed_program, sampled_front
from tests.support.stopping import stopped_after

CALLS = [(Oracle, "minimise")]


def solved(program, tool=in_pulp, solver=mo, **options):
    model, objectives, _ = tool(program)
    front = solver.solve_mip(model, objectives, maximize=program.maximize, **options)
    program.check_points(front)
    return front


def reaches(vectors, program, sample, tolerance=0):
    signed = program.signs * np.reshape(vectors, (-1, len(program.signs)))
    return all(
        (signed <= point + tolerance + 1e-6 * np.abs(point) + 1e-9).all(axis=1).any() for point in sample
    )


@pytest.mark.parametrize("seed", range(6))
def test_two_objectives_are_covered_to_a_hundredth_of_their_ranges(seed, capfd):
    program = mixed_program(seed, switches=3 * (seed < 4))
    sample = sampled_front(program)
    front = solved(program, TOOLS[seed % 3], workers=1 + seed % 2)
    assert (front.status, front.stats.backend) == ("approximate", "scip" if seed < 4 else "glop")
    assert (front.tolerance <= 0.01001 * np.ptp(sample, axis=0) + 2e-6 * np.abs(sample).max(axis=0)).all()
    assert reaches(front.costs, program, sample, front.tolerance)
    assert not any(point.proven for point in front)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(3))
def test_three_objectives_are_covered_to_the_tolerance_given(seed):
    program = mixed_program(seed, 3, switches=seed)
    sample = sampled_front(program)
    tolerance = (0.08 * np.ptp(sample, axis=0) + 1e-4 * np.abs(sample).max(axis=0)).tolist()
    front = solved(program, tolerance=tolerance)
    assert (front.status, front.tolerance) == ("approximate", tuple(tolerance))
    assert reaches(front.costs, program, sample, tolerance)


def test_one_objective_gets_its_optimum():
    program = mixed_program(2, 1)
    assert solved(program).costs == [pytest.approx(tuple(least(program, np.ones(1))))]


def test_limits_and_a_share_as_the_tolerance():
    program = mixed_program(4)
    ends = sampled_front(program, 0)
    limit = float(ends[:, 0].mean())
    most = float(ends.sum(axis=1).max() - 0.2 * np.ptp(ends.sum(axis=1)))
    sample = sampled_front(program, caps=[((1, 0), limit), ((1, 1), most)])
    front = solved(program, l={"a": limit}, s=most, tolerance={"b": "0.1%"})
    assert (front.status, front.tolerance[1]) == ("approximate", "0.1%")
    assert all(a <= limit and a + b <= most + 1e-6 * abs(most) for a, b in front.costs)
    assert reaches(front.costs, program, sample, [front.tolerance[0], 1e-3 * np.abs(sample[:, 1]).max()])
    whole = solved(program)
    assert whole.within(s=most).costs == [own for own in whole.costs if sum(own) <= most]
    assert solved(program, l={"a": float(ends[:, 0].min()) - 1}).status == "infeasible"


def test_preferred_points_are_as_good_as_direct_solves():
    program = mixed_program(1)
    ends = sampled_front(program, 0)
    extents = np.ptp(ends, axis=0)

    def preferred(preference):
        front = solved(program, prefer=preference)
        assert (front.status, len(front)) == ("approximate", 1)
        return program.signs * front.costs[0]

    assert preferred(mo.Lexicographic(["b"])) == pytest.approx(ends[1], rel=1e-5)
    slack = float(extents[0] / 3)
    within = least(program, np.eye(2)[1], [((1, 0), ends[0, 0] + slack)])
    assert preferred(mo.Lexicographic(["a"], slack)) == pytest.approx(within, rel=1e-5)
    best = least(program, 1 / extents)
    assert preferred(mo.WeightedSum((1 / extents).tolist())) @ (1 / extents) == pytest.approx(
        best @ (1 / extents)
    )
    sample = sampled_front(program, 30)
    for target, slack in ((ends.min(axis=0), 1e-5), (ends.max(axis=0), 0.011)):
        point = preferred(mo.Nearest((program.signs * target).tolist(), extents.tolist()))
        distances = (np.abs(np.vstack([point, sample]) - target) / extents).max(axis=1)
        assert distances[0] <= distances[1:].min() + slack


@pytest.mark.parametrize("calls", [1, 4, 7, 15])
def test_a_partial_front_has_sound_bounds_and_a_session_goes_on_from_it(calls):
    program = mixed_program(1)
    sample = sampled_front(program)
    session = mo.Session(workers=1, cancel=threading.Event())
    with stopped_after(calls, CALLS):
        front = solved(program, solver=session)
    assert front.status == "partial"
    assert reaches([*front.bounds, *front.costs], program, sample)
    rest = solved(program, solver=session)
    assert (rest.status, rest.stats.reused) == ("approximate", len(front))
    assert reaches(rest.costs, program, sample, rest.tolerance)


def test_the_first_points_are_spread_over_the_front():
    program = mixed_program(1)
    sample = sampled_front(program, 30)
    with stopped_after(30, CALLS):
        front = solved(program, workers=1)
    assert reaches(front.costs, program, sample, 0.2 * np.ptp(sample, axis=0))


def test_a_session_starts_from_the_last_front_after_a_change():
    program = mixed_program(1)
    session = mo.Session(workers=1)
    first = solved(program, solver=session)
    session = pickle.loads(pickle.dumps(session))
    program.rows[0] = (8.5, *program.rows[0][1:])
    second = solved(program, solver=session)
    assert 0 < second.stats.reused < len(first)
    assert reaches(second.costs, program, sampled_front(program), second.tolerance)


def test_one_worker_gives_the_same_assignments_each_time():
    assert solved(mixed_program(3), workers=1) == solved(mixed_program(3), workers=1)


def endless_search():
    """Equations that SCIP needs hours to decide."""
    rng = random.Random(0)
    names = [f"x{k}" for k in range(50)]
    rows = [{name: rng.randint(1, 99) for name in names} for _ in range(6)]
    rows = [(sum(row.values()) // 2, row, sum(row.values()) // 2) for row in rows]
    columns = dict.fromkeys(names, (0, 1, True)) | {"y": (0, 1, False)}
    return Program(columns, rows, {"a": {"y": 1, "x0": 1}, "b": {"y": -1, "x1": 1}})


def test_a_call_under_way_is_stopped_and_proves_nothing(capfd):
    cancel = threading.Event()
    threading.Timer(0.5, cancel.set).start()
    assert solved(endless_search(), cancel=cancel).stats.reason == "it was cancelled"
    assert solved(endless_search(), time_limit=0.5).stats.reason == "the time limit was reached"
    assert solved(endless_search(), time_limit=0.5, prefer=mo.Lexicographic(["a"])).status == "partial"
    assert capfd.readouterr() == ("", "")


def test_a_switch_that_is_nearly_off_buys_nothing():
    columns = {"on": (0, 1, True), "make": (0, INF, False), "buy": (0, INF, False)}
    rows = [(-INF, {"make": 1, "on": -(10**9)}, 0), (5, {"make": 1, "buy": 1}, INF)]
    program = Program(columns, rows, {"cost": {"on": 100, "make": 1, "buy": 3}, "bought": {"buy": 1}})
    front = solved(program)
    assert (front.status, front.costs) == ("approximate", [(15, 5), (105, 0)])


def test_an_unbounded_objective_is_named_unless_nothing_is_feasible():
    program = Program({"x": (0, INF, False), "y": (0, 1, True)}, [], {"cost": {"x": 1}, "gain": {"x": -1}})
    with pytest.raises(mo.ModelError, match="'gain' is unbounded"):
        solved(program)
    assert solved(program, l={"cost": 4}).ideal == (0, -4)
    program.rows.append((1, {"y": 2}, 1))
    assert solved(program).status == "infeasible"


@pytest.mark.parametrize("option", [{"ties": True}, {"backend": "cpsat"}, {"checkpoint": "run.json"}])
def test_options_for_exact_fronts_are_refused_by_name(option):
    with pytest.raises(mo.ModelError, match=f"continuous variables: leave {next(iter(option))} out"):
        solved(mixed_program(0), **option)


def test_the_front_is_saved_shown_and_streamed_like_any_other(tmp_path):
    streamed = []
    front = solved(mixed_program(1), on_point=streamed.append)
    assert set(front.costs) <= {point.costs for point in streamed}
    for name in ("front.json", "front.csv", "front.html"):
        front.save(tmp_path / name)
    loaded = mo.read_front(tmp_path / "front.json")
    assert (loaded, loaded.tolerance, loaded.gap) == (front, front.tolerance, front.gap)
    mixed_program(1).check_points(loaded)
    assert front.to_pandas().dtypes[["make0", "on0"]].tolist() == [float, np.int64]
    assert "matched or beaten by one of these points" in (tmp_path / "front.html").read_text("utf-8")
    assert "matched by one of these points" in repr(front)


def test_a_front_of_version_3_still_opens_whole():
    front = mo.read_front(Path(__file__).parents[1] / "frozen/front-v3.json")
    assert (front.status, front.tolerance, front.costs) == (
        "approximate",
        (2.5, "40%"),
        [(0.0, 4.0), (4.0, 1.0)],
    )
    assert repr(front[1].assignment) == "{'amount': 3.0, 'on': 1}"
