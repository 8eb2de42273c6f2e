"""Getting the compiled kernels ready. Nothing here imports Numba until it is called."""

import sys
import threading

from mowcsp_ortools._solving.supervisor import Job
from native_bnb.budget import Budget


def warm_up() -> None:
    """Compiles the native kernels, or loads them from the cache on disk, so that no solve has to."""
    from native_bnb import compilation

    if compilation.is_loaded():
        return
    budget = Budget()
    # In a thread, because LLVM does not let Ctrl-C through.
    job = Job(lambda: compilation.compile_kernels(budget), budget.stop, threading.Event())
    try:
        while not job.ended.wait(0.05):
            pass
    finally:
        budget.stop()
    if job.error:
        raise job.error


def are_loaded() -> bool:
    is_loaded = getattr(sys.modules.get("native_bnb.compilation"), "is_loaded", None)
    return is_loaded is not None and bool(is_loaded())


def are_cached() -> bool:
    from native_bnb import compilation

    return compilation.is_cached()


def load_off_the_clock(budget: Budget) -> None:
    with budget.paused():
        warm_up()
