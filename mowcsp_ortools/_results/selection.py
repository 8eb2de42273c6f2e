"""Choosing among a front's points: by bounds, by balance, and a few that stand for all."""

from dataclasses import replace
from typing import Any

import numpy as np

from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._scaling.question import Wanted, question_for
from native_bnb.core.dominance import covered
from native_bnb.core.problem import Array, starts_of

Parts = tuple[Contents, Status, Stats]


def scaled_by_range(costs: Array) -> Array:
    """From 0 at the ideal to 1 at the nadir."""
    return np.asarray((costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1))


def knee_row(costs: Array) -> int:
    return int(scaled_by_range(costs).sum(axis=1).argmin())


def representative_rows(costs: Array, count: int) -> list[int]:
    """From the knee on, each is the farthest from those before: within twice the best (Gonzalez, 1985)."""
    if len(costs) <= count:
        return list(range(len(costs)))
    points, chosen, distances = scaled_by_range(costs), [knee_row(costs)], np.full(len(costs), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        distances[chosen[-1]] = -1
        chosen.append(int(distances.argmax()))
    return sorted(chosen)


def within(front: PointSequence, l: Any, s: Any) -> Parts:
    contents, status, stats = front._contents, front.status, front.stats
    reached = np.concatenate([contents.costs, contents.bounds]).max(
        axis=0, initial=1
    )  # or a sum could overflow
    query, new_l, new_s, *_ = question_for(
        replace(contents.legend, ranges=reached), {}, Wanted(l, s, None, 1)
    )
    is_kept, signs = query.admits(contents.costs), contents.legend.objectives.signs
    bounds = contents.bounds[query.admits(contents.bounds)]
    kept = replace(
        _only(contents, is_kept),
        bounds=bounds,
        l=tuple(map(_tighter, contents.l, new_l, signs)),
        s=_tighter(contents.s, new_s, 1),
    )
    if is_kept.all() or status == Status.PARTIAL:
        return kept, status, stats
    if contents.is_preferred:
        nothing_known = np.zeros((1, len(signs)), np.int64)
        return _partial(replace(kept, bounds=nothing_known), stats, "the preferred point is beyond l or s")
    if status == Status.APPROXIMATE and query.admits(_tips_of_the_lost(contents, is_kept)).any():
        return _partial(kept, stats, "points beyond l or s stood in for some within them")
    return kept, status if is_kept.any() else Status.INFEASIBLE, stats


def _tips_of_the_lost(contents: Contents, is_kept: Array) -> Array:
    """The bounds that a point which is left out is at or above, and so may be the source of."""
    return contents.bounds[covered(-contents.bounds, -contents.costs[~is_kept])]


def preferred(front: PointSequence, row: int) -> Parts:
    contents = _only(front._contents, np.arange(len(front)) == row)
    return replace(contents, is_preferred=True), front.status, front.stats


def representatives(front: PointSequence, count: int) -> Parts:
    """As a front that claims no more than it holds."""
    contents = front._contents
    if (is_kept := np.isin(np.arange(len(front)), representative_rows(contents.costs, count))).all():
        return contents, front.status, front.stats
    bounds = np.concatenate([contents.bounds, contents.costs[~is_kept]])
    reason = f"only {count:,} representatives of {len(front):,} points were wanted"
    reason = f"{front.stats.reason}, and {reason}" if front.stats.reason else reason
    return _partial(replace(_only(contents, is_kept), bounds=bounds), front.stats, reason)


def _only(contents: Contents, is_kept: Array) -> Contents:
    ties = np.diff(contents.starts)
    values, proven = contents.values[np.repeat(is_kept, ties)], contents.proven[is_kept]
    return replace(
        contents,
        costs=contents.costs[is_kept],
        starts=starts_of(ties[is_kept]),
        values=values,
        known_optimal=proven,
    )


def _partial(contents: Contents, stats: Stats, reason: str) -> Parts:
    return contents, Status.PARTIAL, replace(stats, reason=reason)


def _tighter(old: Any, new: Any, sign: int) -> Any:
    return min((bound for bound in (old, new) if bound is not None), key=lambda b: sign * b, default=None)
