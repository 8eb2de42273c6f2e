"""Iterated local search on a sequence: two stretches trade places, and 2-opt and Or-opt moves mend the rest.

It sees only one weighted sum of the distances, so that a move costs next to nothing. The walk judges the
order that a whole sweep of such kicks has led to. After Martin, Otto and Felten (1991).
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.sequences import (
    LONGEST_STRETCH,
    Sequence,
    distance,
    estimate,
    idle_sequence,
    read_order,
    rearranged,
    set_ends,
    try_order,
)
from native_bnb.heuristics.sweeps import idle_arguments, judge, next_sweep
from native_bnb.heuristics.trying import recount, undo
from native_bnb.heuristics.walk import Walk, below
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.jit import allocating, inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_NEAREST = 6
_STOPS_PER_KICK = 4  # in a sweep
_LONGEST_KICKED = 30
_HEAT = 0.3  # of a mean distance, by which a kick may first lengthen the order
_LEAST_GAIN = 1e-9  # likewise


class Route(NamedTuple):
    order: Array
    places: Array  # by label
    scratch: Array
    waiting: Array  # their count, and the labels whose neighbours have changed
    is_waiting: Array
    is_symmetric: bool  # or else no stretch is reversed


@kernel
def kick_and_descend(
    land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array, given: Sequence
) -> None:
    state = walk.state[0]
    recount(land, walk)
    sequence = _weighted(given, walk)
    size = len(sequence.variables)
    labels = len(sequence.distances)
    route = Route(
        np.empty(size, np.int64),
        np.empty(labels, np.int64),
        np.empty(size, np.int64),
        np.zeros(labels + 1, np.int64),
        np.zeros(labels, np.bool_),
        _is_symmetric(sequence),
    )
    kept = np.empty(size, np.int64)
    while next_sweep(land, walk, starts, cover, stop):
        read_order(sequence, walk, route.order, route.places)
        mean = 0.0
        for place in range(1, size - 1):
            mean += distance(sequence, route.order[place], route.order[place + 1], 1, 0) / size
            _wait(route, route.order[place])
        heat = _HEAT * mean * max(0, 1 - state["sweep"] / state["sweeps"])
        total = 0.0
        for kick in range(1 + size // _STOPS_PER_KICK):
            for place in range(size):
                kept[place] = route.order[place]
            rise = _kick(sequence, walk, route) if kick else 0.0
            rise += _descend(sequence, walk, route, _LEAST_GAIN * mean)
            if rise <= heat * walk.noise[below(walk, len(walk.noise))]:
                total += rise
            else:
                _put(sequence, route, kept, range(1, size - 1))
            state["work"] += size
        try_order(land, walk, sequence, route.order, range(1, size - 1))
        if not judge(land, walk, cover, max(total, 0) + _LEAST_GAIN * mean, False):
            undo(land, walk)


@allocating
def _weighted(sequence: Sequence, walk: Walk) -> Sequence:
    """With the present price of each distance as its only objective, and the nearest labels by that."""
    labels, _, m = sequence.distances.shape
    prices = np.zeros((labels, labels, 1))
    nearest = np.empty((labels, min(_NEAREST, sequence.nearest.shape[1])), np.int64)
    for label in range(labels):
        for other in range(labels):
            for h in range(m):
                prices[label, other, 0] += walk.layers[h]["tangent"] * sequence.distances[label, other, h]
    for label in range(labels):
        _pick_nearest(prices, label, sequence.nearest[label], nearest[label])
    return Sequence(sequence.variables, sequence.labels, sequence.values, prices, nearest, sequence.is_cycle)


@inlined
def _pick_nearest(prices: Array, label: int, candidates: Array, nearest: Array) -> None:
    """By insertion, with the cheaper of the two directions."""
    for count, other in enumerate(candidates):
        price = _either_way(prices, label, other)
        rank = min(count, len(nearest))
        while rank and price < _either_way(prices, label, nearest[rank - 1]):
            if rank < len(nearest):
                nearest[rank] = nearest[rank - 1]
            rank -= 1
        if rank < len(nearest):
            nearest[rank] = other


@inlined
def _either_way(prices: Array, label: int, other: int) -> float:
    return float(min(prices[label, other, 0], prices[other, label, 0]))


@inlined
def _is_symmetric(sequence: Sequence) -> bool:
    is_symmetric = True
    for label in range(len(sequence.distances) - 1):
        for other in range(label):
            is_symmetric &= sequence.distances[label, other, 0] == sequence.distances[other, label, 0]
    return is_symmetric


@inlined
def _kick(sequence: Sequence, walk: Walk, route: Route) -> float:
    """Returns by how much it lengthens the order."""
    stops = len(route.order) - 2
    longest = min(_LONGEST_KICKED, stops // 3)
    first = 1 + below(walk, longest)
    second = 1 + below(walk, longest)
    here = below(walk, stops - first - second + 1)
    there = here + first + 1
    estimate(sequence, walk, route.order, here, there, there + second - 1, 1, False)
    return walk.layers[0]["estimate"] * _move(
        sequence, walk, route, here, there, there + second - 1, 1, False
    )


@inlined
def _descend(sequence: Sequence, walk: Walk, route: Route, least_gain: float) -> float:
    """Likewise."""
    rise = 0.0
    moves = 0
    while route.waiting[0]:
        label = route.waiting[route.waiting[0]]
        route.waiting[0] -= 1
        route.is_waiting[label] = False
        # Round the ends of a cycle an estimate may be wrong, so gains alone would not end it.
        if route.places[label] and moves < 8 * len(route.order):
            change = _improve(sequence, walk, route, route.places[label], least_gain)
            rise += change
            moves += change < 0
    return rise


@inlined
def _improve(sequence: Sequence, walk: Walk, route: Route, here: int, least_gain: float) -> float:
    """By the first move that gains by putting a nearer label beside this place."""
    order = route.order
    for step in (1, -1):
        present = distance(sequence, order[here], order[here + step], step, 0)
        for near in sequence.nearest[order[here]]:
            there = route.places[near]
            if there in (0, here, here + step) or distance(sequence, order[here], near, step, 0) >= present:
                continue
            for way in range(2 * LONGEST_STRETCH):
                end = there + way // 2 * (1 if way % 2 else -1)
                if not route.is_symmetric and (way == 0 or (end - there) * step < 0):
                    continue
                if (
                    estimate(sequence, walk, order, here, there, end, step, way == 0)
                    and walk.layers[0]["estimate"] < -least_gain
                    and _move(sequence, walk, route, here, there, end, step, way == 0)
                ):
                    return float(walk.layers[0]["estimate"])
    walk.state[0]["work"] += 30
    return 0.0


@inlined
def _move(
    sequence: Sequence, walk: Walk, route: Route, here: int, there: int, end: int, step: int, reverses: bool
) -> bool:
    """Returns whether it was possible."""
    changed = rearranged(sequence, route.order, route.scratch, here, there, end, step, reverses)
    if len(changed):
        for place in (here, here + step, min(there, end) - 1, there, end, max(there, end) + 1):
            _wait(route, route.order[place])
        _put(sequence, route, route.scratch, changed)
    walk.state[0]["work"] += 3 * len(changed)
    return len(changed) > 0


@inlined
def _put(sequence: Sequence, route: Route, labels: Array, places: range) -> None:
    for place in places:
        route.order[place] = labels[place]
        route.places[labels[place]] = place
    set_ends(sequence, route.order)


@inlined
def _wait(route: Route, label: int) -> None:
    if not route.is_waiting[label]:
        route.is_waiting[label] = True
        route.waiting[0] += 1
        route.waiting[route.waiting[0]] = label


def first_uses() -> Uses:
    yield lambda: kick_and_descend(*idle_arguments(), idle_sequence())
