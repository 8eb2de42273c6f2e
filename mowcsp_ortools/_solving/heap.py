"""Hands freed memory back to the system, so that the process grows only by what a solve still uses.

The GNU C library keeps a heap for each thread, and what one method has freed there is of no use to another.
Left alone, that doubles the size of a long solve. Other C libraries have no such call, and are left alone.
"""

import ctypes
import mmap
import sys
import time
from pathlib import Path

_SHARE_OF_LIMIT = 0.5  # below this growth nothing is done, since pages that are handed back are slow to reuse
_SHARE_OF_TIME = 0.03  # of one thread


class HeapTrimmer:
    def __init__(self, memory_limit: int) -> None:
        self._trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
        self._threshold = resident_bytes() + _SHARE_OF_LIMIT * memory_limit
        self._next_trim = 0.0

    def trim_if_large(self) -> None:
        start = time.monotonic()
        if self._trim and start >= self._next_trim and resident_bytes() > self._threshold:
            self._trim(ctypes.c_size_t(0))
            self._next_trim = start + (time.monotonic() - start) / _SHARE_OF_TIME


def resident_bytes() -> int:
    """The size of the process, or 0 where the system does not tell it in this way."""
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
