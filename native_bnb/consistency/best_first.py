"""The strategy: threads dive below the lowest open nodes, and in between improve the archive and the root."""

import math
from collections.abc import Callable

import numpy as np

from native_bnb.consistency import first_use, suitability
from native_bnb.consistency.diver import Diver
from native_bnb.consistency.neighbourhoods import Neighbourhoods
from native_bnb.consistency.pieces import OpenNode, OpenNodes, piece_of, restored, saved
from native_bnb.consistency.planner import RootPlanner
from native_bnb.consistency.region import OpenRegion
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Problem
from native_bnb.core.query import Query
from native_bnb.core.run import Resources, search_cost
from native_bnb.core.threads import run_together
from native_bnb.core.tuning import Tuning
from native_bnb.core.warm_start import Work
from native_bnb.heuristics import first_use as heuristics
from native_bnb.heuristics.local_search import ProversAid
from native_bnb.heuristics.time_shares import TimeShare
from native_bnb.kernels.lower_bound_set import LowerLanes
from native_bnb.strategy import Divisible, Proposal, Task

_PIECE_BYTES = 512
# Seconds. Each dive starts again from the root's costs, so dives lengthen with the search.
_FIRST_DIVE = 0.003
_DIVE_SHARE = 0.03
_QUICK_SECONDS = 0.05  # a search may end before a local search would even have loaded


