"""Moves for a sequence: an all-different whose consecutive variables have tables, as the stops of a tour do.

Reversing a stretch (2-opt) or moving a short one (Or-opt) changes many variables but few neighbours. So a
table of distances between labels estimates each move at once, and only a promising one is really tried.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.sweeps import idle_arguments, is_promising, judge, next_allowance, next_sweep
from native_bnb.heuristics.trying import try_value, undo
from native_bnb.heuristics.walk import Walk
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_SHORTEST = 5
LONGEST_STRETCH = 3
_DIRECTIONS = 8  # weighted sums, by which labels count as near


class Sequence(NamedTuple):
    """Places count from 1. The last label stands for both ends."""

    variables: Array  # (length + 2,) by place
    labels: Array  # (length + 2, values) by place and value
    values: Array  # (length + 2, labels) by place and label, or -1
    distances: Array  # (labels, labels, m)
    nearest: Array  # (labels, some)
    is_cycle: bool


def sequences_of(problem: Problem, land: Landscape, budget: Budget) -> list[Sequence]:
    groups = (terms for terms in problem.distinct.groups() if len(terms) >= _SHORTEST and len(land.arcs))
    return [found for terms in budget.polling(groups) if (found := _sequence_of(terms, land, budget))]


def _sequence_of(terms: list[tuple[int, Array]], land: Landscape, budget: Budget) -> Sequence | None:
    variables = np.array([variable for variable, _ in terms])
    arcs = [land.arcs[land.arc_starts[variable] : land.arc_starts[variable + 1]] for variable in variables]
    links = [own[own["other"] == after] for own, after in zip(arcs, np.roll(variables, -1), strict=True)]
    # The links must be about half of the arcs within the group, whose other half lead back.
    if 3 * sum(map(len, links)) <= max(len(terms), np.isin(np.concatenate(arcs)["other"], variables).sum()):
        return None
    names = np.unique(np.concatenate([entries for _, entries in terms]))
    own_labels = [names.searchsorted(entries) for _, entries in terms]
    end = len(names)
    budget.hold(24 * len(land.unary) * end**2, "the local search's distances", variables[0])
    labels = np.zeros((len(terms) + 2, end), np.int32)
    values = np.full((len(terms) + 2, end + 1), -1, np.int32)
    for place, own in enumerate(own_labels, 1):
        labels[place, : len(own)] = own
        values[place, own] = np.arange(len(own))
    distances = np.zeros((end + 1, end + 1, len(land.unary)))
    sizes = [len(own) * len(after) for own, after in pairwise(own_labels)]
    widest = int(np.argmax([size * bool(len(link)) for size, link in zip(sizes, links, strict=False)]))
    rows, columns = own_labels[widest : widest + 2]
    for arc in links[widest]:
        cells = arc["pattern"] + arc["stride"] * np.arange(len(rows))[:, None] + np.arange(len(columns))
        distances[rows[:, None], columns, arc["layer"]] += arc["factor"] * land.patterns[cells]
    for place, target in ((0, distances[end]), (-1, distances[:, end])):
        target[own_labels[place]] = land.unary[:, land.firsts[variables[place]] :][
            :, : len(own_labels[place])
        ].T
    distances = np.ascontiguousarray(distances[..., :-1])
    return Sequence(
        np.pad(variables, 1), labels, values, distances, _nearest(distances, budget), bool(len(links[-1]))
    )


def _nearest(distances: Array, budget: Budget) -> Array:
    """For each label, those that are among its nearest by some weighted sum."""
    both = (distances + distances.swapaxes(0, 1))[:, :-1] / (1 + distances.mean(axis=(0, 1)))
    m = both.shape[2]
    directions = np.vstack([np.eye(m), np.random.default_rng(0).dirichlet(np.ones(m), _DIRECTIONS)])
    ranks = np.min(
        [(both @ direction).argsort().argsort() for direction in budget.polling(directions)], axis=0
    )
    return np.ascontiguousarray(ranks.argsort()[:, : round(1.5 * m * math.sqrt(len(both)))])


@kernel
def reorder(
    land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array, sequence: Sequence
) -> None:
    """Sweeps of moves that each put a label beside one that is near it."""
    order = np.empty(len(sequence.variables), np.int64)
    trial = np.empty_like(order)
    places = np.empty(len(sequence.distances), np.int64)
    while next_sweep(land, walk, starts, cover, stop):
        read_order(sequence, walk, order, places)
        for turn in range(1, 2 * len(order) - 1):
            here = turn // 2
            step = 1 - 2 * (turn % 2 == 0)
            for near in sequence.nearest[order[here], : len(places) if not stop[0] else 0]:
                allowance = next_allowance(walk)
                there = places[near]
                if there in (0, here, here + step) or not _may_gain(
                    sequence, walk, order, here, there, step, allowance
                ):
                    continue
                for way in range(2 * LONGEST_STRETCH):
                    # Reversing is the first way; in each other, the stretch from `there` to `end` moves.
                    end = there + way // 2 * (1 if way % 2 else -1)
                    if not estimate(sequence, walk, order, here, there, end, step, way == 0):
                        continue
                    if not is_promising(walk, cover, allowance):
                        continue
                    changed = rearranged(sequence, order, trial, here, there, end, step, way == 0)
                    try_order(land, walk, sequence, trial, changed)
                    if len(changed) and judge(land, walk, cover, allowance, False):
                        read_order(sequence, walk, order, places)
                        break
                    undo(land, walk)


@inlined
def read_order(sequence: Sequence, walk: Walk, order: Array, places: Array) -> None:
    """A label that no variable has gets the place 0."""
    for label in range(len(places)):
        places[label] = 0
    for place in range(1, len(order) - 1):
        order[place] = sequence.labels[place, walk.values[sequence.variables[place]]]
        places[order[place]] = place
    set_ends(sequence, order)
    walk.state[0]["work"] += 2 * len(order)


@inlined
def set_ends(sequence: Sequence, order: Array) -> None:
    order[0] = order[-2] if sequence.is_cycle else len(sequence.distances) - 1
    order[-1] = order[1] if sequence.is_cycle else len(sequence.distances) - 1


@inlined
def distance(sequence: Sequence, first: int, second: int, step: int, h: int) -> float:
    """Between labels, of which the second is one step from the first."""
    start, end = (first, second) if step > 0 else (second, first)
    return float(sequence.distances[np.uint64(start), np.uint64(end), h])


@inlined
def _may_gain(
    sequence: Sequence, walk: Walk, order: Array, here: int, there: int, step: int, allowance: float
) -> bool:
    """Whether the new neighbour is about as near as the one that it replaces."""
    rise = 0.0
    lowest = np.inf
    for h in range(sequence.distances.shape[2]):
        change = distance(sequence, order[here], order[there], step, h)
        change -= distance(sequence, order[here], order[here + step], step, h)
        rise += walk.layers[h]["tangent"] * change
        lowest = min(lowest, change)
    walk.state[0]["work"] += 4
    return lowest < 0 if walk.state[0]["is_exploring"] else rise <= allowance


@inlined
def estimate(
    sequence: Sequence, walk: Walk, order: Array, here: int, there: int, end: int, step: int, reverses: bool
) -> bool:
    """Returns whether there is such a move."""
    low = min(there, end)
    high = max(there, end)
    if not reverses and (
        low < 1 or high > len(order) - 2 or low <= here <= high or low <= here + step <= high
    ):
        return False
    for h in range(sequence.distances.shape[2]):
        change = distance(sequence, order[here], order[there], step, h)
        change -= distance(sequence, order[here], order[here + step], step, h)
        if reverses:
            change += distance(sequence, order[here + step], order[there + step], step, h)
            change -= distance(sequence, order[there], order[there + step], step, h)
        else:
            change += distance(sequence, order[end], order[here + step], step, h)
            change += distance(sequence, order[low - 1], order[high + 1], 1, h)
            change -= distance(sequence, order[low - 1], order[low], 1, h)
            change -= distance(sequence, order[high], order[high + 1], 1, h)
        walk.layers[h]["estimate"] = change
    walk.layers[-2]["estimate"] = 0
    walk.state[0]["work"] += 15
    return True


@inlined
def rearranged(
    sequence: Sequence,
    order: Array,
    result: Array,
    here: int,
    there: int,
    end: int,
    step: int,
    reverses: bool,
) -> range:
    """The places that a move changes, and in `result` their labels. None if a variable lacks its label."""
    is_ahead = (there - here) * step > 0
    length = abs(end - there) + 1
    if reverses:
        first, last = (here + step, there) if is_ahead else (there + step, here)
    else:
        first = here + step
        last = max(step * there, step * end) * step
        if not is_ahead:
            first = min(step * there, step * end) * step
            last = here
    count = (last - first) * step + 1
    is_possible = count > 1
    for offset in range(count):
        place = first + step * offset
        within = offset if is_ahead else offset - (count - length)
        if reverses:
            source = first + last - place
        elif 0 <= within < length:
            source = there + (within if end > there else -within)
        else:
            source = place - step * length if is_ahead else place + step * length
        result[place] = order[source]
        is_possible &= sequence.values[place, order[source]] >= 0
    return range(min(first, last), min(first, last) + count * is_possible)


@inlined
def try_order(land: Landscape, walk: Walk, sequence: Sequence, order: Array, places: range) -> None:
    for place in places:
        variable = sequence.variables[place]
        value = sequence.values[place, order[place]]
        if value != walk.values[variable]:
            try_value(land, walk, variable, value, False)


def idle_sequence() -> Sequence:
    """For the first use of a kernel."""
    table = np.zeros((1, 1), np.int32)
    return Sequence(np.zeros(2, np.int64), table, table, np.zeros((1, 1, 2)), table.astype(np.int64), False)


def first_uses() -> Uses:
    yield lambda: reorder(*idle_arguments(), idle_sequence())
