"""A first assignment, in which each variable takes the value that is cheapest beside those before it."""

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.heuristics.aims import Aim
from native_bnb.heuristics.landscape import HARD, Landscape
from native_bnb.heuristics.levels import excess
from native_bnb.heuristics.trying import settle
from native_bnb.heuristics.walk import Walk, arcs_of, entries_of
from native_bnb.kernels.jit import inlined, lean_kernel

_BREAKING = 1e3  # the price of a broken rule, where the whole front spans about 1


def constructed(land: Landscape, walk: Walk, aim: Aim) -> Array:
    """It may break hard rules."""
    walk.settled[:] = -1
    walk.local[:] = land.unary
    walk.sums["level"] = land.sums["level"]
    _construct(land, walk, np.hstack([aim.slopes, np.zeros(len(land.cases)), _BREAKING]))
    return walk.values.copy()


@lean_kernel
def _construct(land: Landscape, walk: Walk, slopes: Array) -> None:
    """The next is the neighbour with the fewest values left, as in Brelaz's colouring by saturation."""
    for first in range(len(walk.values)):
        variable = first if walk.settled[first] < 0 else -1
        while variable >= 0:
            walk.values[variable] = _cheapest(land, walk, slopes, variable)
            settle(land, walk, variable)
            for index in entries_of(land, land.firsts[variable] + walk.values[variable]):
                walk.sums[land.entries[index]["sum"]]["level"] += land.entries[index]["amount"]
            variable = _most_saturated(land, walk, variable)


@inlined
def _cheapest(land: Landscape, walk: Walk, slopes: Array, variable: int) -> int:
    best = 0
    lowest = np.inf
    for choice in range(land.firsts[variable], land.firsts[variable] + land.sizes[variable]):
        price = 0.0
        for h in range(len(slopes)):
            price += slopes[h] * walk.local[h, choice]
        for index in entries_of(land, choice):
            total = walk.sums[land.entries[index]["sum"]]
            rise = excess(total, total["level"] + land.entries[index]["amount"]) - excess(
                total, total["level"]
            )
            price += _BREAKING * rise / total["unit"] * (total["kind"] == HARD)
        if price < lowest:
            best = choice - land.firsts[variable]
            lowest = price
    return best


@inlined
def _most_saturated(land: Landscape, walk: Walk, variable: int) -> int:
    """Of its neighbours without a value, or -1."""
    best = -1
    fewest = np.inf
    for index in arcs_of(land, variable):
        other = land.arcs[index]["other"]
        if walk.settled[other] < 0:
            left = 0
            for choice in range(land.firsts[other], land.firsts[other] + land.sizes[other]):
                left += walk.local[-1, choice] == 0
            if left < fewest:
                best = other
                fewest = left
    return best
