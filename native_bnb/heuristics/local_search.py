"""Good solutions without proof: annealing towards many aims, and Pareto local search around what it finds."""

import math
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.run import Resources
from native_bnb.core.warm_start import Work
from native_bnb.heuristics.annealing import Annealer
from native_bnb.heuristics.pareto_search import ParetoSearch
from native_bnb.heuristics.recipes import Experience
from native_bnb.heuristics.terrain import Terrain, most_points
from native_bnb.kernels.archive import Archive
from native_bnb.kernels.evaluation import Evaluator

_MOST_NEIGHBOURS = 512  # in one step
_SHARES = (1, 0.12, 0.5)  # of the time, for annealing, exploring and relinking
_FORFEIT = 2e-3  # seconds
_FEWEST_RELINKED = 20  # points


class Team(NamedTuple):
    """What the local searches of several threads share."""

    terrain: Terrain
    experience: Experience
    pareto: ParetoSearch
    guesses: Array

    @classmethod
    def on(cls, terrain: Terrain, guesses: Array | None = None) -> "Team":
        guesses = np.zeros((0, 0)) if guesses is None else guesses
        return cls(terrain, Experience(terrain), ParetoSearch(terrain), guesses)


class LocalSearch:
    """Feeds an archive in steps of a few milliseconds. Each kind of step is for one thread at a time."""

    def __init__(self, team: Team, seed: int | list[int]) -> None:
        self._team = team
        self._terrain = team.terrain
        self._annealing_random, self._random = np.random.default_rng(seed).spawn(2)
        self._annealer = Annealer(team.terrain, team.experience, team.guesses, self._annealing_random)
        self._slices = self._annealer.slices()
        self._walk = team.terrain.new_walk(_MOST_NEIGHBOURS, self._random)
        self._seconds = np.zeros(len(_SHARES))

    def saved(self) -> Work:
        return {"descents": self._team.experience.runs, "is_explored": self._team.pareto.is_idle}

    def resume(self, saved: Work) -> None:
        """So that a resumed run neither repeats its starts nor tries the same neighbours again."""
        self._team.experience.runs = saved["descents"]
        self._annealing_random.bit_generator.advance(saved["descents"] << 32)  # type: ignore[attr-defined]
        if saved["is_explored"]:
            self._team.pareto.pass_over_known()

    def anneal(self) -> bool:
        """Returns whether the archive gained."""
        before = self._terrain.archive.additions
        if not next(self._slices, False):  # a stop has ended them
            self._slices = self._annealer.slices()
        self._terrain.merge()
        return self._terrain.archive.additions > before

    def explore(self) -> bool:
        """Returns whether any solution was new to it."""
        has_explored = self._team.pareto.advance(self._walk, self._random)
        self._terrain.merge()
        return has_explored

    def step(self) -> None:
        """Of the kind that is furthest behind its share of the time. One with nothing to do forfeits it."""
        clock = self._terrain.budget.clock
        start = clock()
        kind = int(np.argmin(self._seconds / _SHARES))
        is_busy = (self.anneal, self.explore, self._relink)[kind]() or not kind
        self._seconds[kind] += clock() - start + (0 if is_busy else _FORFEIT + 0.02 * self._seconds[kind])

    def _relink(self) -> bool:
        if len(self._terrain.archive.view.costs) < _FEWEST_RELINKED:
            return False
        has_found = self._team.pareto.relink(self._walk, self._random)
        self._terrain.merge()
        return has_found

    def hand_in(self) -> None:
        """Leaves what the run under way has found for the archive's next flush."""
        self._annealer.hand_in()


class ProversAid:
    """A prover's own local search. A large model under a time limit needs none, since it has a finder."""

    def __init__(self, evaluator: Evaluator, query: Query, archive: Archive, resources: Resources) -> None:
        is_large = evaluator.problem.log_assignments > resources.budget.tuning.large_bits
        self._search = None
        if not (is_large and resources.budget.has_deadline):
            most = most_points(archive, resources) if is_large else math.inf  # every point helps a proof
            terrain = Terrain(evaluator, query, archive, resources, most, is_brief=True)
            self._search = LocalSearch(Team.on(terrain), resources.seed)

    def anneal(self) -> bool:
        return self._search is not None and self._search.anneal()

    def explore(self) -> bool:
        return self._search is not None and self._search.explore()

    def saved(self) -> Work:
        return self._search.saved() if self._search else {"descents": 0, "is_explored": False}

    def resume(self, saved: Work) -> None:
        if self._search:
            self._search.resume(saved)
