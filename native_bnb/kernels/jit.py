"""The two ways in which code here is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """An entry point from Python. It releases the GIL, and is cached on disk where that is possible."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no folder that it can write to
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """A step of a kernel. It cannot allocate, which spares it the atomic reference counting of arrays."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))
