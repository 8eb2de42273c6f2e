"""Tabu search: each step takes the cheapest change or swap that does not go back to values just left.

It prices moves by the tables alone, so it suits a problem whose only other constraints are all-differents
that share no variable. After Taillard, "Robust taboo search for the quadratic assignment problem" (1991).
"""

from typing import NamedTuple

import numpy as np
from numpy import inf, uint64

from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Problem
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.sweeps import idle_arguments, next_sweep, note
from native_bnb.heuristics.trying import keep, try_value
from native_bnb.heuristics.walk import Walk, arcs_of, below, next_unit_price
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_MOST_VARIABLES = 200  # a step prices every move, and in that time annealing moves a share of the variables
_STEPS = 16  # in a sweep
_ROUNDING = 1e-9


class Swaps(NamedTuple):
    """A *swapper* is a variable of an all-different. Each label of those is a sum."""

    variables: Array  # (swappers,)
    numbers: Array  # (n,) among the swappers, or -1
    labels: Array  # (choices,) or -1
    choices: Array  # (swappers, labels) the one with that label, or one past the last
    has_changes: bool  # whether any variable can change alone


class _Memory(NamedTuple):
    prices: Array  # (choices + 1,) what each change would add alone
    returns: Array  # (choices + 1,) the step from which on it may be taken again
    held: Array  # (swappers,) labels
    corrections: Array  # (swappers, swappers) what a swap adds beyond its two changes


def swaps_of(problem: Problem, land: Landscape) -> Swaps | None:
    """None if tabu search does not suit the problem."""
    variables = problem.distinct.variables.astype(np.int64)
    if not (
        (Feature.TABLES | Feature.DISTINCT | Feature.COARSE_COSTS).cover(problem)
        and max((len(group.shape) for group in problem.tables), default=0) == 2
        and problem.n <= _MOST_VARIABLES
        and len(np.unique(variables)) == len(variables)
    ):
        return None
    numbers = np.full(problem.n, -1)
    numbers[variables] = np.arange(len(variables))
    labels = np.where(np.diff(land.entry_starts), land.entries["sum"][land.entry_starts[:-1]], -1)
    labelled = np.flatnonzero(labels >= 0)
    choices = np.full((len(variables), len(land.sums)), len(labels), np.uint32)
    choices[np.repeat(numbers, np.diff(land.firsts))[labelled], labels[labelled]] = labelled
    is_permutation = len(variables) == len(land.sums) == problem.n
    return Swaps(variables, numbers, labels, choices, not is_permutation)


@kernel
def take_cheapest(
    land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array, swaps: Swaps
) -> None:
    """Sweeps of steps. It returns early when the finds need to be taken."""
    state = walk.state[0]
    swappers = len(swaps.variables)
    memory = _Memory(
        np.full(len(swaps.labels) + 1, inf),
        np.zeros(len(swaps.labels) + 1, np.int64),
        np.empty(swappers, np.uint32),
        np.empty((swappers, swappers)),
    )
    step = 0
    lowest = inf
    while 2 * state["found"] <= len(walk.finds) and next_sweep(land, walk, starts, cover, stop):
        if not step:
            _follow(land, walk, swaps, memory, swaps.variables)
        for _ in range(_STEPS):
            step += 1
            lowest = min(lowest, state["price"] * (1 - _ROUNDING))
            _try_cheapest(land, walk, swaps, memory, step, lowest - state["price"])
            moved = walk.trail[: state["moved"], 0]
            keep(land, walk, True)
            _follow(land, walk, swaps, memory, moved)
            note(walk, cover)
            state["work"] += 2 * (len(swaps.labels) + swappers * swappers)


@inlined
def _try_cheapest(
    land: Landscape, walk: Walk, swaps: Swaps, memory: _Memory, step: int, record: float
) -> None:
    """A move whose rise is below the `record` is never tabu."""
    _price(land, walk, memory.prices)
    rise, variable, choice = _cheapest_change(land, walk, swaps, memory, step, record)
    swap_rise, one, other = _cheapest_swap(swaps, memory, step, record)
    if swap_rise < rise:
        _try(land, walk, memory, step, swaps.variables[one], swaps.choices[one, memory.held[other]])
        _try(land, walk, memory, step, swaps.variables[other], swaps.choices[other, memory.held[one]])
    elif rise < inf:
        _try(land, walk, memory, step, variable, choice)


