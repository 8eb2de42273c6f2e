"""CP-SAT's known ways of going wrong, each provoked or imitated."""

import random
import threading

import pytest
from ortools.sat.python import cp_model

import mowcsp_ortools as mo
from mowcsp_ortools._cpsat.knowledge import Knowledge
from tests.support.calls import deny, intercept
from tests.support.models import assert_valid, covers, dense_model, enumerated_front

MODEL = dense_model(4, 2, 3)
TRUTH = enumerated_front(MODEL)


def solve(model=MODEL, **options):
    return mo.solve(model, **{"backend": "cpsat", "workers": 1, **options})


def time_out(solver, solve):
    solver.parameters.max_time_in_seconds = 0
    solve()
    return cp_model.UNKNOWN


def end_unproven(solver, solve):
    return cp_model.FEASIBLE if solve() == cp_model.OPTIMAL else cp_model.UNKNOWN


def crash(solver, solve):
    raise RuntimeError("the solver crashed")


def refuse(solver, solve):
    solve()
    return cp_model.MODEL_INVALID


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("fault", [time_out, end_unproven, crash, refuse])
def test_a_front_is_never_complete_if_any_call_fails(monkeypatch, fault, ties):
    calls = solve(ties=ties).stats.solver_calls
    assert calls > len(TRUTH) > 3
    for failing in range(calls):
        with monkeypatch.context() as patch:
            intercept(patch, lambda n, solver, run, k=failing: fault(solver, run) if n == k else run())
            try:
                front = solve(ties=ties)
            except mo.SolveError as error:
                assert fault in (crash, refuse)
                front = error.front
        assert front.status == "partial"
        assert front.stats.reason
        assert_valid(MODEL, front)
        assert all(point.costs in TRUTH for point in front if point.proven)
        assert covers(front.costs + front.bounds, TRUTH)


def test_a_false_infeasible_is_caught_whichever_call_gives_it(monkeypatch):
    for lying in range(solve().stats.solver_calls):
        with monkeypatch.context() as patch:
            intercept(patch, lambda n, solver, run, k=lying: deny(solver, run) if n == k else run())
            front = solve()
        assert (front.status, front.costs) == ("complete", TRUTH)


def test_a_solver_that_keeps_contradicting_known_points_proves_nothing(monkeypatch):
    start = mo.solve(MODEL)
    intercept(monkeypatch, lambda number, solver, run: deny(solver, run))
    front = solve(warm_start=start)
    assert (front.status, front.costs) == ("partial", TRUTH)
    assert "contradicts" in front.stats.reason


def test_a_proof_that_a_later_solution_refutes_is_withdrawn(monkeypatch):
    def call_a_poor_solution_optimal(number, solver, run):
        solver.parameters.stop_after_first_solution = number == 0
        status = run()
        return cp_model.OPTIMAL if number == 0 else status

    model, real, reopened = dense_model(7, 2, 2, seed=3), Knowledge._reopen, []
    monkeypatch.setattr(Knowledge, "_reopen", lambda run, rows: (reopened.append(rows), real(run, rows)))
    intercept(monkeypatch, call_a_poor_solution_optimal)
    assert solve(model).costs == enumerated_front(model)
    assert reopened


def test_no_proof_is_taken_from_a_call_that_was_stopped(monkeypatch):
    stopped = threading.Event()
    monkeypatch.setattr(cp_model.CpSolver, "stop_search", lambda solver: stopped.set())

    def claim_optimal_once_stopped(number, solver, run):
        status = run()
        assert stopped.wait(30)
        return status

    intercept(monkeypatch, claim_optimal_once_stopped)
    assert solve(dense_model(3, 2, 1), time_limit=0.3).status == "partial"


def test_a_stop_is_repeated_until_the_call_returns(monkeypatch):
    stops = threading.Semaphore(0)
    monkeypatch.setattr(cp_model.CpSolver, "stop_search", lambda solver: stops.release())
    heard = []

    def deaf_at_first(number, solver, run):
        solver.parameters.max_time_in_seconds = 0
        run()
        heard.extend(stops.acquire(timeout=30) for _ in range(3))
        return cp_model.UNKNOWN

    intercept(monkeypatch, deaf_at_first)
    solve(time_limit=1.5)
    assert heard == [True] * 3


def test_every_call_has_the_safe_parameters_and_runs_off_the_main_thread(monkeypatch):
    seen = set()

    def note(number, solver, run):
        p = solver.parameters
        seen.add(
            (
                p.presolve_inclusion_work_limit,
                p.absolute_gap_limit,
                p.relative_gap_limit,
                p.catch_sigint_signal,
            )
        )
        assert threading.current_thread() is not threading.main_thread()
        assert not p.repair_hint
        assert not p.enumerate_all_solutions or p.num_workers == 1
        return run()

    intercept(monkeypatch, note)
    assert solve(ties=True, workers=2).costs == TRUTH
    assert seen == {(0, 0, 0, False)}


@pytest.mark.parametrize("most", [2 * 10**9, 10**11])
def test_coefficients_past_32_bits(most):
    for seed in range(6):
        rng, model = random.Random(seed), mo.Model(["a", "b"])
        for name in range(13):
            model.add_variable(name, [0, 1])
            model.add_costs([name], {"a": [0, rng.randrange(most)], "b": [rng.randrange(most), 0]})
        assert solve(model, workers=2).costs == mo.solve(model, backend="native").costs


def test_a_huge_constant_stays_out_of_the_solver():
    model = MODEL.copy()
    model.add_costs([], {"f0": 2**70})
    assert solve(model).costs == [(a + 2**70, b, c) for a, b, c in TRUTH]


def test_a_front_of_one_point_ends():
    front = solve(dense_model(4, 2, 1))
    assert (len(front), front.stats.solver_calls) == (1, 1)


def test_calls_follow_the_points_and_not_the_range_of_the_costs():
    for most in (100, 10**10):
        front = solve(dense_model(7, 2, 2, most=most))
        assert front.stats.solver_calls <= 3 * len(front)
