"""Moves in which each change mends what an earlier one broke.

On an all-different that gives swaps and cycles, on a capacity or a demand exchanges, and on the forbidden
pairs of a colouring the chains of Kempe. After Glover, "Ejection chains, reference structures and
alternating path methods for traveling salesman problems" (1996).
"""

from numpy import inf, uint64

from native_bnb.core.problem import Array
from native_bnb.heuristics.estimates import least_rise
from native_bnb.heuristics.landscape import HARD, Landscape, Members, members_of
from native_bnb.heuristics.levels import excess
from native_bnb.heuristics.sweeps import (
    estimate_change,
    idle_arguments,
    is_promising,
    judge,
    next_allowance,
    next_sweep,
    nth_value,
    table_price,
)
from native_bnb.heuristics.trying import try_value, undo
from native_bnb.heuristics.walk import Walk, below, entries_of, next_unit_price
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.jit import inlined, lean_kernel
from native_bnb.kernels.upper_bound_set import Cover

_MOST_CHANGES = 8
_MOST_CLASHES = 2  # that the first change may cause
_RIVALS = 4  # ways to mend a sum, of which the cheapest is taken
_MOST_LOOKS = 128  # at the members of a sum


@lean_kernel
def follow_chains(
    land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array, members: Members, longest: int
) -> None:
    """Sweeps of chains, which mend sums up to so many changes and clashes beyond. Every step is judged."""
    while next_sweep(land, walk, starts, cover, stop):
        for head in range(len(walk.values)):
            allowance = next_allowance(walk)
            first = below(walk, land.sizes[head])
            for turn in range(land.sizes[head] if not stop[0] else 0):
                value = nth_value(land, head, first + turn)
                if value == walk.values[uint64(head)]:
                    continue
                if longest == 2 and _is_poor_swap(land, walk, members, head, value, allowance):
                    continue
                length = _length(land, walk, cover, head, value, allowance, longest)
                walk.state[0]["clash_row"] = walk.state[0]["clash_arc"] = 0
                variable = head
                is_kept = False
                for step in range(_MOST_CHANGES if length else 0):
                    try_value(land, walk, variable, value, True)
                    is_kept = judge(land, walk, cover, allowance, True)
                    if is_kept or length == 1:
                        break
                    variable, value = _mending_clash(land, walk, members)
                    if variable < 0 and step + 1 < length:
                        variable, value = mending(land, walk, members, step + 2 == length)
                    if variable < 0:
                        break
                if is_kept:
                    break
                if length:
                    undo(land, walk)


@inlined
def _is_poor_swap(
    land: Landscape, walk: Walk, members: Members, variable: int, value: int, allowance: float
) -> bool:
    """A quick guess, if the value's label is taken. It leaves out the tables between the two variables."""
    entries = entries_of(land, land.firsts[variable] + value)
    if walk.state[0]["is_exploring"] or walk.state[0]["broken"] or entries.start == entries.stop:
        return False
    number = land.entries[entries.start]["sum"]
    holder = walk.sums[uint64(number)]["holder"]
    earlier = walk.values[uint64(variable)]
    if not _is_label(land, number) or not walk.sums[uint64(number)]["level"] or earlier >= land.sizes[holder]:
        return False
    if members.labels[land.firsts[holder] + earlier] != members.labels[land.firsts[variable] + earlier]:
        return False
    rise = table_price(land, walk, variable, value) - table_price(land, walk, variable, earlier)
    rise += table_price(land, walk, holder, earlier) - table_price(land, walk, holder, walk.values[holder])
    return bool(
        rise > allowance + walk.state[0]["relief"] and not walk.local[-1, land.firsts[variable] + value]
    )


@inlined
def _is_label(land: Landscape, number: int) -> bool:
    """Whether the sum has room for one choice. Its holder is then known."""
    total = land.sums[uint64(number)]
    return bool(total["kind"] == HARD and total["upper"] == 1 and total["level"] == 0)


@inlined
def _length(
    land: Landscape, walk: Walk, cover: Cover, variable: int, value: int, allowance: float, longest: int
) -> int:
    """A chain that gains can mostly be begun with a change that does (Lin and Kernighan)."""
    estimate_change(land, walk, variable, value)
    rise = 0.0
    lowest = inf
    for h in range(len(walk.local) - 1):
        rise += walk.layers[h]["tangent"] * walk.layers[h]["estimate"]
        lowest = min(lowest, walk.layers[h]["estimate"])
    is_exploring = walk.state[0]["is_exploring"]
    if (lowest <= 0 if is_exploring else rise <= allowance) and walk.layers[-2]["estimate"] <= _MOST_CLASHES:
        return longest
    if not is_promising(walk, cover, allowance):
        return 0
    return int(is_exploring != 0 or rise + least_rise(land, walk, variable, value) <= allowance)


