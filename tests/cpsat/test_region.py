import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mowcsp_ortools._cpsat.proofs import Proofs
from mowcsp_ortools._cpsat.region import Region
from native_bnb.core.budget import Budget


@given(st.integers(1, 4), st.integers(0, 2**32))
def test_the_boxes_are_exactly_the_largest_uncovered_vectors(m, seed):
    points = np.random.default_rng(seed).integers(0, 5, (8, m))
    region = Region(np.full(m, 4))
    for point in points:
        region.remove_cone(point, Budget())
    lattice = np.array(list(itertools.product(range(5), repeat=m)))
    free = lattice[~(points[:, None] <= lattice).all(axis=2).any(axis=0)]
    largest = free[(free[:, None] <= free).all(axis=2).sum(axis=1) == 1]
    assert sorted(region.boxes.tolist()) == largest.tolist()


@given(st.integers(1, 3), st.integers(0, 2**32))
def test_true_proofs_never_cut_off_a_solution(m, seed):
    rng = np.random.default_rng(seed)
    solutions, region = rng.integers(0, 9, (6, m)), Region(np.full(m, 8))
    for upper, weights in zip(rng.integers(2, 9, (6, m)), rng.integers(0, 3, (6, m)), strict=True):
        inside = solutions[(solutions <= upper).all(axis=1)]
        proof = (weights, (inside @ weights).min()) if len(inside) else (0 * weights, 1)
        region.add_proofs(Proofs.one(upper, *proof))
    region.remove_cone(solutions[0], Budget())
    floors = region.floors(region.boxes, Proofs.none(m))
    for solution in solutions[(solutions < solutions[0]).any(axis=1)]:
        holding = (solution <= region.boxes).all(axis=1)
        assert holding.any()
        assert (floors[holding] <= solution).all()
