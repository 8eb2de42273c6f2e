"""Where moving costs at every node beats the plain search, whose nodes are many times cheaper."""

import math

import numpy as np

from native_bnb.consistency.branching import strengths_of
from native_bnb.consistency.scalarising import costs_that_matter, objectives_that_matter
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.tuning import Tuning
from native_bnb.presolve.graph import component_labels, suits_centring
from native_bnb.presolve.resources import resource_rows
from native_bnb.presolve.rewriting import log_cells, pair_cells
from native_bnb.presolve.symmetry import has_interchangeable_values

_LEAST_BITS = 36  # of assignments; fewer take any search a moment
_TABLE_BITS = 10  # of a constraint that is turned into a table
_PAIRS_PER_TABLE = 0.25
_SHORT_CELLS = 16  # that rows may turn into, for each term and table
_MOST_ROWS = 2**12  # of a table, all of which one projection reads
# By the objectives that matter: the fewest values, and the largest share of all pairs with a strong table.
_REACH = {1: (0, 0.7), 2: (0, 0.4), 3: (12, 0.4)}
_CENTRED_REACH = 0.2  # that share, where the plain search is at its best
_LOPSIDED = 12  # times as many tables as strong ones
_PRICED_CELLS = 20


def resources_of(problem: Problem, tuning: Tuning) -> Array | None:
    """Tables for the pairs of a long all-different are blind to much of it, so there must be few."""
    lengths = np.diff(problem.distinct.starts)[log_cells(problem.distinct) > _TABLE_BITS]
    has_few_pairs = lengths @ (lengths - 1) / 2 <= _PAIRS_PER_TABLE * sum(
        len(g.scopes) for g in problem.tables
    )
    return resource_rows(problem, _TABLE_BITS, tuning) if has_few_pairs else None


def least_bytes(problem: Problem, is_resource: Array) -> int:
    """With two lanes. A cell is copied in all objectives a few times, and in lanes twice per variable."""
    copies = 48 * (problem.m + 2 * int(is_resource.sum()) + 1)
    rows = problem.rows.terms.take(np.flatnonzero(~is_resource))
    tables = sum(group.forbidden.size * (copies + 16 * len(group.shape)) for group in problem.tables)
    tabulated = 2 ** log_cells(rows) @ (copies + 16 * np.diff(rows.starts))
    tabulated += pair_cells(problem.distinct).sum() * (copies + 32)
    return int(tables + tabulated + 2**12 * problem.lookups)


def pays(problem: Problem, query: Query, tuning: Tuning, leeway: float = 1) -> bool:
    """Costs have somewhere to go if tables are few, or a few of them outweigh the rest.

    With `leeway`, there may be so many times as many strong ones.
    """
    if problem.log_assignments < _LEAST_BITS or (is_resource := resources_of(problem, tuning)) is None:
        return False
    if any(math.prod(sorted(group.shape)[1:]) > _MOST_ROWS for group in problem.tables):
        return False
    row_cells = 2 ** log_cells(problem.rows.terms)[~is_resource]
    if row_cells.sum() > _SHORT_CELLS * problem.lookups or _is_arrangement(problem):
        return False
    strengths = strengths_of(problem, objectives_that_matter(problem, query))
    short = len(row_cells) + problem.distinct.size
    strong = (short + strengths.sum() ** 2 / max(strengths @ strengths, 1e-18)) / leeway
    costs = 1 + int(costs_that_matter(problem, query).max())
    values, density = _REACH.get(costs + int(is_resource.sum()), (math.inf, 0))
    density = min(density, _CENTRED_REACH / leeway) if suits_centring(problem) else density
    is_sparse = problem.sizes.mean() > values and 0 < strong <= density * math.comb(problem.n, 2)
    if not is_sparse and np.count_nonzero(strengths) <= _LOPSIDED * strong:
        return False
    return not (problem.sizes[0] > 2 and has_interchangeable_values(problem))  # the plain search uses that


def _is_arrangement(problem: Problem) -> bool:
    """An all-different stated pair by pair, with few values to spare. Tables' bounds are blind to that."""
    pairs = [group.forbidden.any(axis=(1, 2)) for group in problem.tables if len(group.shape) == 2]
    is_clique = sum(map(np.count_nonzero, pairs)) >= math.comb(problem.n, 2)
    return bool(is_clique and problem.sizes.mean() < 2 * problem.n)


def is_one_scalar_problem(problem: Problem, query: Query) -> bool:
    """One objective matters, and one component has nearly all of the work."""
    if problem.rows.terms.size or len(objectives_that_matter(problem, query)) > 1:
        return False
    bits = np.bincount(component_labels(problem), np.log2(problem.sizes))
    return bool(np.count_nonzero(bits > _LEAST_BITS) == 1)


def defeats_general_solvers(problem: Problem) -> bool:
    """They need a variable for each cell with a cost, and their linear bounds are weak there."""
    linking = [group for group in problem.tables if len(group.shape) > 1]
    priced = sum(np.count_nonzero(group.costs) for group in linking)
    return bool(priced > _PRICED_CELLS * sum(len(group.scopes) for group in linking))
