"""From a back end's outcome to the user's front: the one place where normalising is undone."""

import numpy as np

from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.contents import Contents, Legend
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.status import Stats, Status
from mowcsp_ortools._scaling.scale import Scale
from mowcsp_ortools._solving.attempts import no_solutions, unsettled
from mowcsp_ortools._solving.bounds import Question
from native_bnb.fronts import lexical_order, point_starts
from native_bnb.query import Outcome, Query

_BELOW_ANY_COST = 10**308


def front_from(outcome: Outcome, legend: Legend, question: Question, stats: Stats) -> Front:
    order = lexical_order(outcome.solutions.costs * legend.objectives.signs)
    costs, values = outcome.solutions.take(order)
    starts = point_starts(costs)
    firsts = starts[:-1]
    proven = np.zeros(len(firsts), np.bool_) if outcome.proven is None else outcome.proven[order[firsts]]
    contents = Contents(legend, costs[firsts], starts, values, outcome.bounds, proven, question.l, question.s)
    return Front(contents, _status(outcome, question), stats)


def _status(outcome: Outcome, question: Question) -> Status:
    if not outcome.finished:
        return Status.PARTIAL
    if not len(outcome.solutions.costs):
        return Status.INFEASIBLE
    return Status.APPROXIMATE if question.query.tolerance.any() else Status.COMPLETE


def empty_front(objectives: Objectives, stats: Stats) -> Front:
    """A partial front for a solve that was stopped before its costs were even scaled."""
    m = len(objectives)
    scales = tuple(Scale(sign, -_BELOW_ANY_COST, 1, 1, integral=False) for sign in objectives.signs)
    legend = Legend(objectives, scales, np.zeros(m, np.int64), (), ())
    question = Question(Query.whole_front(legend.ranges), (None,) * m, None)
    return front_from(unsettled(no_solutions(legend), ""), legend, question, stats)
