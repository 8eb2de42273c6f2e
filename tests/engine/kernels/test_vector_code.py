import platform
import re

import numba
import numpy as np
import pytest

from native_bnb.kernels.simd import WHOLE, above, fraction, load, plus, store, tiled, tiled_least, where_above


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


@pytest.mark.parametrize("period", [1, 2, 4, 8, 16, 32])
def test_compiled_lanes_agree_with_their_definitions(period):
    array = np.random.default_rng(period).integers(0, 2**28, 96).astype(np.int32)
    compiled = array.copy()
    _mix_in_python(array, period)
    _mix(compiled, period)
    assert (compiled == array).all()


def _mix_in_python(array, period):
    a, b = load(array, 0), tiled(array, 35, period)
    store(array, 64, where_above(a, b, fraction(a, WHOLE // 3), tiled_least(a, period)))


_mix = numba.njit(_mix_in_python)
