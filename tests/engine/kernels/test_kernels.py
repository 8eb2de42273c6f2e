"""The dominance kernels against direct comparison of all pairs."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from native_bnb.core import dominance
from native_bnb.kernels.filtering import VERY_FEW, undominated_few, undominated_order
from native_bnb.kernels.grid import build_grid, grid_covers
from native_bnb.kernels.index import build_index, covered_rows
from native_bnb.kernels.upper_bound_set import corners_of


@st.composite
def clouds(draw, most_axes=6, sizes=(0, 1, 5, 40, 300, 1500), spans=(2, 9, 1000, 2**55)):
    """Vectors near a plane, so that many are undominated."""
    m, size, span = (
        draw(st.integers(1, most_axes)),
        draw(st.sampled_from(sizes)),
        draw(st.sampled_from(spans)),
    )
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return tuple(
        (rng.dirichlet(np.ones(m), size) * span * rng.uniform(0.8, 1, (size, 1))).astype(np.int64)
        for _ in "ab"
    )


def below(points, vectors):
    return (points[:, None] <= vectors).all(axis=2)


@given(clouds())
def test_the_index_is_exact_and_the_grid_is_sound(cloud):
    points, vectors = cloud
    m, truth = points.shape[1], below(points, vectors).any(axis=0)
    assert (covered_rows(build_index(points, m), vectors, 0) == truth).all()
    assert (dominance.covered(vectors, points) == truth).all()
    grid = build_grid(points, m, 0, 4096)
    assert not any(grid_covers(grid, vector) for vector in vectors[~truth][:200])


def test_the_grid_finds_most_of_what_is_well_dominated():
    rng = np.random.default_rng(0)
    points = (rng.dirichlet(np.ones(3), 500) * 10**6).astype(np.int64)
    grid = build_grid(points, 3, 0, 4096)
    assert all(grid_covers(grid, vector) for vector in points + 50_000)


@given(clouds(), st.integers(1, 3), st.integers(0, 2))
def test_filtering_keeps_the_undominated_rows_in_order(cloud, ties, loose_axes):
    rows = cloud[0]
    m = rows.shape[1]
    strict = max(1, m - loose_axes)
    differs = (rows[:, None, :strict] != rows[:, :strict]).any(axis=2)
    undominated = np.flatnonzero(~(below(rows, rows) & differs).any(axis=0)).tolist()
    by_costs = itertools.groupby(
        sorted(undominated, key=lambda k: rows[k].tolist()), lambda k: rows[k].tolist()
    )
    assert undominated_order(rows, m, strict, ties, np.zeros(1, np.uint8)).tolist() == [
        k for _, equal in by_costs for k in list(equal)[:ties]
    ]
    assert strict < m or sorted(dominance.undominated(rows).tolist()) == undominated


@given(clouds(sizes=(1, 5, 32, 33, 100, VERY_FEW)), st.integers(0, 3))
def test_a_few_rows_are_filtered_alike_however_many_bits_they_lose(cloud, extra_shift):
    rows = cloud[0]
    m, order = rows.shape[1], np.empty(VERY_FEW, np.int64)
    shifts = np.full(m, max(0, int(rows.max()).bit_length() - 23) + extra_shift)
    count = undominated_few(rows, len(rows), shifts, np.empty(VERY_FEW * m, np.int32), order)
    assert order[:count].tolist() == undominated_order(rows, m, m, 1, np.zeros(1, np.uint8)).tolist()


@settings(max_examples=200)
@given(clouds(most_axes=4, sizes=(0, 1, 4, 12), spans=(3, 7)))
def test_the_corners_cover_exactly_what_no_point_does(cloud):
    points = cloud[0]
    m = points.shape[1]
    lattice = np.array(list(itertools.product(range(7), repeat=m)))
    corners = corners_of(points, np.full(m, 6))
    assert (below(lattice, corners).any(axis=1) == ~below(points, lattice).any(axis=0)).all()
