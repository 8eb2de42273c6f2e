"""Hands each thread its next call, to prove or to find, and takes in what the calls answer."""

import threading
from collections.abc import Callable, Iterator

from mowcsp_ortools._cpsat import parameters
from mowcsp_ortools._cpsat.finder import Finder
from mowcsp_ortools._cpsat.knowledge import Knowledge
from mowcsp_ortools._cpsat.oracle import Oracle
from mowcsp_ortools._cpsat.planner import Planner
from mowcsp_ortools._cpsat.progress import Progress
from mowcsp_ortools._cpsat.tasks import Call, Verdict
from mowcsp_ortools._cpsat.time_share import QUICK_SECONDS, FindingCredit
from mowcsp_ortools._cpsat.tuner import Tuner
from native_bnb.core.budget import GaveUp
from native_bnb.core.dominance import covered
from native_bnb.core.rays import gain
from native_bnb.core.run import Outlook, Resources
from native_bnb.core.solutions import Solutions

_MOST_FINDING = 9.0
_FINDING_WITHOUT_LIMIT = 1 / 3
_TELLING_PROOFS = 4  # one slow call must not cost it the time for the next few
_MOST_TAKEN = 200  # of a rival's points at a time, since each splits boxes


class Dispatcher:
    """`lock` guards the knowledge too."""

    def __init__(
        self,
        knowledge: Knowledge,
        lock: threading.Condition,
        planner: Planner,
        tuner: Tuner,
        finder: Finder | None,
        resources: Resources,
        take_offers: Callable[[], Iterator[Solutions]],
    ) -> None:
        self._known = knowledge
        self._lock = lock
        self._planner = planner
        self._tuner = tuner
        self._finder = finder
        self._resources = resources
        self._take_offers = take_offers
        self._budget = resources.budget
        self._share = FindingCredit(resources.budget.clock)
        self._progress = Progress(knowledge, planner.objectives, resources.budget.clock)
        self._proving: dict[Oracle, Call] = {}
        self._finding: set[Oracle] = set()
        self._finding_seconds = 0.0
        # On clauses, learning gives both better points and better bounds than any native method.
        tuning = self._budget.tuning
        longest = min(tuning.longest_head_start, self._budget.remaining * tuning.head_start_share)
        self._head_start = longest if tuner.is_logic else 0.0

    def outlook(self, points: int) -> Outlook:
        with self._lock:
            is_wide = self._tuner.is_stuck or self._known.is_crowded or self._most_finding()
            # A call keeps its thread to the end, so a rival keeps one until calls are known to be brief.
            most = max(1, self._resources.workers - (not self._progress.is_tried))
            useful = self._resources.workers if is_wide else min(most, len(self._known.region.boxes))
            return Outlook(
                progress=self._progress.share_done(points),
                seconds_left=self._progress.seconds_left(points, _TELLING_PROOFS),
                head_start=self._head_start,
                busy_threads=self._busy,
                useful_threads=useful,
                seeks_first_point=True,
            )

    @property
    def _busy(self) -> int:
        return len(self._proving) + len(self._finding)

    @property
    def _is_pressed(self) -> bool:
        """Whether enough of a time limit has passed to think of what will be returned at its end."""
        return self._budget.elapsed > self._budget.remaining / 9

    def _most_finding(self) -> float:
        """Per second of proving. While the proofs are on course to finish, finding would only delay them."""
        if not self._budget.has_deadline:
            return _FINDING_WITHOUT_LIMIT * self._tuner.has_tried_all
        is_late = self._tuner.is_stuck or self._progress.seconds_left() > self._budget.remaining
        return _MOST_FINDING * (is_late and (self._is_pressed or self._tuner.has_tried_all))

    def work(self, caller: Oracle, is_over: Callable[[], bool]) -> None:
        while (task := self._next_task(caller, is_over)) is not None:
            (self._find if caller in self._finding else self._prove)(task, caller)

    def _next_task(self, caller: Oracle, is_over: Callable[[], bool]) -> Call | None:
        allotment = self._resources.allotment
        with self._lock:
            while not self._known.is_settled and not is_over():
                if not allotment or self._busy < allotment.threads:
                    self._take_rivals_points()
                    caller.is_cancelled = False
                    if task := self._chosen_task(caller):
                        return task
                self._lock.wait(0.01)
            return None

    def _chosen_task(self, caller: Oracle) -> Call | None:
        """A thread that has no box to work on may as well find points, once the other boxes prove slow."""
        lacks_point = not len(self._known.best.costs)
        self._share.most_ratio = self._most_finding()
        is_slow = self._share.is_proving_slow or self._tuner.is_stuck
        # Until there is a point, looking for one gets at least half of the time.
        is_first_due = (
            lacks_point and is_slow and not self._finding and self._finding_seconds <= self._progress.spent
        )
        return (
            (self._finding_task(caller) if is_first_due or self._share.is_finding_due else None)
            or self._proving_task(caller)
            or (self._finding_task(caller) if is_slow and (lacks_point or self._share.most_ratio) else None)
        )

    def _take_rivals_points(self) -> None:
        for found in self._take_offers():
            self._planner.has_rival |= len(found.costs) > self._planner.objectives
            some = found.sampled(10 * _MOST_TAKEN)
            self._known.add_solutions(some.take(~covered(some.costs, self._known.tips)).sampled(_MOST_TAKEN))
            self._cancel_needless_calls()

    # Finding

    def _finding_task(self, caller: Oracle) -> Call | None:
        known = self._known
        budget = self._budget
        task = self._finder.next_task(known.best, known.ideal, budget) if self._finder else None
        if task:
            self._finding.add(caller)
            self._share.begin_finding(task.seconds)
        return task

    def _find(self, task: Call, caller: Oracle) -> None:
        verdict = caller.find(task)
        with self._lock:
            self._finding.remove(caller)
            self._finding_seconds += max(verdict.seconds, QUICK_SECONDS)
            improvement = gain(self._known.best.costs, verdict.solutions.costs)
            self._take_in(verdict)
            self._share.note_finding(improvement, verdict.seconds, task.seconds)
            if self._finder:
                self._finder.record(task, verdict.solutions.costs, improvement, verdict.seconds)

    # Proving

    def _proving_task(self, caller: Oracle) -> Call | None:
        if self._known.is_settled:
            return None
        # Spreading the calls over the front delays a proof, so it waits until that is in doubt.
        spreads = self._is_pressed and (
            self._tuner.is_stuck or 2 * self._progress.seconds_left() > self._budget.remaining
        )
        task = self._planner.next_task(self._known, self._proving.values(), spreads)
        if task is None and self._tuner.is_stuck:
            task = self._planner.next_task(self._known, (), spreads)
        if task is None:
            return None
        task = self._tuner.equip(task)
        if self._finder and not len(self._known.best.costs) and self._resources.threads == 1:
            # No other thread is looking for a first point.
            task = task._replace(
                seconds=min(task.seconds, max(self._budget.remaining / 3, 1.5 * QUICK_SECONDS))
            )
        self._proving[caller] = task
        self._progress.begin_call()
        self._share.begin_proving(caller, task.seconds if self._tuner.is_stuck else 0)
        return task

    def _prove(self, task: Call, caller: Oracle) -> None:
        verdict = caller.optimise(task)
        if self._is_contradicted(verdict):
            verdict = caller.optimise(task._replace(settings=parameters.contrary(task.settings)))
        with self._lock:
            del self._proving[caller]
            self._note_yield(verdict, caller)
            self._planner.record(task, verdict)
            self._take_in(verdict)
            if self._budget.is_stopped or caller.is_cancelled:
                return
            if verdict.proof is None and verdict.seconds < task.seconds / 10:
                raise GaveUp("a CP-SAT call ended early without a proof")
            trial = None if task.listed and verdict.proof else self._tuner.record(task, verdict)
        if trial and not self._known.is_settled:
            self._try_out(trial, caller)

    def _note_yield(self, verdict: Verdict, caller: Oracle) -> None:
        self._share.end_proving(caller)
        self._progress.end_call(has_proof=verdict.proof is not None)
        if verdict.seconds > QUICK_SECONDS:  # only these compete with finding
            best = self._known.best.costs
            boxes = self._known.region.boxes
            has_ended = bool(verdict.proof)
            improvement = gain(best, verdict.solutions.costs) * has_ended
            self._share.note_proving(improvement, has_ended / (1 + len(boxes) + len(best)), verdict.seconds)

    def _try_out(self, trial: Call, caller: Oracle) -> None:
        verdict = caller.optimise(trial)
        with self._lock:
            self._tuner.record_trial(trial, verdict)
            self._known.add_solutions(verdict.solutions)

    def _is_contradicted(self, verdict: Verdict) -> bool:
        return verdict.proof is not None and bool(verdict.proof.exclusions(self._known.best.costs).any())

    def _take_in(self, verdict: Verdict) -> None:
        self._known.add_solutions(verdict.solutions)
        if self._is_contradicted(verdict):
            raise GaveUp("CP-SAT twice gave a proof that a known solution contradicts")
        if verdict.bound is not None:
            self._known.add_bound(verdict.bound)
        if verdict.proof is not None:
            self._known.region.add_proofs(verdict.proof)
        if verdict.exhausted is not None:
            self._known.exhaust(verdict.exhausted)
        self._cancel_needless_calls()
        self._lock.notify_all()

    def _cancel_needless_calls(self) -> None:
        """Stops the calls whose whole box is now covered or proven empty."""
        is_settled = self._known.is_settled
        proofs = self._known.region.proofs
        needless = [
            c for c, task in self._proving.items() if is_settled or proofs.exclusions(task.upper[None]).any()
        ]
        for caller in [*needless, *(self._finding if is_settled else ())]:
            caller.is_cancelled = True
            caller.interrupt()
