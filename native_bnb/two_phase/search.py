"""The steps that lift a case's bound where it is furthest from the known points."""

import math
from functools import partial

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.solutions import Solutions
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.presolve.restriction import Solver, solved_briefly
from native_bnb.two_phase.cases import Facet, Frontier, Target
from native_bnb.two_phase.certificate import certified, integer_weights
from native_bnb.two_phase.diving import dived
from native_bnb.two_phase.domains import Decision, Domain, decided, narrowed, open_columns
from native_bnb.two_phase.linear_form import LinearForm, cost_shifts
from native_bnb.two_phase.listing import Listing, Wanted
from native_bnb.two_phase.relaxation import Relaxed, solved
from native_bnb.two_phase.remainder import Remainder
from native_bnb.two_phase.steps import Allowance, Steps
from native_bnb.two_phase.weights import Parting, best_parting

_SLACK = 0.1  # of the room below a corner, that better weights or multipliers must promise to gain
_LEAST_REACH = 0.05  # of that room, if listing has not come further
_FIRST_STEPS = 300  # of a relaxation, before its bound is used
_SAME_WEIGHTS = 1e-4
_FIRST_DIVE = 0.5  # seconds at most; later ones may take longer
_SLICE_NODES = 300_000
_NODE_SECONDS = 3e-8
_REMAINDER_ENTRY_BYTES = 200  # with the copies that the provers make as they plan
_MOST_FOUND = 256  # in a slice


