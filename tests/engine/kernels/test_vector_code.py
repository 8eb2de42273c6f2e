import platform
import re

import numba
import numpy as np
import pytest

from native_bnb.kernels.simd import above, load, plus, store


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_lanes_compile_to_vector_instructions():
    @numba.njit
    def add_rows(array):
        store(array, 0, plus(load(array, 0), load(array, 32)))
        return above(load(array, 0), load(array, 64))

    array = np.concatenate([np.arange(64), np.full(32, 89)]).astype(np.int32)
    assert add_rows(array) == 0b111 << 29
    assembly = add_rows.inspect_asm(add_rows.signatures[0])
    assert re.search(r"paddd.*[xyz]mm", assembly)
