"""MO-BnB: threads take pieces of the tree, and in between improve the archive and the bounds."""

import time

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import LowerLanes
from native_bnb.chores import Chore
from native_bnb.local_search import Evaluator, LocalSearch
from native_bnb.problem import Problem
from native_bnb.query import Query, Resources, Solutions, Stop
from native_bnb.search.dolls import Dolls
from native_bnb.search.explorer import Explorer, Goals, Plan
from native_bnb.search.ordering import search_order
from native_bnb.search.pieces import Piece
from native_bnb.search.symmetry import with_all_namings
from native_bnb.threads import Pool, run_together

_HOPELESS_BITS = 64  # with more assignments than this, good points matter more than the proof


class BranchAndBound:
    def __init__(self, problem: Problem, query: Query, archive: Archive, resources: Resources) -> None:
        self._archive, self._resources = archive, resources
        self._plan = Plan(problem, query, search_order(problem), resources.memory)
        self._goals, self._evaluator = Goals(self._plan, archive), Evaluator(problem)
        self._local = LocalSearch(self._evaluator, archive, resources.seed)
        self._dolls = Dolls(self._plan.schedule, self._plan.guide)
        self._pool, self._explorers = Pool([Piece()]), list[Explorer]()
        self._proof_seconds = 0.0

    @property
    def name(self) -> str:
        return "branch and bound" + ", value symmetry" * self._plan.tree.symmetric

    @property
    def nodes(self) -> int:
        return sum(explorer.nodes for explorer in self._explorers)

    def run(self, stop: Stop) -> bool:
        eagerness = 8 if self._plan.problem.log_assignments > _HOPELESS_BITS else 1
        chores = [
            Chore(self._dolls.advance, DOLL_SHARE),
            Chore(self._local.anneal, 0.05 * eagerness**2, 0.02 * eagerness),
            Chore(self._local.explore, EXPLORE_SHARE * eagerness, 0.01),
        ]
        run_together(lambda: self._work(chores, stop), self._resources.workers, stop.set)
        return not self._pool.pieces()

    def _work(self, chores: list[Chore], stop: Stop) -> None:
        explorer = self._new_explorer()
        self._explorers.append(explorer)
        while not stop:
            if any(chore.do_if_due(self._proof_seconds) for chore in chores):
                continue
            if (piece := self._pool.take(stop)) is None:
                return
            start = time.perf_counter()
            rest = explorer.advance(piece)
            self._proof_seconds += time.perf_counter() - start
            # A spare piece per other thread means that none has to wait for a slice to end.
            self._pool.hand_back(
                self._plan.tree.split_into(rest, self._resources.workers - self._pool.waiting)
            )

    def _new_explorer(self) -> Explorer:
        return Explorer(self._plan, self._archive, self._goals, self._evaluator)

    def lower_lanes(self) -> LowerLanes:
        explorer, pieces = self._new_explorer(), self._plan.tree.split_into(self._pool.pieces(), 32)
        bounds = [explorer.lower_bound(piece.stem) for piece in pieces or [Piece()]]
        return LowerLanes(self._plan.directions, np.min(bounds, axis=0))

    def completed(self, solutions: Solutions) -> Solutions:
        plan = self._plan
        if not plan.tree.symmetric or plan.query.ties == 1:
            return solutions
        return with_all_namings(solutions, plan.tree.sizes[0], plan.query.ties, self._resources.memory)


DOLL_SHARE = 2
EXPLORE_SHARE = 0.5