@inlined
def _mending_clash(land: Landscape, walk: Walk, members: Members) -> tuple[int, int]:
    """A variable whose value is forbidden beside a moved one's, or -1; and the value that that one left."""
    state = walk.state[0]
    while walk.layers[-2]["table_change"] > 0 and state["clash_row"] < state["moved"]:
        variable = walk.trail[state["clash_row"], 0]
        for index in range(land.arc_starts[variable] + state["clash_arc"], land.arc_starts[variable + 1]):
            arc = land.arcs[uint64(index)]
            other = uint64(arc["other"])
            cell = arc["pattern"] + walk.values[variable] * arc["stride"] + walk.values[other]
            is_clash = (arc["layer"] == len(land.unary) - 1) & (land.patterns[uint64(cell)] > 0)
            if is_clash and walk.values[other] == walk.settled[other]:
                state["clash_arc"] = index - land.arc_starts[variable]
                value = _vacated(land, members, walk, state["clash_row"], arc["other"])
                return int(arc["other"]) if value >= 0 else -1, value
        state["work"] += 2 * (land.arc_starts[variable + 1] - land.arc_starts[variable])
        state["clash_row"] += 1
        state["clash_arc"] = 0
    return -1, 0


@inlined
def mending(land: Landscape, walk: Walk, members: Members, is_last: bool) -> tuple[int, int]:
    """A variable, or -1, and its value, for a sum that the move has taken further beyond its bounds."""
    state = walk.state[0]
    chosen = -1
    count = 0
    for row in range(state["logged"]):
        total = walk.sums[uint64(walk.log[row, 0])]
        if excess(total, total["level"]) > excess(total, _first_level(walk, row)):
            count += 1
            chosen = walk.log[row, 0] if below(walk, count) == 0 else chosen
    state["work"] += 4 * state["logged"]
    return _mending_sum(land, walk, members, chosen, is_last) if count else (-1, 0)


@inlined
def _first_level(walk: Walk, row: int) -> int:
    """Of a logged sum, before the move. It is looked up only for a sum that is beyond its bounds."""
    total = walk.sums[uint64(walk.log[row, 0])]
    for earlier in range(row if excess(total, total["level"]) else 0):
        if walk.log[earlier, 0] == walk.log[row, 0]:
            return int(walk.log[earlier, 1])
    return int(walk.log[row, 1])


@inlined
def _vacated(land: Landscape, members: Members, walk: Walk, row: int, variable: int) -> int:
    """Its value with the label that a change of the move gave up, or -1 if it has that or lacks it."""
    value = walk.trail[row, 1]
    label = members.labels[land.firsts[walk.trail[row, 0]] + value]
    labels = members.labels[land.firsts[variable] :][: land.sizes[variable]]
    if value >= len(labels) or labels[value] != label:
        value = len(labels) - 1
        while value >= 0 and labels[value] != label:
            value -= 1
    return -1 if value == walk.values[variable] else int(value)


@inlined
def _mending_sum(
    land: Landscape, walk: Walk, members: Members, number: int, is_last: bool
) -> tuple[int, int]:
    """Of a few changes that bring the sum back, the one that its tables make cheapest."""
    total = walk.sums[number]
    is_high = total["level"] > total["upper"]
    own = members.members[members.starts[number] : members.starts[number + 1]]
    is_held = is_high and _is_label(land, number)
    place = below(walk, len(own))
    best = -1, 0
    lowest = inf
    rivals = 0
    for _ in range((1 if is_last else _RIVALS) if is_held else min(len(own), _MOST_LOOKS)):
        place = place + 1 if place + 1 < len(own) else 0
        variable = int(total["holder"] if is_held else own[place]["variable"])
        value = int(walk.values[variable] if is_held else own[place]["value"])
        must_leave = is_held or (own[place]["amount"] > 0) == is_high
        walk.state[0]["work"] += 3
        if must_leave != (value == walk.values[variable]) or walk.values[variable] != walk.settled[variable]:
            continue
        if must_leave:
            value = _vacated(land, members, walk, 0, variable) if is_last or not rivals else -1
            value = value if value >= 0 else below(walk, land.sizes[variable])
        estimate_change(land, walk, variable, value)
        rise = 0.0
        for layer in walk.layers[:-1]:
            rise += next_unit_price(layer) * layer["estimate"]
        if rise < lowest and value != walk.values[variable]:
            best = variable, value
            lowest = rise
        rivals += 1
        if rivals == _RIVALS:
            break
    return best


def first_uses() -> Uses:
    def use() -> None:
        arguments = idle_arguments()
        follow_chains(*arguments, members_of(tiny_problem()[0], arguments[0]), 2)

    yield use
