"""One assignment, whose costs are kept up to date as a move is tried, and then kept or undone.

Costs are floats here. They only steer: whatever a walk finds is evaluated again, exactly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.tracking import TRACK
from native_bnb.kernels.jit import inlined

Record = Any  # one element of a structured array

LAYER = np.dtype(
    [
        ("total", "f8"),
        ("summed", "f8"),  # the share of the total that comes from sums
        ("table_change", "f8"),  # by the move being tried
        ("sum_change", "f8"),
        ("estimate", "f8"),  # of the change in the tables, by a move that may be worth trying
        ("slope", "f8"),  # the price of each unit
        ("cap", "f8"),
        ("weight", "f8"),  # the further price of each unit above the cap
        ("share", "f8"),  # its weight in the bounded sum of the objectives
        ("tangent", "f8"),  # the price of one more unit now
    ],
    align=True,
)
"""After the landscape's layers comes one for the bounded sum, which has only a total, a cap and a weight."""

STATE = np.dtype(
    [
        ("price", "f8"),
        ("relief", "f8"),  # the most by which a move can lower the price through the sums
        ("penalty", "f8"),  # of the sums that are beyond their bounds
        ("penalty_change", "f8"),
        ("broken", "i8"),  # hard sums
        ("broken_change", "i8"),
        ("moved", "i8"),  # rows of `trail`
        ("logged", "i8"),  # rows of `log`
        ("clash_row", "i8"),  # of `trail`, and the arc from which on its variable may still have a clash
        ("clash_arc", "i8"),
        ("found", "i8"),  # rows of `finds`
        ("random", "i8"),
        ("work", "i8"),  # roughly in nanoseconds
        ("quota", "i8"),  # the work at which a kernel returns
        ("is_exploring", "i8"),
        ("sweep", "i8"),
        ("sweeps", "i8"),
        ("descents", "i8"),  # moves of this sweep that lowered the price
        ("ascents", "i8"),  # moves that raised it, in the first eighth of the sweeps
        ("tenure", "i8"),  # the most steps for which a value that was left stays tabu
        ("temperature", "f8"),
        ("cooling", "f8"),  # the factor by which each sweep lowers the temperature
        ("leniency", "f8"),  # the share of the first sweeps after which a bound may be broken
    ],
    align=True,
)


class Walk(NamedTuple):
    state: Array  # (1,)
    layers: Array
    values: Array  # (n,) with the move being tried
    settled: Array  # (n,) the values that `local` is for, or -1 at first
    local: Array  # (layers, choices) what the tables of each choice would cost
    sums: Array
    trail: Array  # (n, 2) the variables of the move being tried, and their earlier values
    log: Array  # (rows, 2) the sums that it has changed, and their earlier levels
    finds: Array  # (rows, m + n) costs and values
    scratch: Array  # (2, m)
    noise: Array  # exponentially distributed
    tracks: Array


def new_walk(land: Landscape, room: int, random: np.random.Generator) -> Walk:
    """With room for so many finds."""
    n = len(land.firsts) - 1
    cases = len(land.cases)
    places = len(land.meters.places) if land.meters else 0
    m = len(land.unary) - cases - 1
    most_entries = np.maximum.reduceat(np.diff(land.entry_starts), land.firsts[:-1]).sum()
    most_entries += places + n * cases
    tracks = np.zeros(places + 1, TRACK)
    tracks[-1]["mark"] = 1
    state = np.zeros(1, STATE)
    state["random"] = random.integers(1, 2**31)
    return Walk(
        state,
        np.zeros(m + cases + 2, LAYER),
        np.zeros(n, np.int32),
        np.full(n, -1, np.int32),
        land.unary.copy(),
        land.sums.copy(),
        np.empty((n, 2), np.int32),
        np.empty((6 * most_entries + 3 * cases, 2), np.int64),  # two values, with their sums and two extremes
        np.empty((room, m + n), np.int64),
        np.empty((2, m), np.int64),
        random.exponential(size=1024 + n % 1024 * 3),
        tracks,
    )


@inlined
def below(walk: Walk, count: int) -> int:
    """A random number, from Marsaglia's multiply-with-carry generator."""
    state = walk.state[0]
    state["random"] = (state["random"] & 0xFFFFFFFF) * 2083801278 + (state["random"] >> 32)
    return int((state["random"] & 0xFFFFFFFF) * count >> 32)


@inlined
def arcs_of(land: Landscape, variable: int) -> range:
    return range(uint64(land.arc_starts[uint64(variable)]), uint64(land.arc_starts[uint64(variable + 1)]))


@inlined
def entries_of(land: Landscape, choice: Any) -> range:
    return range(uint64(land.entry_starts[choice]), uint64(land.entry_starts[uint64(choice) + uint64(1)]))


@inlined
def tried_total(layer: Record) -> float:
    return float(layer["total"] + layer["table_change"] + layer["sum_change"])


@inlined
def next_unit_price(layer: Record) -> float:
    """Unlike the tangent, it sees a cap that has just been reached."""
    return float(layer["tangent"] + layer["weight"] * (layer["cap"] == layer["total"]))


@inlined
def tried_price(walk: Walk) -> float:
    price = walk.state[0]["penalty"] + walk.state[0]["penalty_change"]
    weighted = 0.0
    for layer in walk.layers[:-1]:
        total = tried_total(layer)
        price += layer["slope"] * total + layer["weight"] * max(total - layer["cap"], 0.0)
        weighted += layer["share"] * total
    return float(price + walk.layers[-1]["weight"] * max(weighted - walk.layers[-1]["cap"], 0.0))
