"""From a back end's snapshot to the user's front: the one place where normalising is undone."""

import numpy as np

from mowcsp_ortools._modelling.numbers import simplest
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.question import Question, Tolerance
from mowcsp_ortools._scaling.scale import Scale
from native_bnb.core.dominance import lexical_order, point_starts
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot

_BELOW_ANY_COST = 10**308


def front_from(snapshot: Snapshot, legend: Legend, question: Question, seconds: float) -> Front:
    order = lexical_order(snapshot.solutions.costs * legend.objectives.signs)
    costs, values = snapshot.solutions.in_order(order)
    starts = point_starts(costs)
    firsts = starts[:-1]
    proven = None if snapshot.proven is None else snapshot.proven[order[firsts]]
    legend, values = legend.shown(values)
    contents = Contents(
        legend,
        costs[firsts],
        starts,
        values,
        snapshot.bounds,
        proven,
        question.l,
        question.s,
        question.is_preference,
        _tolerance(snapshot, legend, question),
        question.fixed,
        question.forbidden,
    )
    return Front(contents, _status(snapshot, question), _stats(snapshot, seconds))


def _tolerance(snapshot: Snapshot, legend: Legend, question: Question) -> Tolerance | None:
    """The user's, unless the run had to choose a larger one."""
    if snapshot.tolerance is None:
        return question.tolerance
    given = question.tolerance or (0,) * len(legend.scales)
    chosen = (
        simplest(scale.unit * steps)
        for scale, steps in zip(legend.scales, snapshot.tolerance.tolist(), strict=True)
    )
    return tuple(
        own if isinstance(own, str) else max(own, least) for own, least in zip(given, chosen, strict=True)
    )


def _stats(snapshot: Snapshot, seconds: float) -> Stats:
    work = snapshot.nodes, snapshot.solver_calls, snapshot.reused
    return Stats(
        snapshot.backend, snapshot.strategy, seconds, *work, None if snapshot.finished else snapshot.reason
    )


def _status(snapshot: Snapshot, question: Question) -> Status:
    if not snapshot.finished:
        return Status.PARTIAL
    if not len(snapshot.solutions.costs):
        return Status.INFEASIBLE
    is_exact = not question.query.is_tolerant and snapshot.tolerance is None
    return Status.COMPLETE if is_exact else Status.APPROXIMATE


def unscaled_front(objectives: Objectives, snapshot: Snapshot, seconds: float) -> Front:
    """A partial front for a solve that was stopped before its costs were even scaled."""
    m = len(objectives)
    scales = tuple(Scale(sign, -_BELOW_ANY_COST, 1, 1, integral=False) for sign in objectives.signs)
    legend = Legend(objectives, scales, np.zeros(m, np.int64), (), ())
    question = Question(Query.whole_front(legend.ranges), (None,) * m, None)
    return front_from(snapshot, legend, question, seconds)
