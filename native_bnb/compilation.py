"""Compiling every kernel ahead of a solve, and knowing whether that will be quick."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from native_bnb.archive import Archive
from native_bnb.elimination.outlook import Outlook, bound_inside, bound_outside, score_rows
from native_bnb.elimination.passes import Passes, Team
from native_bnb.elimination.steps import StepBuilder
from native_bnb.elimination.sums import Rules, add_sets
from native_bnb.kernels.corners import fill_tree, find_corners
from native_bnb.kernels.index import covered_rows
from native_bnb.local_search import LocalSearch, descend, neighbours
from native_bnb.near_front import mark_uncovered
from native_bnb.problem import Problem, Rows, Tables, Terms
from native_bnb.query import Query, Solutions, Stop
from native_bnb.screen import corner_tree, corners_of
from native_bnb.search.dolls import Dolls, solve_dolls
from native_bnb.search.explore import explore
from native_bnb.search.explorer import Explorer
from native_bnb.search.goals import Goals
from native_bnb.search.ordering import Shape
from native_bnb.search.pieces import Piece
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
    return is_loaded() or all(map(_is_on_disk, KERNELS))


def _is_on_disk(kernel: Any) -> bool:
    folder = kernel.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*.{kernel.py_func.__qualname__}-*.nbi"))


def compile_kernels(stop: Stop) -> None:
    """Compiles or loads each kernel by using it on a tiny problem. `stop` is checked between kernels."""
    for step in _first_uses():
        if stop:
            return
        for _ in KERNELS:
            # If the disk is full, Numba raises after compiling a kernel, so each try gets further.
            with suppress(OSError):
                step()
                break


def _first_uses() -> Iterator[Callable[[], object]]:
    costs = np.arange(8).reshape(1, 2, 2, 2)
    tables = Tables(np.array([[0, 1]]), costs, np.zeros((1, 2, 2), np.bool_))
    problem = Problem(np.array([2, 2]), (tables,), Rows.of([], 2), Terms.of([]))
    query, values = Query.whole_front(problem.ranges), np.ones((1, 2), np.uint8)
    archive = Archive(query, Solutions(costs[0, 0, :0], values[:0]), query.tolerance, 2**30)
    evaluator, plan = Evaluator(problem), Plan(problem, query, Shape(np.arange(2), 0), 2**30)
    local = LocalSearch(evaluator, archive, 0)
    yield lambda: evaluator.evaluated(values)
    yield lambda: archive.add(evaluator.evaluated(values))
    yield lambda: covered_rows(archive.snapshot.point_cover.exact, problem.ranges[None], 0)
    yield local.explore
    yield local.anneal
    yield lambda: corner_tree(corners_of(archive.snapshot.cones + 1, query.limits), plan.directions)
    yield Dolls(plan.schedule, 0).advance
    yield lambda: Explorer(plan, archive, Goals(plan, archive), evaluator).advance(Piece())
    steps, tree = (
        StepBuilder(problem, {}, balanced=True).steps,
        corner_tree(query.limits[None].copy(), plan.directions),
    )
    passes = Passes(
        steps, Rules(query.limits, 2, 1, 0, Stop().flag), 2**30, Team(None, 1), lambda: plan.directions
    )
    yield lambda: passes.run(2**30, lambda: tree)
    yield lambda: Outlook(steps, plan.directions).scores(0, np.arange(2), costs[0, 0, :1], tree)
    vector = np.zeros(2, np.int64)
    yield lambda: mark_uncovered(
        archive.snapshot.point_cover, costs[0, 0], np.zeros(2, np.bool_), vector, vector.copy()
    )
