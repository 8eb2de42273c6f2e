"""Timing, peak memory and Markdown tables."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import mowcsp_ortools as mo


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def solved(problem: Any, backend: str) -> tuple[list[tuple], float, int]:
    """The front, the median seconds of up to five solves, and this process's peak memory in MB."""
    mo.warm_up()
    mo.solve(mo.Model(["loads OR-Tools"]), backend="cpsat" if backend != "native" else backend)
    model, times = problem.model(), []
    while len(times) < 5 and sum(times) < 1:
        front, seconds = timed(mo.solve, model, backend=backend, progress=False)
        times.append(seconds)
    if front.status != "complete":
        raise RuntimeError(front.stats.reason)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (
        10**6 if sys.platform == "darwin" else 10**3
    )
    return front.costs, statistics.median(times), peak


def in_own_process(cap: float | None, function: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or None after `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(cap)
        except multiprocessing.TimeoutError:
            return None


def lead(ahead: np.ndarray, behind: np.ndarray) -> float:
    """The most by which a point of one set is ahead of all of the other, as a share of the ranges."""
    ranges = np.ptp(np.vstack([ahead, behind]), axis=0)
    ranges = np.where(ranges > 0, ranges, 1)
    return max([0, *(((behind - point) / ranges).max(axis=1).min() for point in ahead)])


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def row(*cells: Any) -> None:
    print(
        "| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells) + " |",
        flush=True,
    )


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
