import numpy as np
import pytest

from native_bnb.core.dominance import lexical_order


@pytest.mark.parametrize("most", [3, 500, 10**12])
@pytest.mark.parametrize("is_sorted", [False, True])
def test_many_rows_are_put_in_stable_lexical_order(most, is_sorted):
    costs = np.random.default_rng(most).integers(most, size=(3000, 3))
    costs = np.array(sorted(costs.tolist())) if is_sorted else costs
    assert lexical_order(costs).tolist() == sorted(range(len(costs)), key=lambda row: costs[row].tolist())
