"""How far beyond the front a search looks, and when that is likely to be repaid."""

import numpy as np

from native_bnb.core.problem import Array, Problem
from native_bnb.reuse.change import ProblemChange
from native_bnb.search.ordering import Shape

# In standard deviations of a cost. With few objectives a margin blunts the bounds. With more they prune so
# little that it costs hardly more than the keeping.
_NARROW, _WIDE, _MANY_OBJECTIVES = 0.35, 0.55, 4
_LEAST_STEPS = 4  # a margin must last for about this many changes
_WORTH_A_MARGIN = 0.02  # seconds of search
_WORTH_A_WAGER = 26  # bits of assignments
_LEAST_KEPT, _MOST_KEPT, _KEPT_BITS = 50_000, 8_000_000, 0.73  # the last per bit of assignments


def margin_for(problem: Problem) -> Array:
    variances = problem.rows.costs.var(axis=1).sum(axis=0)
    for group in problem.tables:
        variances += group.costs.reshape(len(group.scopes), -1, problem.m).var(axis=1).sum(axis=0)
    share = _WIDE if problem.m >= _MANY_OBJECTIVES else _NARROW
    return np.asarray((share * np.sqrt(variances)).astype(np.int64) + 1)


def enough_kept(problem: Problem) -> int:
    """Keeping so many assignments takes a fraction of the search's time."""
    return max(_LEAST_KEPT, int(min(_MOST_KEPT, 2 ** min(_KEPT_BITS * problem.log_assignments, 60))))


def is_repaid(margin: Array, change: ProblemChange, search_seconds: float) -> bool:
    """If later changes are like this one."""
    return search_seconds >= _WORTH_A_MARGIN and bool(_LEAST_STEPS * np.mean(change.spread / margin) / 2 <= 1)


def is_cheap(problem: Problem, shape: Shape) -> bool:
    """Cheap enough for a session's first search, before any change has been seen."""
    prunes_little = (
        problem.m >= _MANY_OBJECTIVES and not shape.bucket_cells and not problem.has_hard_constraints
    )
    return prunes_little and problem.log_assignments >= _WORTH_A_WAGER
