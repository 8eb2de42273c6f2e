"""The steps that every solve takes, whatever its instance."""

from dataclasses import replace
from functools import partial

import numpy as np

from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.front import Front
from mowcsp_ortools._results.restrictions import fixed_pairs, forbidden_pairs
from mowcsp_ortools._scaling.question import question_for
from mowcsp_ortools._solving.answer import front_from, unscaled_front
from mowcsp_ortools._solving.checkpoint_file import CheckpointFile
from mowcsp_ortools._solving.checkpoints import Checkpoints
from mowcsp_ortools._solving.errors import Interrupted, SolveError
from mowcsp_ortools._solving.history import History
from mowcsp_ortools._solving.instance import Instance, Preparer, SelfSufficient
from mowcsp_ortools._solving.interrupts import Interrupts
from mowcsp_ortools._solving.options import Options
from mowcsp_ortools._solving.outgrowing import thinned_to_fit
from mowcsp_ortools._solving.portfolio import Portfolio
from mowcsp_ortools._solving.preferring import Preferring
from mowcsp_ortools._solving.reporting import PointReporter, ProgressBar, StopRule
from mowcsp_ortools._solving.supervisor import Observer, Supervisor, ended_by, with_cause_of_stop
from native_bnb.core.budget import Budget, Stopped
from native_bnb.core.dominance import count_points
from native_bnb.core.query import Query
from native_bnb.core.run import Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart
from native_bnb.core.work import EarlierWork


def solve_instance(
    objectives: Objectives, prepare: Preparer, options: Options, history: History | None
) -> Front:
    """`history` is None outside a session."""
    budget = options.new_budget()
    with Interrupts(budget.stop) as interrupts:
        resources = options.resources(budget)
        if history and options.prefer is None:
            resources = replace(
                resources, is_reused=True, is_saved=resources.is_saved or options.may_stop_early
            )
        try:
            instance = prepare(_with_grace(budget))
            front, last = _solved(
                instance, prepare, options, Supervisor(resources, interrupts), history or History()
            )
        except (Stopped, KeyboardInterrupt) as error:  # before any run, which would have kept its points
            last = Snapshot.unsettled(Solutions.none(len(objectives), 0), options.named_backend, "none yet")
            last = ended_by(
                error if isinstance(error, KeyboardInterrupt) else None, with_cause_of_stop(last, budget)
            )
            front = unscaled_front(objectives, last, budget.elapsed)
        if interrupts.pressed or isinstance(last.error, KeyboardInterrupt):
            raise Interrupted(front) from None
        if last.error:
            raise SolveError(f"The solve stopped because {last.reason}", front) from last.error
        return front


def _with_grace(budget: Budget) -> Budget:
    def is_cancelled() -> bool:
        return budget.is_cancelled() and budget.elapsed > budget.tuning.preparing_grace

    return Budget(budget.remaining + budget.tuning.preparing_grace, is_cancelled=is_cancelled)


def _solved(
    instance: Instance, prepare: Preparer, options: Options, supervisor: Supervisor, history: History
) -> tuple[Front, Snapshot]:
    legend = instance.legend
    interrupts = supervisor.interrupts
    budget = supervisor.resources.budget
    question = question_for(legend, instance.own_limits, options.wanted)._replace(
        is_preference=bool(options.prefer),
        fixed=fixed_pairs(options.fixed, legend),
        forbidden=forbidden_pairs(options.forbidden, legend),
    )
    rule = options.stop_when is not None and StopRule(options.stop_when, legend, question, interrupts, budget)
    reporter = PointReporter(options.on_point, legend, question, interrupts, options.prefer)
    with ProgressBar(options.progress, legend, budget, shows_gap=options.prefer is None) as bar:
        observers: tuple[Observer, ...] = (bar, reporter)
        observers += (rule,) if rule else ()
        snapshot = _answer(
            instance, prepare, question.query, options, replace(supervisor, observers=observers), history
        )
        interrupts.hold()
    if rule and rule.has_fired and not snapshot.error:
        snapshot = replace(snapshot, reason=rule.reason)
    snapshot = ended_by(interrupts.pressed, snapshot)
    front = front_from(snapshot, legend, question, budget.elapsed)
    if len(front):
        history.front = front
    try:
        if not snapshot.error:
            reporter.report_rest(front)
    except KeyboardInterrupt as interrupt:
        snapshot = ended_by(interrupt, snapshot)
    return front, snapshot


def _answer(
    instance: Instance,
    prepare: Preparer,
    query: Query,
    options: Options,
    supervisor: Supervisor,
    history: History,
) -> Snapshot:
    budget = supervisor.resources.budget
    portfolio = plain = Portfolio(options.backend, options.cpsat_parameters, supervisor)
    start = history.warm_start(instance, query, budget)
    if options.warm_start is not None:
        start = replace(
            start, guesses=np.concatenate([instance.rows_from(options.warm_start), start.guesses])
        )
    if options.checkpoint is not None:
        file = CheckpointFile(
            options.checkpoint, instance, options.wanted, instance.saved_as(options.backend)
        )
        with budget.paused():  # or a file could outgrow the runs that should finish it
            saved = file.load(prepare)
        if saved and saved.finished:
            return replace(saved, reused=count_points(saved.solutions))
        if saved:
            start = replace(
                start, solutions=saved.solutions.joined(start.solutions), work=saved.work, is_narrowed=False
            )
        earlier = EarlierWork(saved.work, saved.solutions) if saved else EarlierWork({}, None)
        checkpoints = Checkpoints(file, earlier, float(options.checkpoint_interval))
        portfolio = replace(
            plain, supervisor=replace(supervisor, observers=(checkpoints, *supervisor.observers))
        )
    if query.is_impossible:
        return Snapshot.settled(
            instance.legend.no_solutions(), options.named_backend, "l or s is below every cost"
        )
    if options.prefer is not None:
        start = WarmStart(start.solutions, start.guesses)
        if isinstance(instance, SelfSufficient):
            return instance.preferred(options.prefer, query, start, portfolio.solve)
        return Preferring(instance, query, start, portfolio.solve, budget).find(options.prefer)
    if options.checkpoint is None and (remembered := history.answer(query, start, options.backend)):
        return remembered
    snapshot = portfolio.solve(instance, query, start)
    if snapshot.has_outgrown:
        snapshot = thinned_to_fit(snapshot, query, partial(plain.solve, instance), instance.legend, budget)
    history.note(instance, query, start, snapshot)
    return snapshot
