"""The steps that every solve takes, whatever its subject."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mowcsp_ortools._errors import Interrupted, SolveError
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.status import Stats
from mowcsp_ortools._solving.attempts import (
    Attempt,
    Context,
    Observer,
    Record,
    Start,
    Subject,
    count_points,
    no_solutions,
    settled,
)
from mowcsp_ortools._solving.bounds import Question, question_for
from mowcsp_ortools._solving.checkpoints import Checkpoint
from mowcsp_ortools._solving.fronts import empty_front, front_from
from mowcsp_ortools._solving.interrupts import Interrupts
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.preferring import Preferring
from mowcsp_ortools._solving.reporting import PointReporter, ProgressBar
from mowcsp_ortools._solving.supervisor import Ending
from native_bnb.budget import Budget, Stopped
from native_bnb.fronts import capped
from native_bnb.query import Query

_PREPARING_GRACE = (
    0.25  # seconds; with the model's scales, even a solve without time can return earlier points
)


@dataclass
class Memory:
    """What a session keeps: one front and one record, so that it never grows."""

    front: Front | None = None
    record: Record | None = None


def solve_subject(
    objectives: Objectives, prepare: Callable[[Budget], Subject], options: Options, memory: Memory | None
) -> Front:
    budget = options.new_budget()
    with Interrupts(budget.stop) as interrupts:
        context = Context(options, budget, interrupts, is_session=memory is not None)
        try:
            front, ending = _solved(prepare(Budget(options.seconds + _PREPARING_GRACE)), context, memory)
        except (Stopped, KeyboardInterrupt) as error:  # before any run, which would have kept its points
            ending = Ending.by(error) if isinstance(error, KeyboardInterrupt) else Ending()
            front = empty_front(
                objectives, Stats(options.named_backend, "none yet", budget.elapsed, reason=ending.reason)
            )
        if interrupts.pressed or isinstance(ending.error, KeyboardInterrupt):
            raise Interrupted(front) from None
        if ending.error:
            raise SolveError(f"The solve stopped because {ending.reason}", front) from ending.error
        return front


def _solved(subject: Subject, context: Context, memory: Memory | None) -> tuple[Front, Ending]:
    options, interrupts = context.options, context.interrupts
    question = question_for(subject.legend, subject.own_limits, options)
    reporter = PointReporter(options.on_point, subject.legend, question, interrupts)
    with ProgressBar(
        options.progress, subject.legend, context.budget, shows_gap=options.prefer is None
    ) as bar:
        observers: tuple[Observer, ...] = (bar,) if options.prefer else (bar, reporter)
        attempt = _attempt(subject, question, replace(context, observers=observers), memory)
        interrupts.hold()
    ending = Ending.by(interrupts.pressed) if interrupts.pressed else attempt.ending
    front = front_from(
        attempt.outcome, subject.legend, question, _stats(replace(attempt, ending=ending), context.budget)
    )
    if memory is not None and len(front):
        memory.front = front
    try:
        if not ending.error:
            reporter.report_rest(front)
    except KeyboardInterrupt as interrupt:
        ending = Ending.by(interrupt)
    return front, ending


def _attempt(subject: Subject, question: Question, context: Context, memory: Memory | None) -> Attempt:
    options, query = context.options, question.query
    start = _start(subject, context, memory)
    if options.checkpoint is not None:
        checkpoint = Checkpoint(options.checkpoint, subject, question, options)
        if saved := checkpoint.load():
            if saved.outcome:
                return Attempt(saved.backend, saved.outcome, Ending(), count_points(saved.solutions))
            start, context = (
                replace(start, known=saved.solutions.joined(start.known)),
                replace(context, resume=saved.work),
            )
        context = replace(context, observers=(checkpoint, *context.observers))
    if query.is_impossible:
        return Attempt(
            options.named_backend, settled(start.known.take(slice(0)), "l or s is below every cost"), Ending()
        )
    if options.prefer is not None:
        return Preferring(subject, query, Start(start.guesses, start.known), context).attempt(options.prefer)
    if options.checkpoint is None and (remembered := _remembered(query, start, options)):
        return remembered
    attempt = subject.attempt(query, start, context)
    if memory is not None:
        memory.record = Record(subject, query, attempt)
    return attempt


def _start(subject: Subject, context: Context, memory: Memory | None) -> Start:
    options = context.options
    known, record = no_solutions(subject.legend), memory and memory.record
    drift = subject.drift_since(record.subject) if record else None
    if record and drift:
        known = drift.applied(record.attempt.outcome.solutions, context.warm_start_seconds)
    guesses = [] if options.warm_start is None else [subject.rows_from(options.warm_start)]
    if (
        memory
        and memory.front
        and not (record and len(known.costs) == len(record.attempt.outcome.solutions.costs) > 0)
    ):
        guesses.append(subject.rows_from(memory.front))
    return Start(
        np.concatenate(guesses or [no_solutions(subject.legend).values]), known, record or None, drift
    )


def _remembered(query: Query, start: Start, options: Options) -> Attempt | None:
    """The answer, if the model is unchanged and the last answer holds all that is asked for."""
    if not start.record or not start.drift or not start.drift.is_nothing:
        return None
    old, attempt = start.record.query, start.record.attempt
    if (
        not attempt.outcome.finished
        or options.backend not in ("auto", attempt.backend)
        or not old.contains(query)
    ):
        return None
    solutions = capped(start.known.take(query.admits(start.known.costs)), query.ties)
    outcome = replace(settled(solutions, "the last front, without search"), bounds=attempt.outcome.bounds)
    return Attempt(attempt.backend, outcome, Ending(), count_points(solutions))


def _stats(attempt: Attempt, budget: Budget) -> Stats:
    outcome = attempt.outcome
    reason = None if outcome.finished else attempt.ending.reason
    work = outcome.nodes, outcome.solver_calls, attempt.reused
    return Stats(attempt.backend, outcome.strategy, budget.elapsed, *work, reason)
