"""Compiling every kernel ahead of a solve, and knowing whether that will be quick."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np

from native_bnb.archive import Archive
from native_bnb.kernels.corners import fill_tree, find_corners
from native_bnb.kernels.index import covered_rows
from native_bnb.local_search import Evaluator, LocalSearch, descend, evaluate, neighbours
from native_bnb.problem import Problem, Rows, Tables, Terms
from native_bnb.query import Query, Solutions, Stop
from native_bnb.screen import corner_tree, corners_of
from native_bnb.search.dolls import Dolls, solve_dolls
from native_bnb.search.explore import explore
from native_bnb.search.explorer import Explorer, Goals, Plan
from native_bnb.search.pieces import Piece

KERNELS: tuple[Any, ...] = (
    descend,
    evaluate,
    neighbours,
    find_corners,
    fill_tree,
    covered_rows,
    solve_dolls,
    explore,
)


def is_loaded() -> bool:
    return bool(numba.config.DISABLE_JIT) or all(kernel.signatures for kernel in KERNELS)


def is_cached() -> bool:
    """Whether the kernels are in memory, or on disk and newer than their source."""
    return is_loaded() or all(map(_is_on_disk, KERNELS))


def _is_on_disk(kernel: Any) -> bool:
    if kernel.stats.cache_path is None:
        return False
    source = Path(kernel.py_func.__code__.co_filename)
    with suppress(OSError):
        files = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nbi")
        return any(os.path.getmtime(file) >= os.path.getmtime(source) for file in files)
    return False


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
    evaluator, plan = Evaluator(problem), Plan(problem, query, np.arange(2), 2**30)
    local = LocalSearch(evaluator, archive, 0)
    yield lambda: evaluator.evaluated(values)
    yield lambda: archive.add(evaluator.evaluated(values))
    yield lambda: covered_rows(archive.snapshot.cover.exact, problem.ranges[None], 0)
    yield local.explore
    yield local.anneal
    yield lambda: corner_tree(corners_of(archive.snapshot.cones + 1, query.limits), plan.directions)
    yield Dolls(plan.schedule, 0).advance
    yield lambda: Explorer(plan, archive, Goals(plan, archive), evaluator).advance(Piece())
