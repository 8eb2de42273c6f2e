"""What keeps a solve from holding memory that it no longer needs."""

import ctypes
import sys
import weakref

import numpy as np
import pytest

from mowcsp_ortools._solving.heap import HeapTrimmer, resident_bytes
from native_bnb.core.budget import Budget
from native_bnb.core.solutions import rows_among
from native_bnb.core.threads import Job


@pytest.mark.parametrize("width", [0, 3, 100_000])
def test_rows_among_parts_are_those_of_their_concatenation(width):
    rng = np.random.default_rng(width)
    parts = [rng.integers(100, size=(count, width)).astype(np.int8) for count in (7, 0, 12, 1)]
    rows = rng.integers(20, size=30)
    assert np.array_equal(rows_among(parts, rows, np.int8), np.concatenate(parts)[rows])


def test_the_error_of_a_method_that_gave_up_does_not_keep_its_tables():
    references = []

    def outgrow():
        tables = np.zeros(8)
        references.append(weakref.ref(tables))
        Budget(memory=1).require(2**30, "the tables")

    job = Job(outgrow, bool)
    job.work()
    assert (str(job.error), references[0]()) == ("the tables outgrew the memory limit of 1 bytes", None)


@pytest.mark.skipif(
    sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "malloc_trim"), reason="needs the GNU C library"
)
def test_pages_that_are_freed_between_used_ones_go_back_to_the_system():
    trimmer = HeapTrimmer(memory_limit=-(2**50))
    blocks = [np.ones(2**16, np.uint8) for _ in range(1000)]
    blocks[:] = blocks[::20]
    before = resident_bytes()
    trimmer.trim_if_large()
    assert resident_bytes() < before - 2**25
