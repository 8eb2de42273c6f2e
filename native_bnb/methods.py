"""The native back end's methods for a problem: on the problem as it is, and on each form that may suit it.

Each function lists candidates in the order in which they start, and hands what remains to the next function.
"""

import logging
from collections.abc import Callable
from functools import partial

from native_bnb import chooser
from native_bnb.core.budget import Budget
from native_bnb.core.meters import count_transitions
from native_bnb.core.problem import Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Begin, Candidate, Resources, Role, Run, Snapshot
from native_bnb.core.transform import Transform
from native_bnb.core.warm_start import SearchTime, Unproven, WarmStart
from native_bnb.engine import best_prover
from native_bnb.heuristics import chains, coarsening, kicks, metered, sequences, tabu
from native_bnb.heuristics.finder import LocalFinder
from native_bnb.kernels import first_use as shared
from native_bnb.kernels.compilation import require
from native_bnb.neighbourhoods.search import NeighbourhoodSearch
from native_bnb.presolve.helpers import Helpers, WithoutHelpers, has_few_live_values, wants_helpers
from native_bnb.presolve.one_hot import OneHot
from native_bnb.presolve.penalties import SmallPenalties
from native_bnb.presolve.relaxation import LooseParts, Relaxation, loose_parts
from native_bnb.presolve.splitting import SplitPeaks, are_light, can_split
from native_bnb.presolve.states import States, has_automata
from native_bnb.reuse import first_use as reuse
from native_bnb.reuse.forms import Methods, through
from native_bnb.schedule.board import Board
from native_bnb.schedule.scheduler import Scheduler
from native_bnb.two_phase import first_use as two_phase
from native_bnb.two_phase.method import TwoPhase


def load_all_kernels(resources: Resources) -> None:
    own = (group for strategy in chooser.STRATEGIES for group in (*strategy.kernels, *strategy.late_kernels))
    moves = (kind.first_uses for kind in (chains, coarsening, kicks, metered, sequences, tabu))
    require([shared.first_uses, reuse.first_uses, two_phase.first_uses, *moves, *own], resources)


def native_candidates(
    problem: Problem, query: Query, start: WarmStart, resources: Resources
) -> list[Candidate]:
    """Planning a proof holds Python's lock, so under a time limit the finders first get a moment alone."""
    budget = resources.budget
    delay = (
        budget.tuning.seconds_per_lookup
        * (problem.lookups + count_transitions(problem))
        * budget.has_deadline
    )
    if start.reusable.get(Unproven) and not start.work and budget.has_deadline:
        delay = max(delay, min(0.75 * budget.remaining, budget.tuning.delay_after_unproven))
    is_slow_to_plan = delay > budget.tuning.least_turn / 2
    provers = _later(_provers(problem, query, start, resources), delay + budget.tuning.others_delay)
    if TwoPhase.suits(problem, query, budget.tuning):
        delay += TwoPhase.delay(problem, budget)
        begin = partial(TwoPhase, proven_front, problem, query, start)
        provers.append(Candidate(TwoPhase.name, "its relaxations bound the front", begin, delay))
    finders = _finders(problem, query, start, resources, is_first=is_slow_to_plan)
    return [*finders, *sorted(provers, key=lambda prover: prover.delay)]


def _later(candidates: list[Candidate], seconds: float) -> list[Candidate]:
    return [candidate._replace(delay=candidate.delay + seconds) for candidate in candidates]


def _finders(
    problem: Problem, query: Query, start: WarmStart, resources: Resources, *, is_first: bool
) -> list[Candidate]:
    tuning = resources.budget.tuning
    delay = tuning.planning_seconds
    if problem.log_assignments > tuning.large_bits:
        delay = min(delay, tuning.finders_wait * resources.budget.remaining) * (not is_first)
        delay *= resources.budget.has_deadline

    def begin(own: Resources) -> Run | list[Candidate]:
        joined = OneHot.of(problem, query, own.budget)
        return (
            through(joined, _local_search, query, start, own)
            if joined
            else LocalFinder(problem, query, start, own)
        )

    local = Candidate(LocalFinder.name, "no proof is in sight", begin, delay, role=Role.FINDER)
    if not resources.budget.has_deadline or problem.log_assignments <= tuning.large_bits:
        return [local]
    local = local._replace(is_urgent=not start.reusable.get(SearchTime))  # unless the last step was proven
    exact = partial(NeighbourhoodSearch, proven_front, problem, query, start)
    reason = "parts of the model may be small enough to solve"
    return [
        local,
        Candidate(NeighbourhoodSearch.name, reason, exact, tuning.neighbourhood_delay, role=Role.FINDER),
    ]