class Search:
    """The first phase solves relaxations, and rounds them. The second lists what their bounds leave open, or
    hands it to the provers. Where neither ends soon, the case is split.
    """

    def __init__(
        self,
        form: LinearForm,
        frontier: Frontier,
        archive: Archive,
        evaluator: Evaluator,
        query: Query,
        solve: Solver,
        resources: Resources,
    ) -> None:
        self._form = form
        self._frontier = frontier
        self._archive = archive
        self._evaluator = evaluator
        self._query = query
        self._solve = solve
        self._budget: Budget = resources.budget
        self._tuning = resources.budget.tuning
        self._shifts = cost_shifts(evaluator.problem.ranges)
        self._random = np.random.default_rng(resources.seed)
        self._dives = Allowance(self._tuning.wasted_shares[0])
        self._proofs = Allowance(self._tuning.wasted_shares[1])
        self.seconds = 0.0  # by estimate

    def step(self, target: Target) -> Steps[None]:
        case, facet, corner, diagonal = target
        relaxed = facet.relaxed
        room = target.cap - relaxed.bound
        if not facet.is_current or relaxed.is_rough(_SLACK * room):
            yield from self._relax(target)
            return
        if self._is_for_dive(target):
            yield from self._dives.charged(self._dive(target), _FIRST_DIVE + self.seconds)
            return
        current = [own.relaxed for own in case.facets if own.is_current]
        parting = best_parting(np.array([own.point for own in current]), corner, diagonal)
        if better := self._better_facet(target, parting):
            yield from self._relax(target._replace(facet=better))
        elif self._is_for_provers(facet):
            facet.was_handed_over = True
            yield from self._proofs.charged(self._hand_over(target))
        elif not (yield from self._list(target)):
            if facet.is_stuck:
                yield from self._split(target, current, parting.mixture)
            facet.is_stuck = True

    # The first phase

    def _better_facet(self, target: Target, parting: Parting) -> Facet | None:
        """If other weights promise a gain that matters beside the room that listing can get through."""
        case, facet, _, diagonal = target
        relaxed = facet.relaxed
        room = target.cap - relaxed.bound
        reach = min(max(facet.floor - relaxed.bound, _LEAST_REACH * room), room)
        if room - parting.depth * (relaxed.weights @ diagonal) <= _SLACK * (reach + relaxed.error):
            return None
        weights = integer_weights(parting.slopes, self._evaluator.problem.ranges >> self._shifts)
        known = case.bounds.weights
        changes = np.abs(weights / (weights @ diagonal) - known / (known @ diagonal)[:, None]) @ diagonal
        if changes.min() > _SAME_WEIGHTS:
            return Facet(relaxed._replace(weights=weights))
        same = case.facets[changes.argmin()]
        return None if same.is_current else same

    def _relax(self, target: Target) -> Steps[None]:
        case, facet, _, _ = target
        cap = target.cap

        def is_enough(bound: int, error: float) -> bool:
            return bound > cap or error <= _SLACK / 2 * min(cap - bound, 0.2 * bound)

        start = facet.relaxed if facet.is_current else facet.relaxed._replace(steps=0)
        relaxed = yield from solved(self._form, case.domain, start, max(_FIRST_STEPS, start.steps), is_enough)
        facet.relaxed = relaxed
        facet.is_current = True
        self._frontier.lift(case, facet, relaxed.bound)
        if not start.steps and relaxed.bound <= cap:
            rounded = self._evaluated(relaxed.rounded(self._form)[None])
            self._archive.add_uncovered(rounded)
            losses = (rounded.costs >> self._shifts) @ relaxed.weights - relaxed.bound
            is_whole = len(relaxed.support) < len(self._form.firsts)
            facet.wants_dive = not (is_whole | (losses <= _SLACK * (cap - relaxed.bound))).any()
        if self._is_for_dive(target):
            yield from self._dives.charged(self._dive(target), _FIRST_DIVE + self.seconds)

    def _is_for_dive(self, target: Target) -> bool:
        """Not in the first steps, which give each objective a bound before anything takes long."""
        return target.facet.wants_dive and bool(target.case.region) and self._dives.is_open(self.seconds)

    def _dive(self, target: Target) -> Steps[bool]:
        target.facet.wants_dive = False
        columns = yield from dived(
            self._form, target.case.domain, target.facet.relaxed, target.cap, self._random
        )
        return columns is not None and self._offer(columns[None])

    def _offer(self, columns: Array) -> bool:
        """Returns whether any of these solutions of the form has improved the front."""
        before = self._archive.additions
        self._archive.add_uncovered(self._evaluated(columns))
        return self._archive.additions > before

    def _evaluated(self, columns: Array) -> Solutions:
        problem = self._evaluator.problem
        values = columns[:, : problem.n] - self._form.firsts[: problem.n]
        return self._evaluator.evaluated(values.astype(problem.value_type))

    # The second phase

    def _list(self, target: Target) -> Steps[bool]:
        """Lifts the floor some way towards the cap. Returns False if so little would take too long."""
        case, facet, _, _ = target
        relaxed = facet.relaxed
        proof = certified(self._form, case.domain, relaxed.weights, relaxed.multipliers)
        full_room = max(target.cap - proof.bound, 0)
        room, expected = _next_room(facet, max(facet.floor - proof.bound, full_room // 1000), full_room)
        fewest, most = self._tuning.listed_nodes
        most *= 1 + self.seconds
        allowed = fewest * (most / fewest) ** math.sqrt((room + 1) / (full_room + 1))
        if expected > allowed:
            return False
        listing = Listing(self._form, case.domain, relaxed, proof, room)
        wanted = partial(
            Wanted,
            limits=self._query.limits,
            shifts=self._shifts,
            scratch=np.zeros((2, len(self._shifts)), np.int64),
        )
        nodes = 0
        yield 1e-7 * len(self._form.by_row.places)
        while not listing.is_done and nodes < allowed:
            found, work = listing.advance(
                wanted(self._archive.view.cone_index), int(min(_SLICE_NODES, allowed)), _MOST_FOUND
            )
            if len(found):
                self._offer(found)
                work += len(found) * self._evaluator.problem.lookups // 4
            nodes += work
            yield 5e-4 + _NODE_SECONDS * work
        facet.tried_room = room
        facet.tried_nodes = nodes if listing.is_done else 3 * nodes
        if listing.is_done:
            self._frontier.lift(case, facet, proof.bound + room + 1)
        return True

    def _is_for_provers(self, facet: Facet) -> bool:
        """They would list the ties of the form, and their time limit is on the clock."""
        is_hard = facet.tried_nodes > self._tuning.nodes_before_provers and not facet.was_handed_over
        is_handled = self._query.ties == 1 and not self._budget.is_repeatable
        return is_hard and is_handled and self._proofs.is_open(self.seconds)

    def _hand_over(self, target: Target) -> Steps[bool]:
        case, facet, _, _ = target
        start = self._budget.clock()
        proof = certified(self._form, case.domain, facet.relaxed.weights, facet.relaxed.multipliers)
        domain = narrowed(self._form, proof.reduced_costs <= target.cap - proof.bound, case.domain.rows)
        is_covered = not domain or self._covers(domain, target)
        if is_covered:
            self._frontier.lift(case, facet, target.cap + 1)
        yield self._budget.clock() - start
        return is_covered

    def _covers(self, domain: Domain, target: Target) -> bool:
        """Whether the provers make the archive cover all of it that is within the cap."""
        most_entries = min(self._tuning.most_remainder_entries, self._budget.room_for(_REMAINDER_ENTRY_BYTES))
        if (rest := Remainder.of(self._form, domain, most_entries)) is None:
            return False
        part = rest.problem
        limits = self._query.limits >> self._shifts
        query = Query(limits, target.facet.relaxed.weights, target.cap, 0 * limits).shifted(
            rest.offsets, part.ranges
        )
        if query.is_impossible or not part.n:
            return query.is_impossible
        nothing = Solutions.none(part.m, part.n, part.value_type)
        answer = solved_briefly(
            self._solve, part, query, nothing, self._budget, self._tuning.remainder_seconds
        )
        found = self._evaluated(rest.restored(answer.solutions.values))
        self._archive.add_uncovered(found)
        # A solution of the form stands for those that it dominates only if it is as good as it seems.
        promised = (answer.solutions.costs + rest.offsets) << self._shifts
        return answer.finished and len(found.costs) == len(promised) and bool((found.costs <= promised).all())

    def _split(self, target: Target, relaxations: list[Relaxed], mixture: Array) -> Steps[None]:
        """On a column that is far from settled near the corner, and that the multipliers weigh heavily."""
        form = self._form
        case = target.case
        shares = np.zeros(len(form.owners))
        for relaxed, part in zip(relaxations, mixture, strict=True):
            shares[relaxed.support] += part * relaxed.shares
        starts, rows, entries = form.by_column
        prices = np.abs(target.facet.relaxed.multipliers[rows] * entries)
        stakes = np.diff(np.append(0, np.cumsum(prices))[starts])
        scores = (
            (np.minimum(shares, 1 - shares).clip(0) + 1e-6) * (stakes + 1) * open_columns(form, case.domain)
        )
        decisions = [Decision(int(scores.argmax()), is_taken) for is_taken in (True, False)]
        self._frontier.split(case, {own: decided(form, case.domain, [own]) for own in decisions})
        yield 2e-4 + 2e-8 * len(entries)


def _next_room(facet: Facet, done: int, full: int) -> tuple[int, float]:
    """One that takes about four times the nodes of the last listing, and the least that it will take.

    The number of ways to add up small costs within some room grows as the exponential of its square root.
    """
    exponent = max(math.log(1 + facet.tried_nodes) - 6, 1.4)
    room = int(done * (1 + 1.4 / exponent) ** 2)
    room = full if room > 0.9 * full else room
    if room >= facet.tried_room:
        return room, facet.tried_nodes * (1 + (facet.tried_room < done))
    return room, facet.tried_nodes * math.exp(exponent * (math.sqrt(room / facet.tried_room) - 1))
