"""Uses the kernel of near fronts."""

import numpy as np

from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.upper_bound_set import cover_of
from native_bnb.reuse.near_front import mark_uncovered


def first_uses() -> Uses:
    costs, scratch = tiny_problem()[2].costs, np.zeros((2, 2), np.int64)
    yield lambda: mark_uncovered(cover_of(costs), costs.T.copy(), np.zeros(1, np.bool_), *scratch)
