"""Getting the compiled kernels ready. Nothing here imports Numba until it is called."""

import sys
import threading

from mowcsp_ortools._solving.cores import usable_cores
from mowcsp_ortools._solving.supervisor import Job
from native_bnb.budget import Budget


def warm_up() -> None:
    """Compiles the native kernels, or loads them from the cache on disk, so that no solve has to."""
    load(Budget(), usable_cores())


def load(budget: Budget, workers: int) -> bool:
    """Off the budget's clock. Returns whether the kernels are loaded, which only a stop prevents."""
    if are_loaded():
        return True
    with budget.paused(), budget.child() as own:
        from native_bnb import compilation

        # In a thread, because LLVM does not let Ctrl-C through.
        job = Job(lambda: compilation.load_kernels(own, workers), own.stop, threading.Event())
        try:
            while not job.ended.wait(0.05) and not own.is_stopped:
                pass
        finally:
            job.halt()
        if job.error and not own.is_stopped:
            raise job.error
        return not own.is_stopped


def are_loaded() -> bool:
    is_loaded = getattr(sys.modules.get("native_bnb.compilation"), "is_loaded", None)
    return is_loaded is not None and bool(is_loaded())


def are_cached() -> bool:
    from native_bnb import compilation

    return compilation.is_cached()