@inlined
def _choice(land: Landscape, walk: Walk, variable: int) -> int:
    return int(land.firsts[uint64(variable)] + walk.values[uint64(variable)])


@inlined
def _price(land: Landscape, walk: Walk, prices: Array) -> None:
    count = uint64(walk.local.shape[1])
    for choice in range(count):
        prices[choice] = 0
    for h in range(len(walk.local)):
        price = next_unit_price(walk.layers[h])
        for choice in range(count):
            prices[choice] += price * walk.local[h, choice]
    for variable in range(len(walk.values)):
        current = uint64(_choice(land, walk, variable))
        own = prices[current]
        for choice in range(uint64(land.firsts[variable]), uint64(land.firsts[variable + 1])):
            prices[choice] -= own
        prices[current] = inf


@inlined
def _cheapest_change(
    land: Landscape, walk: Walk, swaps: Swaps, memory: _Memory, step: int, record: float
) -> tuple[float, int, int]:
    lowest = inf
    best = 0, 0
    for variable in range(len(walk.values) * swaps.has_changes):
        first = uint64(land.firsts[variable])
        for choice in range(first, first + uint64(land.sizes[variable])):
            rise = memory.prices[choice]
            if rise < lowest and (memory.returns[choice] <= step or rise < record):
                label = swaps.labels[choice]
                if label < 0 or not walk.sums[label]["level"]:
                    lowest = rise
                    best = variable, int(np.int64(choice))
    return lowest, best[0], best[1]


@inlined
def _cheapest_swap(swaps: Swaps, memory: _Memory, step: int, record: float) -> tuple[float, int, int]:
    lowest = inf
    best = 0, 0
    for one in range(len(memory.held)):
        label = memory.held[one]
        for other in range(one):
            first = swaps.choices[uint64(one), memory.held[uint64(other)]]
            second = swaps.choices[uint64(other), label]
            rise = (
                memory.prices[first] + memory.prices[second] + memory.corrections[uint64(one), uint64(other)]
            )
            if rise < lowest and (
                min(memory.returns[first], memory.returns[second]) <= step or rise < record
            ):
                lowest = rise
                best = one, other
    return lowest, best[0], best[1]


@inlined
def _try(land: Landscape, walk: Walk, memory: _Memory, step: int, variable: int, choice: int) -> None:
    memory.returns[_choice(land, walk, variable)] = step + 2 + below(walk, walk.state[0]["tenure"])
    try_value(land, walk, variable, np.int64(choice) - land.firsts[variable], True)


@inlined
def _follow(land: Landscape, walk: Walk, swaps: Swaps, memory: _Memory, moved: Array) -> None:
    """Brings the swaps of these variables up to date."""
    for variable in moved:
        if swaps.numbers[variable] >= 0:
            memory.held[swaps.numbers[variable]] = swaps.labels[_choice(land, walk, variable)]
    for variable in moved:
        if swaps.numbers[variable] >= 0:
            _correct(land, walk, swaps, memory, swaps.numbers[variable])


@inlined
def _correct(land: Landscape, walk: Walk, swaps: Swaps, memory: _Memory, one: int) -> None:
    """The price of each change assumes that the other variable of a swap keeps its value."""
    variable = swaps.variables[one]
    for other in range(len(memory.held)):
        memory.corrections[one, other] = 0
    for index in arcs_of(land, variable):
        arc = land.arcs[index]
        other = swaps.numbers[arc["other"]]
        if other < 0:
            continue
        first = np.int64(swaps.choices[one, memory.held[other]])
        second = np.int64(swaps.choices[other, memory.held[one]])
        if max(first, second) < len(swaps.labels):
            old = arc["pattern"] + walk.values[variable] * arc["stride"]
            new = arc["pattern"] + (first - land.firsts[variable]) * arc["stride"]
            before = walk.values[arc["other"]]
            after = second - land.firsts[arc["other"]]
            cells = land.patterns
            change = cells[new + after] - cells[new + before] - cells[old + after] + cells[old + before]
            memory.corrections[one, other] += (
                next_unit_price(walk.layers[arc["layer"]]) * arc["factor"] * change
            )
    for other in range(len(memory.held)):
        memory.corrections[other, one] = memory.corrections[one, other]


def first_uses() -> Uses:
    none = np.zeros(0, np.int64)
    yield lambda: take_cheapest(
        *idle_arguments(), Swaps(none, none, none, np.zeros((0, 0), np.uint32), False)
    )