class SoftArcConsistency(Divisible):
    """Best-first and depth-first search, which prunes a node or value only if nothing with it is wanted.

    *Limits and the sum* cap the corners that a node's lanes must reach, and a long row is one more cost with
    a limit. Lanes that lost bits or saturated let more through, and the archive admits by exact costs.
    *Tolerances and ignored objectives* widen the archive's cones, which belong to whole, admitted solutions.
    A value gives way to another only if that is as good in every context, in each objective that counts or
    is bounded. *Ties*: the other must then be better in one, and the cones leave out a point that lacks ties.
    """

    kind = "consistency"
    kernels = (first_use.first_uses,)
    late_kernels = (heuristics.first_uses,)
    handles = Feature.CONSTRAINTS | Feature.OPTIONS
    skips_settled_values = True
    resumes_narrowed = True
    pool: OpenNodes

    @classmethod
    def suits(cls, problem: Problem, query: Query, tuning: Tuning) -> bool:
        return suitability.pays(problem, query, tuning)

    @classmethod
    def nearly_suits(cls, problem: Problem, query: Query, tuning: Tuning) -> bool:
        return cls.handles.cover(problem, query) and suitability.pays(
            problem, query, tuning, tuning.close_call
        )

    @classmethod
    def propose(cls, problem: Problem, resources: Resources, work: Work | None) -> Proposal | None:
        is_resource = suitability.resources_of(problem, resources.budget.tuning)
        if is_resource is None or not resources.budget.room_for(
            suitability.least_bytes(problem, is_resource)
        ):
            return None
        return Proposal(
            is_resource,
            search_cost(problem.log_assignments) - resources.budget.tuning.bits_saved_by_consistency,
        )

    def __init__(self, task: Task, is_resource: Array) -> None:
        super().__init__(task, is_resource)
        budget = self._budget
        resources = task.resources
        region = self._region = OpenRegion(task.problem, is_resource, task.query, task.archive, budget)
        self.head_start = (
            math.inf
            if suitability.defeats_general_solvers(region.problem)
            else budget.tuning.consistency_head_start
        )
        planner = self._planner = RootPlanner(region, budget)
        everything = np.ones(region.problem.sizes.sum(), np.bool_)
        self._share_memory(resources.workers, len(everything))
        planner.improve()
        self.assign(piece_of(everything, planner.plan.directions))
        self._local = ProversAid(region.evaluator, task.query, task.archive, resources)
        self._proof_seconds = 0.0
        neighbourhoods = Neighbourhoods(planner, self._stack_bytes, resources.seed, budget)
        self._shares = [
            TimeShare(planner.improve, 1, 0.03),
            TimeShare(self._local.anneal, 1, 0.02, _QUICK_SECONDS),
            TimeShare(self._local.explore, 2, 0.01, _QUICK_SECONDS),
            TimeShare(neighbourhoods.search, 2, 0.08, _QUICK_SECONDS / 10),
        ]

    def _share_memory(self, workers: int, values: int) -> None:
        """Each thread and the neighbourhood search get a stack. The open nodes get a share of the rest."""
        budget = self._budget
        state_bytes = 2 * self._planner.plan.root.rows.nbytes
        self._stack_bytes = min(budget.tuning.most_stack_bytes, budget.free // 8 // workers)
        self._stacks = max(1, min(workers, budget.room_for(2 * state_bytes + self._stack_bytes) - 1))
        budget.hold((1 + self._stacks) * (state_bytes + self._stack_bytes), "the search's stacks")
        piece_bytes = _PIECE_BYTES + values // 8
        self._most_pieces = min(budget.tuning.most_open_nodes, budget.free // 8 // piece_bytes)
        budget.hold(self._most_pieces * piece_bytes, "the open nodes")

    @property
    def name(self) -> str:
        return "branch and bound, soft arc consistency"

    def assign(self, piece: OpenNode) -> None:
        self.pool = OpenNodes([piece], self._planner.plan.directions, self._most_pieces)

    def run(self, seconds: float) -> bool:
        is_over = self._budget.turn(seconds)
        self._workers = min(self._stacks, self._resources.threads)
        run_together(lambda: self._work(is_over), self._workers, self._budget.stop)
        return self.pool.is_done

    def _work(self, is_over: Callable[[], bool]) -> None:
        diver = Diver(self._planner.plan, self._stack_bytes, self._budget)
        pool = self.pool
        while not pool.is_done:
            self._aid(is_over)
            pool.turn_to(self._planner.plan.directions)
            if (piece := pool.take(is_over)) is None:
                return
            self._dive(diver, piece, is_over)
            pool.hand_back(diver.rest())
            self.nodes += diver.nodes

    def _dive(self, diver: Diver, piece: OpenNode, is_over: Callable[[], bool]) -> None:
        clock = self._budget.clock
        seconds = _FIRST_DIVE + _DIVE_SHARE * self._proof_seconds
        start = clock()
        is_long = self._budget.turn(min(seconds, self._budget.tuning.longest_dive))
        diver.begin(self._planner.plan, piece, self.pool.lane)
        while True:
            is_open = diver.advance()
            self._proof_seconds += clock() - start
            is_wanted = is_long() or (self._workers > 1 and not self.pool.waiting)
            # Ending before it has come back up would leave more pieces than it has closed.
            is_enough = is_wanted and diver.nodes > 2 * diver.open_nodes
            if not is_open or is_over() or is_enough or diver.plan is not self._planner.plan:
                return
            self._aid(is_over)
            start = clock()

    def _aid(self, is_over: Callable[[], bool]) -> None:
        """In rounds, so that no kind of step starves the others."""
        steps = 1
        while steps and not is_over():
            steps = sum(share.do_if_due(self._proof_seconds, self._budget) for share in self._shares)

    def _presolve(self) -> list[list[int]]:
        return [self._region.reduction.kept.tolist(), self._region.reduction.origin.tolist()]

    def remaining(self) -> Work:
        plan = self._planner.plan
        pieces = saved(self.pool.pieces(), plan.directions)
        aids = {"local_search": self._local.saved()}
        return {**super().remaining(), "presolve": self._presolve(), "pieces": pieces, **aids}

    def resume(self, work: Work) -> None:
        if work["presolve"] == self._presolve():
            self.pool = OpenNodes(restored(work["pieces"]), self._planner.plan.directions, self._most_pieces)
            self._local.resume(work["local_search"])

    def lower_lanes(self) -> LowerLanes:
        plan = self._planner.plan
        (directions, lanes) = self.pool.lowest()
        if directions is plan.directions:
            lanes = np.maximum(lanes, plan.root.bound[: directions.width])
        return self._region.lower_lanes(directions, lanes)


class ScalarConsistency(SoftArcConsistency):
    """With one objective, presolve deals with small components and narrow parts, so none are sought."""

    @classmethod
    def suits(cls, problem: Problem, query: Query, tuning: Tuning) -> bool:
        return suitability.is_one_scalar_problem(problem, query) and super().suits(problem, query, tuning)
