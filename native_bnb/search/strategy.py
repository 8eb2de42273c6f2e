"""MO-BnB: threads take pieces of the tree, and in between improve the archive and the bounds."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from native_bnb.archive import Archive
from native_bnb.bounds import LowerLanes
from native_bnb.chores import Chore
from native_bnb.local_search import LocalSearch
from native_bnb.problem import Problem
from native_bnb.query import Query, Resources, Solutions, Stop, Work
from native_bnb.search.dolls import Dolls
from native_bnb.search.explorer import Explorer
from native_bnb.search.goals import Goals
from native_bnb.search.ordering import Shape, shape_for
from native_bnb.search.pieces import Piece
from native_bnb.search.plan import Plan
from native_bnb.search.symmetry import with_all_namings
from native_bnb.threads import Pool, run_together
from native_bnb.walks import Evaluator

_HOPELESS_BITS = 64  # with more assignments than this, good points matter more than the proof
_QUICK_BITS, _QUICK_SECONDS = 30, 0.05  # a small search may end sooner than a local search would


class BranchAndBound:
    starts_over = False

    def __init__(
        self,
        problem: Problem,
        query: Query,
        archive: Archive,
        resources: Resources,
        shape: Shape | None = None,
    ) -> None:
        self._archive, self._resources = archive, resources
        self._plan = Plan(problem, query, shape or shape_for(problem, resources.memory), resources.memory)
        self._goals, self._evaluator = Goals(self._plan, archive), Evaluator(problem)
        self._chores = self._new_chores()
        self.pool = Pool([Piece()])
        self._proof_seconds, self.nodes = 0.0, 0

    @property
    def name(self) -> str:
        bounds = "mini-buckets" if self._plan.shape.bucket_cells else "Russian dolls"
        return f"branch and bound, {bounds}" + ", value symmetry" * self._plan.tree.symmetric

    def _new_chores(self) -> list[Chore]:
        plan, local = self._plan, LocalSearch(self._evaluator, self._archive, self._resources.seed)
        eagerness = 8 if plan.problem.log_assignments > _HOPELESS_BITS else 1
        is_quick = plan.problem.log_assignments < _QUICK_BITS and plan.problem.m <= 4
        dolls = [] if plan.shape.bucket_cells else [Chore(Dolls(plan.schedule, plan.guide).advance, 2)]
        return [
            Chore(local.anneal, 0.05 * eagerness**2, 0.02 * eagerness),
            *dolls,
            Chore(local.explore, 0.5 * eagerness, 0.01, _QUICK_SECONDS * is_quick),
        ]

    def run(self, stop: Stop) -> bool:
        run_together(lambda: self._work(stop), self._resources.workers, stop.set)
        return not self.pool.pieces()

    def _work(self, stop: Stop) -> None:
        explorer = self._new_explorer()
        while not stop:
            if any(chore.do_if_due(self._proof_seconds) for chore in self._chores):
                continue
            if (piece := self.pool.take(stop)) is None:
                return
            start = time.perf_counter()
            rest, nodes = explorer.advance(piece)
            self.nodes += nodes
            self._proof_seconds += time.perf_counter() - start
            # A spare piece per other thread means that none has to wait for a slice to end.
            self.pool.hand_back(self.divided(rest, self._resources.workers - self.pool.waiting))

    def _new_explorer(self) -> Explorer:
        return Explorer(self._plan, self._archive, self._goals, self._evaluator)

    @property
    def is_symmetric(self) -> bool:
        return self._plan.tree.symmetric

    @property
    def twin(self) -> Callable[..., "BranchAndBound"]:
        return partial(BranchAndBound, shape=self._plan.shape)

    def divided(self, pieces: list[Piece], count: int) -> list[Piece]:
        return self._plan.tree.split_into(pieces, count)

    def remaining(self) -> Work:
        order, bucket_cells = self._plan.shape
        pieces = [[list(piece.values), list(piece.left)] for piece in self.pool.pieces()]
        layout = {"order": order.tolist(), "bucket_cells": bucket_cells, "symmetric": self.is_symmetric}
        return {"strategy": "search", **layout, "pieces": pieces}

    @classmethod
    def resumed(
        cls, problem: Problem, query: Query, archive: Archive, resources: Resources, work: Work
    ) -> "BranchAndBound":
        search = cls(problem, query, archive, resources, Shape(np.array(work["order"]), work["bucket_cells"]))
        if search.is_symmetric == work["symmetric"]:
            search.pool = Pool(Piece(tuple(values), tuple(left)) for values, left in work["pieces"])
        return search

    def lower_lanes(self) -> LowerLanes:
        explorer, pieces = self._new_explorer(), self.divided(self.pool.pieces(), 32)
        bounds = [explorer.lower_bound(piece.stem) for piece in pieces or [Piece()]]
        return LowerLanes(self._plan.directions, np.min(bounds, axis=0))

    def completed(self, solutions: Solutions) -> Solutions:
        plan = self._plan
        if not plan.tree.symmetric or plan.query.ties == 1:
            return solutions
        return with_all_namings(solutions, plan.tree.sizes[0], plan.query.ties, self._resources.memory)
