"""What all walks on one problem share: its landscape, the moves that suit it, and the way to the archive."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from native_bnb.core.problem import Array, by_column
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.solutions import COPIES, Solutions
from native_bnb.heuristics import borders, chains, coarsening, kicks, metered, redoing, sequences, tabu
from native_bnb.heuristics.landscape import UNBOUNDED, Landscape, Members, landscape_of, members_of
from native_bnb.heuristics.sweeps import change_values
from native_bnb.heuristics.tracking import Meters
from native_bnb.heuristics.walk import Walk, new_walk
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.compilation import require
from native_bnb.kernels.evaluation import Evaluator
from native_bnb.kernels.index import covered_rows
from native_bnb.kernels.upper_bound_set import Cover, cover_of

Move = Callable[..., None]
"""A kernel that sweeps, given a landscape, a walk, the starts to explore, a cover and a stop flag."""

_CHAIN_LENGTHS = (2, 5)
_SLICE = 4_000_000  # of a walk's work, in one call
_RESOLUTION = 1e-3  # of the front's extent, once the archive has `most_points`
_CHECKED_LOOKUPS = 2**21  # for the finds of one call
_MERGING_SHARE = 0.1  # of one thread's time


class Terrain:
    """The more points the archive has, the more a find must gain on them. So it stays near `most_points`."""

    def __init__(
        self,
        evaluator: Evaluator,
        query: Query,
        archive: Archive,
        resources: Resources,
        most_points: float,
        *,
        is_brief: bool = False,
    ) -> None:
        """A brief search goes without tabu search, which would not repay the wait for its kernel."""
        self._most_points = most_points
        self._coverings: dict[int, tuple[Array, Cover]] = {}
        self.problem = evaluator.problem
        self.query = query
        self.dimensions = max(1, int(query.counted.sum()) - 1)  # of the front
        self.archive = archive
        self.budget = resources.budget
        self.land = landscape_of(self.problem, self.budget)
        self.budget.hold(self.land.nbytes, "the local search's tables", id(self))
        self.has_bounds = bool(  # that a move may break
            (self.land.sums["upper"] < UNBOUNDED).any()
            or self.problem.spanned
            or self.problem.has_hard_constraints
        )
        self.moves = self._suitable_moves(resources, is_brief=is_brief)
        self.grains = coarsening.grains_for(self.land)
        require([coarsening.first_uses] if self.grains[1:] else [], resources)
        self._evaluator = evaluator
        self._merging = threading.Lock()
        self._next_merge = 0.0

    @property
    def rebuilding_moves(self) -> list[Move]:
        """Single changes refine quickly, but bounds keep them from finding another kind of solution."""
        return [move for move in self.moves if not self.has_bounds or move is not change_values]

    def _suitable_moves(self, resources: Resources, *, is_brief: bool) -> list[Move]:
        """The last is the one to explore with."""
        land = self.land
        moves: list[Move] = [change_values]
        if not is_brief and (swaps := tabu.swaps_of(self.problem, land)):
            require([tabu.first_uses], resources)
            moves.insert(0, partial(_with, tabu.take_cheapest, (swaps,)))
        if self.has_bounds:
            require([metered.first_uses if land.meters else chains.first_uses], resources)
            members = members_of(self.problem, land)
            self.budget.hold(sum(array.nbytes for array in members), "the local search's chains", id(self))
            moves += _metered_moves(land.meters, members) if land.meters else []
            moves += [partial(_with, chains.follow_chains, (members, n)) for n in reversed(_CHAIN_LENGTHS)]
        for sequence in () if land.meters else sequences.sequences_of(self.problem, land, self.budget):
            require([kicks.first_uses, sequences.first_uses], resources)
            moves += [
                partial(_with, move, (sequence,)) for move in (kicks.kick_and_descend, sequences.reorder)
            ]
        return moves

    def new_walk(self, most_finds: int, random: np.random.Generator) -> Walk:
        row_bytes = 8 * (self.problem.n + self.problem.m)
        affordable = min(
            self.budget.free // 32 // row_bytes, 16 + _CHECKED_LOOKUPS // (1 + self.problem.lookups)
        )
        walk = new_walk(self.land, max(2, min(most_finds, affordable)), random)
        size = walk.local.nbytes + walk.sums.nbytes + walk.finds.nbytes
        self.budget.hold(size, "the local search's tables", id(walk))
        return walk

    def advance(self, land: Landscape, walk: Walk, move: Move, starts: Array, cover: Cover) -> float:
        """Sweeps for a few milliseconds. Returns the seconds that this took."""
        start = self.budget.clock()
        walk.state["work"] = 0
        walk.state["quota"] = _SLICE
        move(land, walk, starts, cover, self.budget.flag)
        self.budget.spend(1e-4 + 1e-9 * int(walk.state["work"][0]))
        return self.budget.clock() - start

    def cover(self, coarseness: int = 1) -> Cover:
        """Of what is not worth adding to the archive."""
        view = self.archive.view
        covering = self._coverings.get(coarseness)
        if covering is None or covering[0] is not view.costs:
            fullness = len(view.costs) / self._most_points
            # A surface needs so many points that clusters of close ones must be kept out from the start.
            crowding = max(fullness**3, fullness ** (3 / self.dimensions**2))
            resolution = min(coarseness * _RESOLUTION * crowding, 1)
            spans = np.ptp(by_column(view.costs), axis=1) if len(view.costs) else 0
            cones = self.query.cones(view.costs, np.maximum(np.int64(resolution * spans), self.archive.reach))
            covering = view.costs, view.point_cover if cones is view.costs else cover_of(cones)
            self._coverings[coarseness] = covering
        return covering[1]

    def take_finds(self, walk: Walk) -> Array:
        """Evaluates them exactly, and leaves them for `merge`. Returns the costs of those that it keeps."""
        m = self.problem.m
        finds = walk.finds[: walk.state["found"][0]]
        walk.state["found"] = 0
        finds = finds[self.query.admits(finds[:, :m])]
        finds = finds[self._is_welcome(finds[:, :m])]
        if not len(finds):
            return finds[:, :m]
        found = self._evaluator.evaluated(finds[:, m:].astype(self.problem.value_type))
        self.budget.spend(2e-9 * len(finds) * self.problem.lookups)
        self.archive.pending.append(found)
        return found.costs

    def take_offer(self, found: Solutions) -> None:
        """A prover can have far more points than the finders have use or room for."""
        found = found.sampled(int(min(self._most_points, len(found.costs))))
        self.archive.add_uncovered(found.where(self._is_welcome(found.costs)))

    def _is_welcome(self, costs: Array) -> Array:
        if len(self.archive.view.costs) <= self._most_points:
            return np.ones(len(costs), np.bool_)
        return ~covered_rows(self.cover().exact, costs.copy(), 0)

    def merge(self) -> None:
        """A merge copies the archive, so a large one waits for more finds."""
        start = self.budget.clock()
        if start >= self._next_merge and self._merging.acquire(blocking=False):
            try:
                self.archive.flush()
                _ = self.archive.view.point_cover
                self._next_merge = start + (self.budget.clock() - start) / _MERGING_SHARE
            finally:
                self._merging.release()


def most_points(archive: Archive, resources: Resources) -> int:
    """Every method keeps a copy of them, and the user has little use for more."""
    tuning = resources.budget.tuning
    room = min(tuning.most_found_bytes, resources.budget.memory // (8 * COPIES))
    # Its own archive is copied at every merge, and the user's form of it far less often.
    return min(tuning.most_found_points, 8 + room // max(2 * archive.view.row_bytes, resources.row_bytes))


def _metered_moves(meters: Meters, members: Members) -> Iterator[Move]:
    widths = meters.places["width"]
    if widths.any():
        yield partial(_with, redoing.redo_stretches, (members, int(widths.max())))
    if not widths.all():
        yield borders.shift_borders


def _with(kernel: Move, last: tuple[Any, ...], *first: Any) -> None:
    kernel(*first, *last)
