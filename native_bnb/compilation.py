"""Compiling every kernel ahead of a solve, and knowing whether that will be quick."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import numba
import numpy as np

from native_bnb.archive import Archive
from native_bnb.budget import Budget, Stopped
from native_bnb.elimination.outlook import Outlook, bound_inside, bound_outside, score_rows
from native_bnb.elimination.passes import Passes, Team
from native_bnb.elimination.steps import StepBuilder
from native_bnb.elimination.sums import Rules, add_sets
from native_bnb.kernels.corners import fill_tree, find_corners
from native_bnb.kernels.index import covered_rows
from native_bnb.kernels.jit import CACHE
from native_bnb.local_search import LocalSearch, descend, neighbours
from native_bnb.near_front import mark_uncovered
from native_bnb.problem import Problem, Rows, Tables, Terms
from native_bnb.query import Query, Solutions
from native_bnb.screen import corner_tree, cover_of
from native_bnb.search.dolls import Dolls, solve_dolls
from native_bnb.search.explore import explore
from native_bnb.search.explorer import Explorer
from native_bnb.search.goals import Goals
from native_bnb.search.ordering import Shape
from native_bnb.search.plan import Plan
from native_bnb.walks import Evaluator, evaluate

KERNELS: tuple[Any, ...] = (
    descend,
    evaluate,
    neighbours,
    find_corners,
    fill_tree,
    covered_rows,
    solve_dolls,
    explore,
    mark_uncovered,
    add_sets,
    bound_inside,
    bound_outside,
    score_rows,
)


def is_loaded() -> bool:
    return bool(numba.config.DISABLE_JIT) or all(kernel.overloads for kernel in KERNELS)


def is_cached() -> bool:
    """Whether the kernels are in memory or on disk."""
    return is_loaded() or CACHE.refresh()


def load_kernels(budget: Budget, workers: int) -> None:
    """Other processes compile what the cache lacks, since they can be stopped at once and LLVM cannot."""
    if numba.config.DISABLE_JIT:
        return
    if not is_cached():
        _compile_apart(budget, min(workers, 2))
    try:
        use_kernels(budget)
    except Stopped:
        raise
    except Exception:
        if CACHE.is_checked():  # otherwise the cause may be a damaged file
            raise
        CACHE.clear()
        use_kernels(budget)
    if _is_saved():
        CACHE.seal()


def _is_saved() -> bool:
    names = {path.name.rpartition("-")[0] for path in CACHE.folder.rglob("*.nbc")} if CACHE.folder else set()
    return all(
        f"{k.py_func.__module__.rpartition('.')[2]}.{k.py_func.__qualname__}" in names for k in KERNELS
    )


def use_kernels(budget: Budget, *, backwards: bool = False) -> None:
    """Compiles or loads each kernel by using it on a tiny problem."""
    steps = list(_first_uses())
    for step in budget.polling(reversed(steps) if backwards else steps):
        for _ in KERNELS:
            # If the disk is full, Numba raises after compiling a kernel, so each try gets further.
            with suppress(OSError):
                step()
                break


def _compile_apart(budget: Budget, count: int) -> None:
    """Numba compiles on one thread, so a second process starts from the other end of the list."""
    if (
        not CACHE.folder
        or hasattr(sys, "frozen")
        or not Path(sys.executable).name.lower().startswith("python")
    ):
        return
    environment, helpers = {**os.environ, "NUMBA_CACHE_DIR": str(CACHE.folder.parent)}, []
    start = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; import {__name__} as c"
    try:
        with suppress(OSError):
            for backwards in (False, True)[:count]:
                command = [sys.executable, "-c", f"{start}; c.use_kernels(c.Budget(), backwards={backwards})"]
                helpers.append(
                    subprocess.Popen(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
                )
        while helpers and all(helper.poll() is None for helper in budget.polling(helpers)):
            time.sleep(0.02)
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _first_uses() -> Iterator[Callable[[], object]]:
    """They work in any order."""
    costs = np.arange(8).reshape(1, 2, 2, 2)
    tables = Tables(np.array([[0, 1]]), costs, np.zeros((1, 2, 2), np.bool_))
    problem = Problem(np.array([2, 2]), (tables,), Rows.of([], 2), Terms.of([]))
    query, solution = Query.whole_front(problem.ranges), Solutions(costs[0, 1, 1:], np.ones((1, 2), np.uint8))
    budget = Budget()
    archive = Archive(query, solution.take(slice(0)), query.tolerance, budget)
    evaluator, plan = Evaluator(problem, budget), Plan(problem, query, Shape(np.arange(2), 0), budget)
    steps, vector = StepBuilder(problem, {}, budget, balanced=True).steps, np.zeros(2, np.int64)
    passes = Passes(steps, Rules(query.limits, 2, 1, 0, budget.flag), lambda: plan.directions, budget)
    no_corners, goals = corner_tree(solution.costs[:0], plan.directions), Goals(plan, archive, budget)
    yield lambda: archive.add(solution)
    yield lambda: covered_rows(archive.view.point_cover.exact, solution.costs, 0)
    yield lambda: passes.run(lambda: no_corners, Team(None, 1, budget.memory), bool)
    yield lambda: Outlook(steps, plan.directions, budget).scores(
        0, np.arange(2), solution.costs, no_corners, vector[:0]
    )
    yield lambda: mark_uncovered(
        cover_of(solution.costs), costs[0, 0], np.zeros(2, np.bool_), vector, vector.copy()
    )
    yield lambda: evaluator.evaluated(solution.values)
    yield lambda: LocalSearch(
        evaluator, Archive(query, solution, query.tolerance, budget), 0, budget
    ).explore()
    yield LocalSearch(evaluator, archive, 0, budget).anneal
    yield lambda: find_corners(solution.costs, query.limits, np.empty((8, 2), np.int64), 99)
    yield lambda: corner_tree(solution.costs.copy(), plan.directions)
    yield Dolls(plan.schedule, 0, budget).advance
    yield lambda: Explorer(plan, archive, goals, evaluator, budget).lower_bound((), goals.current())