def proven_front(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> Snapshot:
    """As far as the provers get, on this thread."""
    board = Board(query, start.solutions, None, "native", resources.budget)
    scheduler = Scheduler(
        _provers(problem, query, start, resources), board, resources, logging.Logger("unheard")
    )
    scheduler.run()
    return scheduler.snapshot()


def _local_search(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    begin = partial(LocalFinder, problem, query, start)
    return [Candidate(LocalFinder.name, "groups of Booleans have become variables", begin, role=Role.FINDER)]


def _provers(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    loose = loose_parts(problem, query, start.work, resources.budget)
    if loose is None:
        return _with_states(problem, query, start, resources)
    delay = 0.0 if start.work else resources.budget.tuning.relaxed_head_start
    whole = partial(_with_states, problem, query, start)
    return [
        _relaxed(problem, query, loose, start),
        Candidate("the whole model", "the relaxation may not be enough", whole, delay),
    ]


def _relaxed(problem: Problem, query: Query, loose: LooseParts, start: WarmStart) -> Candidate:
    def make(budget: Budget) -> Transform:
        return Relaxation(problem, query, loose, partial(_relaxed, problem, query))

    begin = _through(make, _with_states, query, start)
    return Candidate("a relaxation", f"{loose.size} of the long constraints seldom matter", begin)


def _with_states(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    if not has_automata(problem):
        return _with_goals(problem, query, start, resources)
    begin = _through(partial(States, problem, query), _with_goals, query, start)
    return [Candidate("variables for the automata's states", "they let the automata prune", begin)]


def _with_goals(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    """The strategies know no largest sum, so each form states it in another way."""
    tuning = resources.budget.tuning
    if not wants_helpers(problem, tuning):
        return _with_penalties(problem, query, start, resources)
    is_light = are_light(problem, tuning)
    forms: list[tuple[type[SplitPeaks | Helpers], str, str]] = []
    if is_light and can_split(problem, query, tuning):
        forms.append((SplitPeaks, "an objective for each sum of a goal", "the goal weighs little"))
    if is_light or has_few_live_values(problem, tuning):
        forms.append((WithoutHelpers, "a search that is blind to the goals", "they would prune little"))
    forms.append((Helpers, "helper variables for the goals", "they let the goals prune"))
    candidates = []
    for place, (form, name, reason) in enumerate(forms):
        methods = _with_penalties if form is SplitPeaks else _plain
        begin = _through(partial(form, problem, query), methods, query, start)
        delay = 0.0 if form.key in start.work else tuning.form_delays[place]
        candidates.append(Candidate(name, reason, begin, delay))
    return candidates


def _with_penalties(
    problem: Problem, query: Query, start: WarmStart, resources: Resources
) -> list[Candidate]:
    """Saved work holds costs, so a run that began with whole penalties keeps them."""
    small = None if "native" in start.work else SmallPenalties.of(problem, query, resources.budget)
    if small is None:
        return _plain(problem, query, start, resources)
    begin = _through(small.held_in, _plain, query, start)
    return [Candidate("smaller penalties", "they order the solutions alike", begin)]


def _plain(problem: Problem, query: Query, start: WarmStart, resources: Resources) -> list[Candidate]:
    return [Candidate("the planner", "it picks an exact method", partial(best_prover, problem, query, start))]


def _through(make: Callable[[Budget], Transform], methods: Methods, query: Query, start: WarmStart) -> Begin:
    return lambda resources: through(make(resources.budget), methods, query, start, resources)
