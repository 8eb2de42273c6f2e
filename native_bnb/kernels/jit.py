"""The ways in which code here is compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from native_bnb.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


CACHE = KernelCache()


def kernel(function: Function) -> Function:
    """An entry point from Python. It releases the GIL, and is cached on disk where that is possible."""
    return _entry_point(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that cannot allocate, which spares it the atomic reference counting of arrays."""
    return _entry_point(function, _nrt=False)


def _entry_point(function: Function, **options: bool) -> Function:
    compiler = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE.folder)
    try:  # Numba reads that setting only here, so the user's own functions keep their folder
        with suppress(RuntimeError):  # it found nowhere to write
            return cast(Function, compiler(cache=CACHE.folder is not None)(function))
        return cast(Function, compiler()(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def allocating(function: Function) -> Function:
    """A step of a kernel that makes or returns arrays."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A step of a kernel. Like a lean kernel, it cannot allocate."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))


def called(function: Function) -> Function:
    """Like an inlined step, for one that few problems reach and that would bloat each of its callers."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))
