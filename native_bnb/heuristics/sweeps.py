"""What every kind of move shares: whether to try one, whether to keep it, and what happens between sweeps.

A *sweep* tries about one move for each choice. A walk that *anneals* keeps a move by the rule of Metropolis,
and cools from sweep to sweep. One that *explores* keeps none: it makes one sweep from each of some
solutions, and notes the neighbours that no known solution covers. That is Pareto local search.
"""

import numpy as np
from numpy import uint64

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.heuristics.estimates import least_rise
from native_bnb.heuristics.landscape import HARD, Landscape, idle_landscape
from native_bnb.heuristics.levels import excess
from native_bnb.heuristics.trying import keep, move_to, recount, try_value, undo
from native_bnb.heuristics.walk import Walk, below, new_walk, tried_price, tried_total
from native_bnb.kernels.jit import inlined, kernel, lean_kernel
from native_bnb.kernels.upper_bound_set import Cover, cover_of, covers

FINISHED = 2**40  # in place of the number of a sweep
_MOST_DESCENTS = 40  # sweeps without heat, after those with it
_ADAPTATION = 40  # the logarithm of how far a weight can grow while a walk cools
_MOST_GROWTH = 0.4  # of a weight, in one sweep


@inlined
def next_sweep(land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array) -> bool:
    """Prepares one, unless it is time to return."""
    state = walk.state[0]
    if stop[0] or state["work"] >= state["quota"]:
        return False
    if state["is_exploring"]:
        if state["sweep"] == len(starts) or 2 * state["found"] > len(walk.finds):
            return False
        move_to(land, walk, starts[state["sweep"]])
    else:
        note(walk, cover)
        is_within = _adapt_weights(walk)
        left = state["sweeps"] - state["sweep"]
        is_at_rest = left < 0 and is_within and not state["descents"]
        if is_at_rest or left < -min(_MOST_DESCENTS, 4 + state["sweeps"] // 4):
            state["sweep"] = FINISHED
            return False
        state["temperature"] *= state["cooling"] if left > 0 else 0
    recount(land, walk)
    state["sweep"] += 1
    state["descents"] = 0
    state["work"] += 8 * walk.local.shape[1]
    return True


@inlined
def _adapt_weights(walk: Walk) -> bool:
    """A bound that is broken gets dearer, and one that holds slowly cheaper. Returns whether all hold."""
    state = walk.state[0]
    left = max(0, 1 - state["sweep"] / state["sweeps"])
    growth = min(_MOST_GROWTH, _ADAPTATION / state["sweeps"]) if left else 2 * _MOST_GROWTH
    decay = growth * state["leniency"] * left
    is_within = True
    # At the end the hard rules come first. All get dearer, or a break might only move from one to the next.
    is_mending = not left and state["broken"] + walk.layers[-2]["total"] > 0
    for total in walk.sums:
        is_broken = excess(total, total["level"]) > 0 and total["weight"] > 0
        weight = total["weight"] * _factor(is_broken, total["kind"] == HARD, is_mending, growth, decay)
        total["weight"] = min(weight, total["dearest"])
        is_within &= not is_broken or weight >= total["dearest"]
    for h, layer in enumerate(walk.layers):
        is_broken = layer["total"] > layer["cap"]
        is_hard = h == len(walk.layers) - 2
        own_decay = decay if is_hard else growth * left  # a cap's weight should settle at its true price
        layer["weight"] *= _factor(is_broken, is_hard, is_mending, growth, own_decay)
        is_within &= not is_broken
    return is_within


@inlined
def _factor(is_broken: bool, is_hard: bool, is_mending: bool, growth: float, decay: float) -> float:
    if is_mending:
        return 1 + growth * is_hard * (1 + is_broken)
    return 1 + growth if is_broken else 1 - decay


@inlined
def next_allowance(walk: Walk) -> float:
    """By how much the next move may raise the price."""
    return float(walk.state[0]["temperature"] * walk.noise[uint64(below(walk, len(walk.noise)))])


@inlined
def nth_value(land: Landscape, variable: int, number: int) -> int:
    """Counting round once more after the last."""
    size = land.sizes[uint64(variable)]
    return int(number - size if number >= size else number)


@inlined
def estimate_change(land: Landscape, walk: Walk, variable: int, value: int) -> None:
    old = uint64(land.firsts[uint64(variable)] + walk.values[uint64(variable)])
    new = uint64(land.firsts[uint64(variable)] + value)
    for h in range(len(walk.local)):
        walk.layers[h]["estimate"] = walk.local[h, new] - walk.local[h, old]


@inlined
def is_promising(walk: Walk, cover: Cover, allowance: float) -> bool:
    """Whether a move with the estimates may be of use, if the sums come to cost nothing."""
    if walk.state[0]["is_exploring"]:
        for h in range(walk.scratch.shape[1]):
            walk.scratch[0, h] = (
                walk.layers[h]["total"] - walk.layers[h]["summed"] + walk.layers[h]["estimate"]
            )
        walk.state[0]["work"] += 10
        return walk.layers[-2]["estimate"] <= 0 and not covers(cover, walk.scratch[0], walk.scratch[1])
    rise = 0.0
    for h in range(len(walk.local)):
        rise += walk.layers[h]["tangent"] * walk.layers[h]["estimate"]
    return bool(rise <= allowance + walk.state[0]["relief"])


@inlined
def judge(land: Landscape, walk: Walk, cover: Cover, allowance: float, settles: bool) -> bool:
    """Returns whether the move being tried was kept. If not, it may yet be extended or undone."""
    state = walk.state[0]
    if state["is_exploring"]:
        note(walk, cover)
        return False
    price = tried_price(walk)
    if price > state["price"] + allowance:
        return False
    state["descents"] += price < state["price"] * (1 - 1e-13)
    state["ascents"] += price > state["price"] * (1 + 1e-13) and 8 * state["sweep"] <= state["sweeps"]
    keep(land, walk, settles)
    return True


@inlined
def note(walk: Walk, cover: Cover) -> None:
    """Adds the assignment to the finds if it is feasible and new, in place of a worse one or any."""
    state = walk.state[0]
    costs = walk.scratch[0]
    m = len(costs)
    if state["broken"] + state["broken_change"] or tried_total(walk.layers[-2]):
        return
    for h in range(m):
        costs[h] = tried_total(walk.layers[h])
    if covers(cover, costs, walk.scratch[1]):
        return
    state["work"] += 4 * state["found"]
    place = state["found"]
    for row in range(state["found"]):
        is_covered = covers_it = True
        for h in range(m):
            is_covered &= walk.finds[row, h] <= costs[h]
            covers_it &= costs[h] <= walk.finds[row, h]
        if is_covered:
            return
        place = row if covers_it else place
    if place == len(walk.finds):
        place = below(walk, place)
    for h in range(m):
        walk.finds[place, h] = costs[h]
    values = walk.finds[place, m:]
    for variable in range(len(values)):
        values[variable] = walk.values[variable]
    state["found"] = max(state["found"], place + 1)
    state["work"] += len(values) // 2


@lean_kernel
def start_at(land: Landscape, walk: Walk, values: Array, rises: Array) -> None:
    """Fills `rises` with what some random changes would add to the price of the objectives."""
    move_to(land, walk, values)
    recount(land, walk)
    for sample in range(len(rises)):
        variable = below(walk, len(values))
        try_value(land, walk, variable, below(walk, land.sizes[variable]), True)
        rises[sample] = 0
        for layer in walk.layers:
            rises[sample] += layer["slope"] * (layer["table_change"] + layer["sum_change"])
        undo(land, walk)


@kernel
def change_values(land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array) -> None:
    """Sweeps of moves that change one variable."""
    prices = np.empty(land.sizes.max())
    while next_sweep(land, walk, starts, cover, stop):
        for variable in range(len(walk.values)):
            allowance = next_allowance(walk)
            current = walk.values[variable]
            _price_values(land, walk, variable, prices)
            ceiling = prices[uint64(current)] + allowance
            if stop[0] or _count_below(prices, land.sizes[variable], ceiling + walk.state[0]["relief"]) < 2:
                continue
            first = below(walk, land.sizes[variable])
            for turn in range(land.sizes[variable]):
                value = nth_value(land, variable, first + turn)
                room = ceiling - prices[uint64(value)]
                if room + walk.state[0]["relief"] < 0 or value == current:
                    continue
                if not walk.state[0]["is_exploring"] and least_rise(land, walk, variable, value) > room:
                    continue
                estimate_change(land, walk, variable, value)
                if is_promising(walk, cover, allowance):
                    try_value(land, walk, variable, value, True)
                    if judge(land, walk, cover, allowance, True):
                        break
                    undo(land, walk)


@inlined
def _price_values(land: Landscape, walk: Walk, variable: int, prices: Array) -> None:
    """By the tables alone, in loops without branches."""
    first = uint64(land.firsts[uint64(variable)])
    size = uint64(land.sizes[uint64(variable)])
    for value in range(size):
        prices[value] = 0
    for h in range(len(walk.local)):
        tangent = walk.layers[h]["tangent"]
        for value in range(size):
            prices[value] += tangent * walk.local[h, first + value]


@inlined
def _count_below(prices: Array, size: int, ceiling: float) -> int:
    count = 0
    for value in range(uint64(size)):
        count += prices[value] <= ceiling
    return count


@inlined
def table_price(land: Landscape, walk: Walk, variable: int, value: int) -> float:
    choice = uint64(land.firsts[uint64(variable)] + value)
    price = 0.0
    for h in range(len(walk.local)):
        price += walk.layers[h]["tangent"] * walk.local[h, choice]
    return price


def idle_arguments() -> tuple[Landscape, Walk, Array, Cover, Array]:
    """For the first use of a kernel that sweeps."""
    land = idle_landscape()
    walk = new_walk(land, 2, np.random.default_rng(0))
    return land, walk, np.zeros((1, 2), np.int32), cover_of(np.zeros((1, 2), np.int64)), Budget().flag
