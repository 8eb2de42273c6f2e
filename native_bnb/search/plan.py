"""A problem made ready for search in a given order of its variables."""

import numpy as np

from native_bnb.core.budget import Budget, OutOfMemory
from native_bnb.core.features import Feature
from native_bnb.core.problem import Problem
from native_bnb.core.query import Query
from native_bnb.core.tuning import Tuning
from native_bnb.kernels.directions import Directions, directions_for
from native_bnb.presolve.graph import MOST_CENTRED_VALUES
from native_bnb.presolve.resources import rows_to_price
from native_bnb.presolve.rewriting import renumbered
from native_bnb.presolve.symmetry import has_interchangeable_values
from native_bnb.search.blocks import block_for
from native_bnb.search.factors import factors_of, with_rows_priced
from native_bnb.search.layout import Schedule
from native_bnb.search.mini_buckets import with_costs_moved_forward
from native_bnb.search.ordering import Shape
from native_bnb.search.pieces import Tree

_MOST_ROUNDS = 8
_MOST_DIFFUSED = 200  # variables


class Plan:
    def __init__(self, problem: Problem, query: Query, shape: Shape, budget: Budget) -> None:
        self.problem = problem
        self.query = query
        self.shape = shape
        self.depths = np.argsort(shape.order)
        m = problem.m
        bucket_cells = shape.bucket_cells
        is_priced = bool(len(rows_to_price(problem, budget.tuning)))
        self.directions = _directions_within(problem.relaxed, query, budget, is_priced=is_priced)
        ordered = renumbered(problem.relaxed, shape.order)
        budget.check()
        self.guide = min(self.directions.axes + 1, self.directions.width - 1) if m > 1 or is_priced else 0
        is_symmetric = Feature.CONSTRAINTS.cover(problem) and has_interchangeable_values(ordered)
        self.tree = Tree(tuple(ordered.sizes.tolist()), is_symmetric)
        is_centred = bool(problem.sizes.max() <= MOST_CENTRED_VALUES and not bucket_cells and problem.tables)
        factors = factors_of(
            ordered, self.directions, budget, centred=is_centred, rounds=_rounds(problem, budget.tuning)
        )
        if is_priced:
            factors = with_rows_priced(factors, ordered, self.directions, budget)
        if bucket_cells:
            factors = with_costs_moved_forward(factors, ordered.sizes.tolist(), bucket_cells, budget)
        self.schedule = Schedule(ordered, factors, self.directions, self.tree.symmetric, budget)
        columns = self.directions.axes + bool(query.sum_weights.any())
        self.block = block_for(self.schedule.layout, columns, m, budget.tuning)
        leaves = len(self.block.outer.tuples) * len(self.block.inner.tuples)
        self.node_seconds = self.schedule.node_seconds + 2e-8 * m + 5e-11 * leaves * columns
        self.tree_depth = problem.n if is_priced and m == 1 else corner_depth(ordered, budget.tuning)
        self.index_depth = problem.n if m <= 4 else 0


def _rounds(problem: Problem, tuning: Tuning) -> int:
    """Of diffusion, which raises the weighted sums that corners test. A longer search repays more."""
    if problem.m > 3 or problem.n > _MOST_DIFFUSED:
        return 0
    return min(max(int(problem.log_assignments) - tuning.bits_without_diffusion, 0), _MOST_ROUNDS)


def corner_depth(problem: Problem, tuning: Tuning) -> int:
    """The last depth at which corners are tested, or -1."""
    for m, least_bits, bits_below in tuning.corner_bits:
        if m == problem.m and problem.log_assignments >= least_bits:
            return problem.n - 1 - int(np.searchsorted(np.log2(problem.sizes)[::-1].cumsum(), bits_below))
    return -1


def _directions_within(problem: Problem, query: Query, budget: Budget, *, is_priced: bool) -> Directions:
    for axes_only in (False, True):
        directions = directions_for(problem.ranges, query, axes_only=axes_only, axes_twice=is_priced)
        # Lanes are copied once, and the tables are held twice more meanwhile.
        if budget.room_for(2 * (4 * directions.width * problem.cells + problem.table_bytes)):
            return directions
    raise OutOfMemory("the model's tables", budget.memory)
