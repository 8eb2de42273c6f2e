"""How to make one run of annealing. Each part of that is chosen by what it has gained on this problem."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from native_bnb.heuristics.aims import MANY_POINTS, Aiming, Aims
from native_bnb.heuristics.choices import Choice
from native_bnb.heuristics.terrain import Move, Terrain

_SWEEPS = tuple(8 * 4**power for power in range(8))
_HEATS = tuple(2.0**power for power in range(-3, 5))
_LENIENCIES = (0.4, 0.05, 0)
_SQUEEZES = (0, 0.01, 0.1, 0.3)
_ACTIVITY = 0.08  # ascents per variable and sweep, at a heat of 1
_LONGEST = (0.2, 0.05)  # of the time so far, so that a front comes early; while it has few points and many
_LONG = 512  # sweeps
_MELTING = ((1.0, 4.0), (8.0, 16.0))  # the heats of a run that rebuilds; without bounds to keep, and with
_WARM = 3  # the first of the heats at which a run forgets much of its start


class Purpose(NamedTuple):
    aiming: Aiming
    floors: tuple[float, float]  # its least share of the time, while the front has few points and many
    sweeps: tuple[int, ...]
    heats: tuple[float, ...]


# Filling gaps gains most at once, but better solutions for weighted sums soon dominate those points.
_FRESH = Purpose(Aims.weighted_sum, (0.3, 0.6), _SWEEPS[1:], _HEATS[_WARM - 1 :])
_END = Purpose(Aims.end, (0.3, 0.2), _SWEEPS, _HEATS)
_GAP = Purpose(Aims.gap, (0.17, 0.05), _SWEEPS, _HEATS)
_HOLE = Purpose(Aims.hole, (0, 0.03), _SWEEPS[:2], _HEATS[:_WARM])
_PURPOSES = _FRESH, _END, _GAP, _HOLE


class Recipe(NamedTuple):
    purpose: Purpose
    move: Move
    sweeps: int
    heat: float  # the first temperature, in units of a small move's price
    leniency: float  # the share of the time for which a hard rule may be broken at first
    grain: int  # the size of the first clusters
    effort: int = 0  # the sweeps that the quickest move would make in the same time
    squeeze: float = 0  # the share of its height by which the ceiling of a goal without a cap is lower


class Experience:
    """The annealers of all threads share it."""

    def __init__(self, terrain: Terrain) -> None:
        # With more objectives a front has too many parts for each to get a long run.
        long_share = 0.6 / terrain.dimensions
        self._longest = [share / terrain.dimensions**2 for share in _LONGEST]
        self._moves = [Choice(moves, 0.1, memory=2) for moves in (terrain.moves, terrain.rebuilding_moves)]
        self._leniencies = Choice(_LENIENCIES if terrain.has_bounds else (0,), 0.1, memory=2)
        self._squeezes = Choice(_SQUEEZES if terrain.problem.spanned else (0,), 0.2, memory=2)
        self._grains = Choice(terrain.grains)
        self._purposes = [_purposes(has_many) for has_many in (False, True)]
        self._efforts = {own: _efforts(own.sweeps, long_share) for own in _PURPOSES}
        self._heats = {own: Choice(own.heats) for own in _PURPOSES}
        self._archive = terrain.archive
        self._rebuilding_effort = max(8 * terrain.problem.n, _LONG)
        self._melting = _MELTING[terrain.has_bounds]
        self.runs = 0
        self.seconds = 0.0
        self.boosts = dict.fromkeys(terrain.moves, 1.0)  # of the temperature, where no rule may be broken
        self.sweep_seconds = dict.fromkeys(terrain.moves, math.inf)

    def next_run(self) -> int:
        self.runs += 1
        return self.runs - 1

    def recipe(self, random: np.random.Generator, seconds_left: float, *, is_first: bool) -> Recipe:
        has_many = len(self._archive.view.costs) >= MANY_POINTS
        purpose = _END if is_first else self._purposes[has_many].pick(random)
        quickest = min(self.sweep_seconds.values())
        most_effort = min(self._longest[has_many] * self.seconds, seconds_left / 2) / quickest
        effort = self._efforts[purpose].pick(random, slice(max(1, bisect_right(purpose.sweeps, most_effort))))
        rebuilds = effort >= self._rebuilding_effort
        move = self._moves[rebuilds].pick(random)
        pace = self.sweep_seconds[move]
        sweeps = max(purpose.sweeps[0], round(effort * quickest / pace) if pace < math.inf else 0)
        heat = self._heats[purpose].pick(random, self._suited(purpose.heats, sweeps, rebuilds=rebuilds))
        # A melted plan that may break rules freely is mended too late to be any good.
        leniency = self._leniencies.pick(random, slice(-2 if rebuilds else None, None))
        grain = self._grains.pick(random)
        return Recipe(purpose, move, sweeps, heat, leniency, grain, effort, self._squeezes.pick(random))

    def _suited(self, heats: tuple[float, ...], sweeps: int, *, rebuilds: bool) -> slice:
        """A long run is wasted in the cold, and in a heat that melts its start unless it can rebuild one."""
        least = _HEATS[min(bisect_right(_SWEEPS, sweeps), _WARM) - 1]
        most = _HEATS[_WARM if sweeps >= _LONG else -2]
        if rebuilds:
            least, most = self._melting
        return slice(min(bisect_left(heats, least), len(heats) - 1), bisect_right(heats, most))

    def note(self, recipe: Recipe, gain: float, seconds: float, ascents: float) -> None:
        """`ascents` are per variable, in the first eighth of the sweeps."""
        self.seconds += seconds
        for purposes in self._purposes:
            if recipe.purpose in purposes.options:
                purposes.note(recipe.purpose, gain, seconds)
        self._efforts[recipe.purpose].note(recipe.effort, gain, seconds)
        self._moves[recipe.effort >= self._rebuilding_effort].note(recipe.move, gain, seconds)
        self._heats[recipe.purpose].note(recipe.heat, gain, seconds)
        self._leniencies.note(recipe.leniency, gain, seconds)
        self._squeezes.note(recipe.squeeze, gain, seconds)
        self._grains.note(recipe.grain, gain, seconds)
        pace = seconds / (recipe.sweeps + _SWEEPS[0])
        last = self.sweep_seconds[recipe.move]
        self.sweep_seconds[recipe.move] = pace if last == math.inf else 0.8 * last + 0.2 * pace
        is_plain = not recipe.leniency and recipe.grain == 1 and recipe.purpose is _FRESH
        if is_plain and _HEATS[_WARM - 1] <= recipe.heat < _HEATS[-1]:
            shortfall = _ACTIVITY * recipe.heat / (8 * ascents / recipe.sweeps + 1e-9)
            boost = self.boosts[recipe.move] * np.clip(shortfall, 1 / 8, 8) ** 0.2
            self.boosts[recipe.move] = min(max(boost, 1 / 4), 256)


def _purposes(has_many: bool) -> Choice[Purpose]:
    useful = [purpose for purpose in _PURPOSES if purpose.floors[has_many]]
    return Choice(useful, [purpose.floors[has_many] for purpose in useful])


def _efforts(sweeps: tuple[int, ...], floor: float) -> Choice[int]:
    """The gains of long runs are rare and lasting, so it is they that need the floor."""
    weights = np.array(sweeps) ** 0.5
    return Choice(sweeps, floor * weights / weights.sum())
