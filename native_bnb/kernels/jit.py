"""The ways in which code here is compiled."""

import hashlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _digest() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return hashlib.sha256(repr((numba.__version__, sys.version, sources)).encode()).hexdigest()[:12]


DIGEST = _digest()
"""Goes into the names of cached kernels, since Numba would miss a change to a helper in another file."""


def kernel(function: Function) -> Function:
    """An entry point from Python. It releases the GIL, and is cached on disk where that is possible."""
    return _entry_point(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that cannot allocate, which spares it the atomic reference counting of arrays."""
    return _entry_point(function, _nrt=False)


def _entry_point(function: Function, **options: bool) -> Function:
    compiler = partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    function.__qualname__ += f"_{DIGEST}"
    try:
        return cast(Function, compiler(cache=True)(function))
    except RuntimeError:  # Numba found no folder that it can write to
        return cast(Function, compiler()(function))


def allocating(function: Function) -> Function:
    """A step of a kernel that makes or returns arrays."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A step of a kernel. Like a lean kernel, it cannot allocate."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))
