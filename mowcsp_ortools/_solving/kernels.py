"""Getting the compiled kernels ready ahead of any solve."""

from mowcsp_ortools._solving.cores import usable_cores
from native_bnb.core.budget import Budget
from native_bnb.core.run import Resources
from native_bnb.core.threads import Job


def warm_up() -> None:
    """Compiles the native back end, or loads it from the cache on disk, so that no solve has to.

    The first call on a machine takes about two minutes, and later ones about two seconds.
    """
    from native_bnb.methods import load_all_kernels

    # In a thread, because LLVM does not let Ctrl-C through.
    resources = Resources(Budget(), usable_cores())
    job = Job(lambda: load_all_kernels(resources), resources.budget.stop).start()
    try:
        while not job.ended.wait(0.05):
            pass
    finally:
        job.halt()
    if job.error:
        raise job.error
