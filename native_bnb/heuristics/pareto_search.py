"""Pareto local search: tries the neighbours of each solution in the archive, once."""

import threading

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.heuristics.fusion import fuse
from native_bnb.heuristics.sweeps import start_at
from native_bnb.heuristics.terrain import Terrain
from native_bnb.heuristics.walk import Walk
from native_bnb.kernels.index import covered_rows

_COARSENESS = 5  # neighbours leave room in the archive for what annealing finds
_HOLE_COARSENESS = 3
_SAMPLE = 4000
_FIRSTS = 64  # points of the sample whose neighbours are looked at
_PAIRS = 16
_MIXTURES = 3  # of one pair
_BATCH = 2**20  # choices


class ParetoSearch:
    """Threads may share one, each with its own walk."""

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._lock = threading.Lock()
        self._explored = np.zeros(0, np.bool_)  # by serial
        self.is_idle = False

    def pass_over_known(self) -> None:
        self._explored = np.ones(self._terrain.archive.additions, np.bool_)

    def advance(self, walk: Walk, random: np.random.Generator) -> bool:
        """For a few milliseconds. Returns whether any solution was new to it."""
        terrain = self._terrain
        with self._lock:
            view = terrain.archive.view
            missing = max(0, int(view.serials.max(initial=-1)) + 1 - len(self._explored))
            self._explored = np.pad(self._explored, (0, missing))
            fresh = np.flatnonzero(~self._explored[view.serials])
            self.is_idle = not len(fresh)
            if self.is_idle:
                terrain.budget.spend(1e-4)
                return False
            # Neighbours in the archive have much in common, so little changes from one to the next.
            fresh = np.roll(fresh, random.integers(len(fresh)))[: 1 + _BATCH // terrain.land.firsts[-1]]
            self._explored[view.serials[fresh]] = True
        walk.state["is_exploring"] = True
        walk.state["sweep"] = 0
        walk.layers["cap"] = np.inf
        terrain.advance(
            terrain.land,
            walk,
            terrain.moves[-1],
            view.solutions.values[fresh].astype(np.int32),
            terrain.cover(_COARSENESS),
        )
        terrain.take_finds(walk)
        with self._lock:
            self._explored[view.serials[fresh[walk.state["sweep"][0] :]]] = False
        return True

    def relink(self, walk: Walk, random: np.random.Generator) -> bool:
        """Mixes pairs of nearby solutions, which fills the holes that single moves are too short for."""
        terrain = self._terrain
        known = terrain.archive.view.solutions
        cover = terrain.cover(_HOLE_COARSENESS)
        pairs = _nearby_pairs(known.costs, random)
        first, second = known.costs[pairs.T]
        between = first + (random.uniform(0.2, 0.8, (len(pairs), 1)) * (second - first)).astype(np.int64)
        across_holes = pairs[~covered_rows(cover.exact, between, 0)]
        for pair in terrain.budget.polling(across_holes[:_PAIRS]):
            start, other = known.values[pair].astype(np.int32)
            stride = 1 + int(np.count_nonzero(start != other)) // _MIXTURES
            start_at(terrain.land, walk, start, np.empty(0))
            fuse(terrain.land, walk, other, start, cover, stride)
        terrain.budget.spend(2e-4 + 1e-8 * _PAIRS * terrain.problem.lookups)
        return bool(len(terrain.take_finds(walk)))


def _nearby_pairs(costs: Array, random: np.random.Generator) -> Array:
    """Of rows. Points that stand alone are few, so the pairs are spread over the front and not its points."""
    rows = random.permutation(len(costs))[:_SAMPLE]
    points = costs[rows] / (1 + np.ptp(costs[rows], axis=0))
    cells = (points * random.integers(8, 24) + random.random()).astype(np.int64)
    spread = np.unique(cells @ random.integers(2**40, size=cells.shape[1]), return_index=True)[1]
    firsts = random.permutation(spread)[:_FIRSTS]
    distances = sum(np.abs(column[firsts, None] - column[spread]) for column in points.T)
    nearest = spread[np.argsort(distances, axis=1)[:, 1 : 2 * costs.shape[1]]]
    pairs = np.column_stack([np.repeat(firsts, nearest.shape[1]), nearest.ravel()])
    return np.asarray(rows[random.permutation(pairs)])
