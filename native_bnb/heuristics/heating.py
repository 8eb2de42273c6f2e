"""Sets a walk's prices and temperatures for one run of annealing."""

import math

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.heuristics.aims import Aim
from native_bnb.heuristics.landscape import EXTREME, HARD, Landscape
from native_bnb.heuristics.recipes import Recipe
from native_bnb.heuristics.sweeps import start_at
from native_bnb.heuristics.walk import Walk

_FROZEN = 1 / 4  # the last heat, if the boost has fitted heats to how often moves are kept
_SURELY_FROZEN = 1 / 16
_PROHIBITIVE = 1e4  # times a firm price
_FEWEST_PARTS = 3  # of a maximum that needs ceilings, since few moves change its largest part
_PROBES = (256, 8192)  # the fewest and the most, since a long run at a wrong temperature wastes more
_TENURE = 1 / 4  # steps per choice, at a heat of 1


def heat_up(
    land: Landscape, walk: Walk, start: Array, aim: Aim, query: Query, recipe: Recipe, boost: float
) -> None:
    state = walk.state
    layers = walk.layers
    walk.sums.view(np.uint8)[:] = land.sums.view(np.uint8)  # bytes copy faster than fields
    m = len(aim.slopes)
    layers["slope"][:m] = aim.slopes
    rises = np.empty(min(max(32 * recipe.sweeps, _PROBES[0]), _PROBES[1]))
    start_at(land, walk, start, rises)
    scale = boost * (_small_rise(rises, land.sizes.mean()) or aim.slopes.max() or 1)
    firm = scale * max(recipe.heat, 1 / 4) / math.sqrt(recipe.leniency + 0.01)
    strict = firm if recipe.leniency else _PROHIBITIVE * firm
    layers["share"][:m] = query.sum_weights
    cases = len(land.cases)
    layers["cap"] = *aim.caps, *[math.inf] * cases, 0, query.sum_limit
    layers["weight"] = *aim.weights, *[0] * cases, strict, 1 / (1 + query.sum_weights @ (1 / aim.weights))
    if len(walk.sums):
        walk.sums["weight"] = np.where(walk.sums["kind"] == HARD, strict / walk.sums["unit"], 0)
        _set_ceilings(land, walk, aim, recipe, firm)
    state["sweep"] = state["ascents"] = 0
    state["sweeps"] = recipe.sweeps
    state["temperature"] = recipe.heat * scale
    frozen = _SURELY_FROZEN if boost == 1 else _FROZEN
    state["cooling"] = min(frozen / recipe.heat, 1 / 4) ** (1 / recipe.sweeps)
    state["tenure"] = _TENURE * math.sqrt(recipe.heat) * land.sizes.sum()
    state["leniency"] = recipe.leniency


def _small_rise(rises: Array, values: float) -> float:
    """About one variable in three has a change below it, given so many values each."""
    sizes = np.sort(np.abs(rises[rises != 0]))
    return float(sizes[min(math.ceil(len(rises) / values / 3), len(sizes) // 2)]) if len(sizes) else 0.0


def _set_ceilings(land: Landscape, walk: Walk, aim: Aim, recipe: Recipe, weight: float) -> None:
    """Few moves change a goal's largest part, so all its parts get a bound to work towards.

    A capped objective meets its cap if they all hold. In any other, a part costs no more than the goal.
    """
    sums = walk.sums
    tops = np.flatnonzero(sums["kind"] == EXTREME)[::2]
    tops = tops[sums["holder"][tops] - tops - 2 + sums["charge"][tops + 1] >= _FEWEST_PARTS]
    slopes = land.charges[sums["charge"][tops], : len(aim.caps)].clip(0)
    room = aim.caps - walk.layers["total"][: len(aim.caps)]
    for number, (top, own) in enumerate(zip(tops, slopes > 0, strict=True)):
        parts = sums[top + 2 : sums["holder"][top]]
        largest, smallest = sums["level"][top : top + 2]
        height = largest - smallest
        if (capped := own & aim.is_capped).any():
            # The goals share the room. Which of them get the spare units changes from run to run.
            turn = (number + walk.state["random"][0]) % len(tops) / len(tops)
            height += math.floor((room[capped] / slopes.sum(axis=0)[capped]).min() + turn)
        elif own.any() and recipe.squeeze:
            height -= math.ceil(recipe.squeeze * height)
            parts["dearest"] = slopes[number] @ aim.slopes
        else:
            continue
        parts["upper"] = height
        parts["weight"] = np.minimum(weight / parts["unit"], parts["dearest"])
        if sums["charge"][top + 1]:
            mean = parts["level"].mean()
            share_below = np.clip((mean - smallest + 0.5) / (largest - smallest + 1), 0.3, 0.7)
            parts["lower"] = round(mean - share_below * height)
            parts["upper"] += parts["lower"]
        if recipe.grain > 1:  # clusters are too large to meet the bounds exactly
            parts["upper"] += parts["unit"].astype(np.int64) // 2
            parts["lower"] -= parts["unit"].astype(np.int64) // 2
