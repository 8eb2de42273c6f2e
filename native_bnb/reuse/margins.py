"""How far beyond the front a search looks, and when that is likely to be repaid."""

import numpy as np

from native_bnb.core.problem import Array, Problem
from native_bnb.reuse.change import ProblemChange

# In standard deviations of a cost. Wider ones blunt the bounds and keep too much to repay their longer life.
_NARROWEST, _WIDEST = 0.3, 0.38
_LEAST_STEPS, _WANTED_STEPS = 2, 30  # that a margin lasts
_WORTH_A_MARGIN = 0.02  # seconds of search
_LEAST_KEPT, _MOST_KEPT, _KEPT_BITS = 50_000, 8_000_000, 0.73  # the last per bit of assignments


def wear(margin: Array, change: ProblemChange) -> float:
    """About the share of the margin that the change uses up: the cones sink, and some points rise."""
    return float(np.mean(change.spread / margin))


def margin_for(problem: Problem, change: ProblemChange, search_seconds: float) -> Array | None:
    """One that is repaid if later changes are like this one."""
    if search_seconds < _WORTH_A_MARGIN:
        return None
    variances = problem.rows.costs.var(axis=1).sum(axis=0)
    for group in problem.tables:
        variances += group.costs.reshape(len(group.scopes), -1, problem.m).var(axis=1).sum(axis=0)
    deviations = np.sqrt(variances)
    share = min(max(_WANTED_STEPS * wear(deviations + 1, change), _NARROWEST), _WIDEST)
    margin = (share * deviations).astype(np.int64) + 1
    return margin if _LEAST_STEPS * wear(margin, change) <= 1 else None


def enough_kept(problem: Problem) -> int:
    """Keeping so many assignments takes a fraction of the search's time."""
    return max(_LEAST_KEPT, int(min(_MOST_KEPT, 2 ** min(_KEPT_BITS * problem.log_assignments, 60))))
