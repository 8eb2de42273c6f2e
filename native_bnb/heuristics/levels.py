"""Moves the level of one of a walk's sums, with the penalty and the charges that go with it."""

from typing import Any

from numpy import uint64

from native_bnb.heuristics.landscape import CELL, HARD, PART, UNBOUNDED, Landscape
from native_bnb.heuristics.walk import Record, Walk
from native_bnb.kernels.jit import inlined


@inlined
def excess(total: Record, level: int) -> int:
    return int(max(total["lower"] - level, level - total["upper"], 0))


@inlined
def has_entries(land: Landscape, old: Any, new: Any, leaving: int, entering: int) -> bool:
    return bool(leaving < land.entry_starts[old + uint64(1)] or entering < land.entry_starts[new + uint64(1)])


@inlined
def next_entry(land: Landscape, old: Any, new: Any, leaving: int, entering: int) -> tuple[int, int, int, int]:
    """Merges two choices' entries from a place in each: the next sum, its net change, the next places."""
    left = land.entries[uint64(leaving)]
    entered = land.entries[uint64(entering)]
    left_sum = left["sum"] if leaving < land.entry_starts[old + uint64(1)] else UNBOUNDED
    entered_sum = entered["sum"] if entering < land.entry_starts[new + uint64(1)] else UNBOUNDED
    leaves = left_sum <= entered_sum
    enters = entered_sum <= left_sum
    amount = entered["amount"] * enters - left["amount"] * leaves
    return min(left_sum, entered_sum), amount, leaving + leaves, entering + enters


@inlined
def charged(land: Landscape, walk: Walk, row: int) -> float:
    price = 0.0
    for h in range(land.charges.shape[1]):
        price += walk.layers[h]["tangent"] * land.charges[uint64(row), h]
    return price


@inlined
def shift(land: Landscape, walk: Walk, number: int, amount: int) -> None:
    state = walk.state[0]
    total = walk.sums[uint64(number)]
    old = total["level"]
    set_level(walk, number, old + amount)
    before = excess(total, old)
    after = excess(total, old + amount)
    state["penalty_change"] += total["weight"] * (after - before)
    breaks = int(after > 0) - int(before > 0)
    if total["kind"] == HARD:
        state["broken_change"] += breaks
    elif total["kind"] == PART:
        top = total["charge"]
        rise = _follow(walk, top, top, 1, old, old + amount)
        if walk.sums[top + 1]["charge"]:
            rise += _follow(walk, top, top + 1, -1, old, old + amount)
        if rise:
            charge(land, walk, walk.sums[top]["charge"], rise)
    elif total["kind"] == CELL:
        charge(land, walk, total["charge"] + old, -1)
        charge(land, walk, total["charge"] + old + amount, 1)
    elif breaks:
        charge(land, walk, total["charge"], -breaks)
        charge(land, walk, total["charge"] + 1, breaks)


@inlined
def set_level(walk: Walk, number: int, level: int) -> None:
    row = uint64(walk.state[0]["logged"])
    walk.log[row, 0] = number
    walk.log[row, 1] = walk.sums[uint64(number)]["level"]
    walk.sums[uint64(number)]["level"] = level
    walk.state[0]["logged"] += 1


@inlined
def _follow(walk: Walk, top: int, extreme: int, sign: int, old: int, new: int) -> int:
    """Moves a goal's extreme after one of its parts. Returns how far outwards it went."""
    level = walk.sums[uint64(extreme)]["level"]
    if sign * new <= sign * level:
        if old != level:
            return 0
        new = outermost(walk, top, sign)
    set_level(walk, extreme, new)
    return int(sign * (new - level))


@inlined
def outermost(walk: Walk, top: int, sign: int) -> int:
    furthest = sign * walk.sums[top + 2]["level"]
    for part in walk.sums[top + 3 : walk.sums[top]["holder"]]:
        furthest = max(furthest, sign * part["level"])
    return int(sign * furthest)


@inlined
def charge(land: Landscape, walk: Walk, row: int, times: int) -> None:
    for h in range(land.charges.shape[1]):
        walk.layers[h]["sum_change"] += times * land.charges[uint64(row), h]
