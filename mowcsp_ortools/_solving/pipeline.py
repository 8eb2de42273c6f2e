"""The steps that every solve takes, whatever its subject."""

from collections.abc import Callable

import numpy as np

from mowcsp_ortools._errors import Interrupted, SolveError
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.status import Stats
from mowcsp_ortools._solving.attempts import Attempt, Context, Subject, nothing_found
from mowcsp_ortools._solving.bounds import Question, question_for
from mowcsp_ortools._solving.fronts import empty_front, front_from
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.preferring import Preferring
from mowcsp_ortools._solving.supervisor import Clock, Ending


def solve_subject(objectives: Objectives, prepare: Callable[[], Subject], options: Options) -> Front:
    clock = Clock(options.seconds)
    try:
        subject = prepare()
        question = question_for(subject.legend, subject.own_limits, options)
        attempt = _attempt(subject, question, Context(options, clock))
    except KeyboardInterrupt:  # before any search began
        backend = "native" if options.backend == "auto" else options.backend
        stats = Stats(backend, "none yet", clock.elapsed, reason="it was interrupted")
        raise Interrupted(empty_front(objectives, stats)) from None
    front = front_from(attempt.outcome, subject.legend, question, _stats(attempt, clock))
    if isinstance(attempt.ending.error, KeyboardInterrupt):
        raise Interrupted(front) from None
    if attempt.ending.error:
        raise SolveError(
            f"The solve stopped because {attempt.ending.reason}", front
        ) from attempt.ending.error
    return front


def _attempt(subject: Subject, question: Question, context: Context) -> Attempt:
    options, legend = context.options, subject.legend
    start = np.zeros((0, len(legend.variables)), np.int64)
    if options.warm_start is not None:
        start = subject.rows_from(options.warm_start)
    if question.query.is_impossible:
        backend = "native" if options.backend == "auto" else options.backend
        return Attempt(backend, nothing_found(legend, finished=True), Ending())
    if options.prefer is not None:
        return Preferring(subject, question.query, start, context).attempt(options.prefer)
    return subject.attempt(question.query, start, context)


def _stats(attempt: Attempt, clock: Clock) -> Stats:
    outcome = attempt.outcome
    reason = None if outcome.finished else attempt.ending.reason
    work = outcome.nodes, outcome.solver_calls, attempt.reused
    return Stats(attempt.backend, outcome.strategy, clock.elapsed, *work, reason)
