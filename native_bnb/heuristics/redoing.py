"""Moves that redo a stretch of an automaton's variables, such as one person's days, by dynamic programming.

One variable is given a value, and those around it take the cheapest values that the automaton then accepts.
Whatever sum that breaks is mended by another such step, as in a chain.
"""

from typing import NamedTuple

import numpy as np
from numpy import inf

from native_bnb.core.problem import Array
from native_bnb.heuristics.chains import mending
from native_bnb.heuristics.estimates import least_rise_of_sums, unit_price
from native_bnb.heuristics.landscape import Landscape, Members
from native_bnb.heuristics.sweeps import judge, next_allowance, next_sweep, table_price
from native_bnb.heuristics.tracking import links_of, transition
from native_bnb.heuristics.trying import try_value, undo
from native_bnb.heuristics.walk import Walk, below
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_STEPS = 3  # in one move
_REACHES = 5  # a stretch goes 2, 4, 8 ... places to either side, and the shorter more often
_LONGEST = 1 + 2 * 2**_REACHES
_VARIABLES_PER_MOVE = 4  # in a sweep
_RELUCTANCE = 0.5  # of the temperature, that a change costs on average beyond its price


class _Paths(NamedTuple):
    """The cheapest to each state, after each place of the stretch."""

    prices: Array  # (places + 1, states)
    states: Array  # (places, states) those before
    values: Array  # (places, states)


@kernel
def redo_stretches(
    land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array, members: Members, states: int
) -> None:
    """Sweeps of such moves. No automaton has more `states`."""
    paths = _Paths(
        np.empty((_LONGEST + 1, states)),
        np.empty((_LONGEST + 1, states), np.int64),
        np.empty((_LONGEST + 1, states), np.int64),
    )
    while next_sweep(land, walk, starts, cover, stop):
        for _ in range(1 + len(walk.values) // _VARIABLES_PER_MOVE):
            variable = below(walk, len(walk.values))
            value = below(walk, land.sizes[variable])
            allowance = next_allowance(walk)
            for step in range(0 if stop[0] else _STEPS):
                if not _try_stretch(land, walk, paths, variable, value) or judge(
                    land, walk, cover, allowance, True
                ):
                    break
                variable, value = mending(land, walk, members, step + 2 == _STEPS)
                if variable < 0:
                    break
            undo(land, walk)


@inlined
def _try_stretch(land: Landscape, walk: Walk, paths: _Paths, variable: int, value: int) -> bool:
    """Returns whether anything changed. If the value is the variable's own, all are free to."""
    places = land.meters.places
    links = links_of(land.meters, variable)
    moved = walk.state[0]["moved"]
    middle = land.meters.links[links.start + below(walk, len(links))] if len(links) else -1
    if middle < 0 or not places[middle]["width"]:
        if value != walk.values[variable]:
            try_value(land, walk, variable, value, True)
        return bool(walk.state[0]["moved"] > moved)
    reach = 2 << min(below(walk, _REACHES), below(walk, _REACHES))
    first = max(middle - reach, places[middle]["start"])
    end = min(middle + reach + 1, places[middle]["end"])
    paths.prices[0] = inf
    paths.prices[0, walk.tracks[first]["state"]] = 0
    for place in range(first, end):
        is_given = place == middle and value != walk.values[variable]
        _extend(land, walk, paths, place, place - first, value if is_given else -1)
    state = walk.tracks[end]["state"] if end < places[middle]["end"] else 0
    if paths.prices[end - first, state] == inf:
        return False
    for place in range(end - 1, first - 1, -1):
        best = paths.values[place - first, state]
        state = paths.states[place - first, state]
        if best != walk.values[places[place]["variable"]]:
            try_value(land, walk, places[place]["variable"], best, True)
    return bool(walk.state[0]["moved"] > moved)


@inlined
def _extend(land: Landscape, walk: Walk, paths: _Paths, place: int, row: int, given: int) -> None:
    """Each value has the price that it would have as the only change, and some noise."""
    own = land.meters.places[place]
    variable = own["variable"]
    current = walk.values[variable]
    given = current if current != walk.settled[variable] else given  # a move changes it only once
    per_unit = unit_price(land, walk, own["sum"])
    paths.prices[row + 1] = inf
    for value in range(max(given, 0), given + 1 if given >= 0 else land.sizes[variable]):
        price = 0.0
        if value != current and given < 0:
            price = table_price(land, walk, variable, value) - table_price(land, walk, variable, current)
            price += least_rise_of_sums(land, walk, variable, value) + _RELUCTANCE * next_allowance(walk)
        for state in range(own["width"]):
            if paths.prices[row, state] < inf:
                target, units = transition(land.meters, place, state, value)
                total = paths.prices[row, state] + price + per_unit * units
                if total < paths.prices[row + 1, target]:
                    paths.prices[row + 1, target] = total
                    paths.states[row, target] = state
                    paths.values[row, target] = value
        walk.state[0]["work"] += 10 + own["width"]
