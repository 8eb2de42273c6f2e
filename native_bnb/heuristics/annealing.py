"""Runs of simulated annealing, each with its own aim, from the best solution known for that aim."""

from collections.abc import Iterator

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.core.solutions import Solutions
from native_bnb.heuristics.aims import Aim, Aims
from native_bnb.heuristics.coarsening import coarsened
from native_bnb.heuristics.construction import constructed
from native_bnb.heuristics.fusion import fuse
from native_bnb.heuristics.heating import heat_up
from native_bnb.heuristics.recipes import Experience, Recipe
from native_bnb.heuristics.sweeps import FINISHED, change_values
from native_bnb.heuristics.terrain import Terrain
from native_bnb.heuristics.walk import new_walk
from native_bnb.kernels.upper_bound_set import cover_of

_MOST_FINDS = 4
_ROOM = 32  # for finds
_PARTNERS = 256
_REFINING_HEAT = 0.5


class Annealer:
    """For one thread at a time."""

    def __init__(
        self, terrain: Terrain, experience: Experience, guesses: Array, random: np.random.Generator
    ) -> None:
        self._terrain = terrain
        self._experience = experience
        self._guesses = guesses
        self._random = random
        self._walk = terrain.new_walk(_ROOM, random)
        self._walk.values[:] = random.integers(terrain.problem.sizes)
        self._seconds = 0.0  # of the run under way, before its present slice
        self._resumed = 0.0

    def slices(self) -> Iterator[bool]:
        """Works for a few milliseconds each time that it is advanced, without end."""
        clock = self._terrain.budget.clock
        while True:
            self._seconds = 0.0
            self._resumed = clock()
            for _ in self._run():
                self._seconds += clock() - self._resumed
                yield True
                self._resumed = clock()

    def hand_in(self) -> None:
        self._terrain.take_finds(self._walk)

    def _run(self) -> Iterator[bool]:
        terrain = self._terrain
        walk = self._walk
        known = terrain.archive.view.solutions
        aims = Aims(known.costs, terrain.problem.ranges, terrain.query)
        number = self._experience.next_run()
        first_aim = aims.first(number)
        recipe = self._experience.recipe(self._random, terrain.budget.remaining, is_first=bool(first_aim))
        aim = first_aim or recipe.purpose.aiming(aims, self._random)
        start = values = self._start(number, known, aim, is_first=bool(first_aim))
        stage = recipe
        for grain in reversed(terrain.grains[1 : 1 + terrain.grains.index(recipe.grain)]):
            values = values.copy()
            coarse = stage._replace(grain=grain, sweeps=recipe.sweeps * grain // 2)
            yield from self._anneal_clusters(values, aim, coarse)
            stage = stage._replace(heat=min(stage.heat, _REFINING_HEAT), sweeps=max(8, recipe.sweeps // 2))
        boost = 1 if recipe.leniency else self._experience.boosts[recipe.move]
        heat_up(terrain.land, walk, values, aim, terrain.query, stage._replace(grain=1), boost)
        found = [known.costs[:0]]
        if len(known.costs) > 1 and recipe.grain == 1:
            self._fuse(self._partner(known, aim))
        while walk.state["sweep"][0] != FINISHED:
            if not len(known.costs) or 2 * walk.state["found"][0] > len(walk.finds):
                found.append(terrain.take_finds(walk))
            terrain.advance(terrain.land, walk, recipe.move, values[None], terrain.archive.view.point_cover)
            if walk.state["sweep"][0] != FINISHED:
                yield True
        self._fuse(start)
        gain = aims.gain(aim, np.concatenate([*found, terrain.take_finds(walk)]))
        seconds = self._seconds + terrain.budget.clock() - self._resumed
        self._experience.note(recipe, gain, seconds, walk.state["ascents"][0] / terrain.problem.n)
        yield True

    def _partner(self, known: Solutions, aim: Aim) -> Array:
        """One of some solutions, such that halfway between it and the walk would suit the aim best."""
        rows = self._random.integers(len(known.costs), size=_PARTNERS)
        middles = (known.costs[rows] + self._walk.layers["total"][: len(aim.caps)]) / 2
        return np.asarray(known.values[rows[aim.prices(middles).argmin()]])

    def _fuse(self, other: Array) -> None:
        terrain = self._terrain
        if len(terrain.land.arcs):
            values = np.array(other, np.int32)
            fuse(terrain.land, self._walk, values, np.empty_like(values), terrain.archive.view.point_cover, 0)

    def _start(self, number: int, known: Solutions, aim: Aim, *, is_first: bool) -> Array:
        """Guesses get the first runs, and every second one while no solution is known."""
        guesses = self._guesses
        if number < len(guesses) or (len(guesses) and not len(known.costs) and number % 2):
            return np.array(guesses[number % len(guesses)], np.int32)
        if is_first and len(known.costs) <= _MOST_FINDS * number:
            return constructed(self._terrain.land, self._walk, aim)
        return np.array(
            known.values[aim.prices(known.costs).argmin()] if len(known.costs) else self._walk.values,
            np.int32,
        )

    def _anneal_clusters(self, values: Array, aim: Aim, recipe: Recipe) -> Iterator[bool]:
        """In place. A cluster keeps to a region of one value, unless the heat will melt those."""
        terrain = self._terrain
        land, clusters, seeds = coarsened(
            terrain.land, values * (recipe.heat <= 1), recipe.grain, self._random
        )
        terrain.budget.spend(1e-7 * (len(terrain.land.arcs) + len(terrain.land.entries)))
        walk = new_walk(land, 1, self._random)
        heat_up(land, walk, values[seeds], aim, terrain.query, recipe, 1)
        everything = cover_of(np.zeros((1, terrain.problem.m), np.int64))
        while walk.state["sweep"][0] != FINISHED:
            terrain.advance(land, walk, change_values, values[None], everything)
            yield True
        values[:] = walk.values[clusters]
