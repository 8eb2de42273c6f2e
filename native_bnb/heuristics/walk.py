"""One assignment, whose costs are kept up to date as a move is tried, and then kept or undone.

Costs are floats here. They only steer: whatever a walk finds is evaluated again, exactly. The steps that
follow meters take those as an argument, since Numba then leaves them out where there are none.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import CELL, EXTREME, HARD, LINEAR, PART, SOFT, UNBOUNDED, Landscape
from native_bnb.heuristics.tracking import (
    TRACK,
    Meters,
    flooded,
    label_of,
    links_of,
    pieces_around,
    retraced,
    traced,
)
from native_bnb.kernels.jit import called, inlined
from native_bnb.kernels.quads import QUAD, add_difference

_LOOKUP_ARCS = 8  # that take as long to go through as those to one variable take to find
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
def excess(total: Record, level: int) -> int:
    return int(max(total["lower"] - level, level - total["upper"], 0))


@inlined
def try_value(land: Landscape, walk: Walk, variable: int, value: int, is_settled: bool) -> None:
    """Adds a change to the move being tried, which may have each variable once.

    `is_settled` says that `local` is for the values before the move.
    """
    state = walk.state[0]
    earlier = walk.values[variable]
    old = uint64(land.firsts[variable] + earlier)
    new = uint64(land.firsts[variable] + value)
    degree = land.arc_starts[variable + 1] - land.arc_starts[variable]
    uses_local = is_settled and _LOOKUP_ARCS * state["moved"] <= degree
    tables = walk.local if uses_local else land.unary
    for h in range(len(tables)):
        walk.layers[h]["table_change"] += tables[h, new] - tables[h, old]
    if uses_local:
        for row in range(state["moved"]):
            _correct(land, walk, variable, value, walk.trail[row, 0], walk.trail[row, 1])
    else:
        for index in arcs_of(land, variable):
            arc = land.arcs[index]
            rise = _rise(land, arc, earlier, value, walk.values[uint64(arc["other"])])
            walk.layers[uint64(arc["layer"])]["table_change"] += rise
        state["work"] += 4 * degree
    leaving = land.entry_starts[old]
    entering = land.entry_starts[new]
    while has_entries(land, old, new, leaving, entering):
        number, amount, leaving, entering = next_entry(land, old, new, leaving, entering)
        if amount:
            _shift(land, walk, number, amount)
    walk.trail[state["moved"], 0] = variable
    walk.trail[state["moved"], 1] = earlier
    walk.values[variable] = value
    state["moved"] += 1
    _follow_meters(land, land.meters, walk, variable, earlier)


@called
def _follow_meters(land: Landscape, meters: Meters | None, walk: Walk, variable: int, earlier: int) -> None:
    if meters is None:
        return
    for link in links_of(meters, variable):
        place = meters.links[link]
        if meters.places[place]["width"]:
            rise = retraced(meters, walk.tracks, walk.values, place, earlier)
            _shift_meter(land, walk, meters.places[place]["sum"], rise)
            continue
        old = walk.tracks[place]["state"]
        new = walk.tracks[place]["state"] = label_of(meters, place, walk.values[variable])
        for label, sign in ((old, 1), (new, -1)):
            if label >= 0 and old != new:
                pieces, steps = pieces_around(meters, walk.tracks, place, label)
                _shift_meter(land, walk, meters.places[place]["sum"] + label, sign * (pieces - 1))
                walk.state[0]["work"] += 20 * steps
    _follow_cases(land, meters, walk)


@called
def _follow_cases(land: Landscape, meters: Meters | None, walk: Walk) -> None:
    """From the last, since a case may be part of an earlier one."""
    if meters is None:
        return
    cases = meters.cases
    for case in range(len(cases) - 1, -1, -1):
        total = np.int64(tried_total(walk.layers[walk.scratch.shape[1] + case]) + 0.5)
        rise = land.sums[cases[case]]["level"] + total - walk.sums[cases[case]]["level"]
        _shift_meter(land, walk, cases[case], rise)


@called
def _shift_meter(land: Landscape, walk: Walk, number: int, amount: int) -> None:
    walk.state[0]["work"] += 15
    if amount and walk.sums[number]["kind"] == LINEAR:
        _set_level(walk, number, walk.sums[number]["level"] + amount)
        _charge(land, walk, walk.sums[number]["charge"], -amount)
        _charge(land, walk, walk.sums[number]["charge"] + 1, amount)
    elif amount:
        _shift(land, walk, number, amount)


@inlined
def _rise(land: Landscape, arc: Record, old: int, new: int, other_value: int) -> float:
    column = arc["pattern"] + other_value
    after = np.float64(land.patterns[uint64(column + new * arc["stride"])])
    return float(arc["factor"] * (after - land.patterns[uint64(column + old * arc["stride"])]))


@inlined
def _correct(land: Landscape, walk: Walk, variable: int, value: int, other: int, other_earlier: int) -> None:
    """`local` priced the change beside the other variable's earlier value. A bisection finds their arcs."""
    index = land.arc_starts[variable]
    end = land.arc_starts[variable + 1]
    length = end - index
    while length > 1:
        half = length >> 1
        index += half * (land.arcs[uint64(index + half - 1)]["other"] < other)
        length -= half
    while index < end and land.arcs[uint64(index)]["other"] == other:
        arc = land.arcs[uint64(index)]
        rise = _rise(land, arc, walk.values[variable], value, walk.values[other])
        rise -= _rise(land, arc, walk.values[variable], value, other_earlier)
        walk.layers[uint64(arc["layer"])]["table_change"] += rise
        index += 1
    walk.state[0]["work"] += 30


@inlined
def arcs_of(land: Landscape, variable: int) -> range:
    return range(uint64(land.arc_starts[uint64(variable)]), uint64(land.arc_starts[uint64(variable + 1)]))


@inlined
def entries_of(land: Landscape, choice: Any) -> range:
    return range(uint64(land.entry_starts[choice]), uint64(land.entry_starts[uint64(choice) + uint64(1)]))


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
def least_rise_of_sums(land: Landscape, walk: Walk, variable: int, value: int) -> float:
    """A low estimate of what one change adds to the price through the sums. It is far quicker than trying."""
    old = uint64(land.firsts[variable] + walk.values[variable])
    new = uint64(land.firsts[variable] + value)
    leaving = land.entry_starts[old]
    entering = land.entry_starts[new]
    rise = 0.0
    while has_entries(land, old, new, leaving, entering):
        number, amount, leaving, entering = next_entry(land, old, new, leaving, entering)
        total = walk.sums[uint64(number)]
        level = total["level"]
        before = excess(total, level)
        after = excess(total, level + amount)
        rise += total["weight"] * (after - before)
        if total["kind"] == PART:
            top = walk.sums[uint64(total["charge"])]
            bottom = walk.sums[uint64(total["charge"] + 1)]
            units = max(level + amount - top["level"], 0) if level < top["level"] else amount
            if bottom["charge"]:
                units += max(bottom["level"] - level - amount, 0) if level > bottom["level"] else -amount
            rise += units * _charged(land, walk, top["charge"]) if units else 0
        elif total["kind"] != HARD:
            rows = (level, level + amount) if total["kind"] == CELL else (min(before, 1), min(after, 1))
            if rows[0] != rows[1]:
                rise += _charged(land, walk, total["charge"] + rows[1]) - _charged(
                    land, walk, total["charge"] + rows[0]
                )
        walk.state[0]["work"] += 5
    return rise


@inlined
def least_rise(land: Landscape, walk: Walk, variable: int, value: int) -> float:
    """Likewise, with the meters. A change may do away with all that one of them reads."""
    relief = _most_relief(land, land.meters, walk, variable, value)
    return least_rise_of_sums(land, walk, variable, value) - relief


@called
def _most_relief(land: Landscape, meters: Meters | None, walk: Walk, variable: int, value: int) -> float:
    if meters is None:
        return 0.0
    relief = 0.0
    for link in links_of(meters, variable):
        place = meters.links[link]
        number = meters.places[place]["sum"]
        if meters.places[place]["width"]:
            price = unit_price(land, walk, number)
            relief += price * (walk.sums[number]["level"] - walk.sums[number]["holder"] * (price < 0))
            continue
        for label in (walk.tracks[place]["state"], label_of(meters, place, value)):
            if label >= 0:
                relief += walk.sums[number + label]["weight"] * max(walk.sums[number + label]["level"], 0)
    return relief


@inlined
def unit_price(land: Landscape, walk: Walk, number: int) -> float:
    """Of an automaton's sum."""
    row = walk.sums[number]["charge"]
    return float(walk.sums[number]["weight"] + _charged(land, walk, row + 1) - _charged(land, walk, row))


@inlined
def _charged(land: Landscape, walk: Walk, row: int) -> float:
    price = 0.0
    for h in range(land.charges.shape[1]):
        price += walk.layers[h]["tangent"] * land.charges[uint64(row), h]
    return price


@inlined
def _shift(land: Landscape, walk: Walk, number: int, amount: int) -> None:
    state = walk.state[0]
    total = walk.sums[uint64(number)]
    old = total["level"]
    _set_level(walk, number, old + amount)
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
            _charge(land, walk, walk.sums[top]["charge"], rise)
    elif total["kind"] == CELL:
        _charge(land, walk, total["charge"] + old, -1)
        _charge(land, walk, total["charge"] + old + amount, 1)
    elif breaks:
        _charge(land, walk, total["charge"], -breaks)
        _charge(land, walk, total["charge"] + 1, breaks)


@inlined
def _set_level(walk: Walk, number: int, level: int) -> None:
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
        new = _outermost(walk, top, sign)
    _set_level(walk, extreme, new)
    return int(sign * (new - level))


@inlined
def _outermost(walk: Walk, top: int, sign: int) -> int:
    furthest = sign * walk.sums[top + 2]["level"]
    for part in walk.sums[top + 3 : walk.sums[top]["holder"]]:
        furthest = max(furthest, sign * part["level"])
    return int(sign * furthest)


@inlined
def _charge(land: Landscape, walk: Walk, row: int, times: int) -> None:
    for h in range(land.charges.shape[1]):
        walk.layers[h]["sum_change"] += times * land.charges[uint64(row), h]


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


@inlined
def undo(land: Landscape, walk: Walk) -> None:
    _undo_tracks(land.meters, walk)
    for row in range(walk.state[0]["logged"] - 1, -1, -1):
        walk.sums[uint64(walk.log[uint64(row), 0])]["level"] = walk.log[uint64(row), 1]
    for row in range(walk.state[0]["moved"]):
        walk.values[uint64(walk.trail[row, 0])] = walk.trail[row, 1]
    _end_move(walk)


@called
def _undo_tracks(meters: Meters | None, walk: Walk) -> None:
    if meters is None:
        return
    for row in range(walk.state[0]["moved"]):
        variable = walk.trail[row, 0]
        tried = walk.values[variable]
        walk.values[variable] = walk.trail[row, 1]
        for link in links_of(meters, variable):
            place = meters.links[link]
            if meters.places[place]["width"]:
                retraced(meters, walk.tracks, walk.values, place, tried)
            else:
                walk.tracks[place]["state"] = label_of(meters, place, walk.values[variable])


@inlined
def keep(land: Landscape, walk: Walk, settles: bool) -> None:
    """Moves that never read `local` need not settle it."""
    for row in range(walk.state[0]["moved"] if settles else 0):
        settle(land, walk, walk.trail[row, 0])
    _add_changes(land, walk)


@inlined
def _add_changes(land: Landscape, walk: Walk) -> None:
    state = walk.state[0]
    state["price"] = tried_price(walk)
    state["penalty"] += state["penalty_change"]
    state["broken"] += state["broken_change"]
    bounded = walk.layers[-1]
    bounded["total"] = 0
    for layer in walk.layers[:-1]:
        layer["total"] = tried_total(layer)
        layer["summed"] += layer["sum_change"]
        bounded["total"] += layer["share"] * layer["total"]
    state["relief"] = state["penalty"]
    for layer in walk.layers[:-1]:
        layer["tangent"] = layer["slope"] + layer["weight"] * (layer["total"] > layer["cap"])
        layer["tangent"] += layer["share"] * bounded["weight"] * (bounded["total"] > bounded["cap"])
        state["relief"] += layer["tangent"] * layer["summed"]
    _price_cases(land, land.meters, walk)
    _end_move(walk)


@called
def _price_cases(land: Landscape, meters: Meters | None, walk: Walk) -> None:
    """The worst rises by at least as much as the case that is the worst now."""
    if meters is None:
        return
    priced = -1
    for case, number in enumerate(meters.cases):
        total = walk.sums[number]
        layer = walk.layers[walk.scratch.shape[1] + case]
        layer["tangent"] = total["weight"] * (total["level"] > total["upper"])
        top = total["charge"]
        if total["kind"] == PART and top != priced and total["level"] == walk.sums[top]["level"]:
            layer["tangent"] += _charged(land, walk, walk.sums[top]["charge"])
            priced = top


@inlined
def _end_move(walk: Walk) -> None:
    state = walk.state[0]
    state["work"] += 25 * state["moved"] + 8 * state["logged"]
    state["moved"] = state["logged"] = state["broken_change"] = 0
    state["penalty_change"] = 0
    for layer in walk.layers:
        layer["table_change"] = layer["sum_change"] = 0


@inlined
def settle(land: Landscape, walk: Walk, variable: int) -> None:
    """Brings the neighbours' `local` up to date with its value."""
    earlier = walk.settled[variable]
    value = walk.settled[variable] = walk.values[variable]
    work = 0
    for index in arcs_of(land, variable):
        arc = land.arcs[index]
        old = arc["pattern"] + earlier * arc["stride"] if earlier >= 0 else 0
        new = arc["pattern"] + value * arc["stride"]
        first = 0
        while first < arc["width"]:  # which LLVM does not unroll
            add_difference(
                walk.local, arc["target"] + first, arc["factor"], land.patterns, new + first, old + first
            )
            first += QUAD
        work += 12 + first
    walk.state[0]["work"] += work // QUAD
    for index in entries_of(land, land.firsts[variable] + value):
        entry = land.entries[index]
        walk.sums[entry["sum"]]["holder"] = variable


@inlined
def move_to(land: Landscape, walk: Walk, values: Array) -> None:
    """`recount` must follow."""
    for variable in range(len(values)):
        walk.values[variable] = values[variable]
        if walk.settled[variable] != values[variable]:
            settle(land, walk, variable)
    for number in range(len(walk.sums)):
        walk.sums[number]["level"] = land.sums[number]["level"]
    for h in range(len(land.constant)):
        walk.layers[h]["total"] = land.constant[h]
        walk.layers[h]["summed"] = 0
    for variable in range(len(values)):
        choice = land.firsts[variable] + values[variable]
        for h in range(len(land.constant)):  # `local` has each pair's table at both its ends
            walk.layers[h]["total"] += (walk.local[h, choice] + land.unary[h, choice]) / 2
        for index in entries_of(land, choice):
            entry = land.entries[index]
            walk.sums[entry["sum"]]["level"] += entry["amount"]
            walk.sums[entry["sum"]]["holder"] = variable
    _read_meters(land.meters, walk)
    walk.state[0]["work"] += 10 * len(values)


@called
def _read_meters(meters: Meters | None, walk: Walk) -> None:
    if meters is None:
        return
    first_mark = walk.tracks[-1]["mark"]
    for place, own in enumerate(meters.places):
        if not own["width"]:
            walk.tracks[place]["state"] = label_of(meters, place, walk.values[own["variable"]])
        elif place == own["start"]:
            walk.sums[own["sum"]]["level"] = traced(meters, walk.tracks, walk.values, place)
    for place, own in enumerate(meters.places):
        label = walk.tracks[place]["state"]
        if not own["width"] and label >= 0 and walk.tracks[place]["mark"] < first_mark:
            flooded(meters, walk.tracks, place, len(walk.tracks))
            walk.sums[own["sum"] + label]["level"] += 1
    walk.state[0]["work"] += 15 * len(walk.tracks)


@inlined
def recount(land: Landscape, walk: Walk) -> None:
    """Works out the price anew from the sums' levels, as after a change of weights."""
    state = walk.state[0]
    state["penalty"] = state["broken"] = 0
    for layer in walk.layers:
        layer["sum_change"] = -layer["summed"]
    number = 0
    while number < len(walk.sums):
        total = walk.sums[number]
        beyond = excess(total, total["level"])
        state["penalty"] += total["weight"] * beyond
        state["broken"] += beyond > 0 and total["kind"] == HARD
        if total["kind"] in (SOFT, CELL):
            _charge(
                land,
                walk,
                total["charge"] + (total["level"] if total["kind"] == CELL else int(beyond > 0)),
                1,
            )
        elif total["kind"] == LINEAR:
            _charge(land, walk, total["charge"], total["holder"] - total["level"])
            _charge(land, walk, total["charge"] + 1, total["level"])
        elif total["kind"] == EXTREME:
            bottom = walk.sums[number + 1]
            total["level"] = _outermost(walk, number, 1)
            bottom["level"] = _outermost(walk, number, -1) * bottom["charge"]
            _charge(land, walk, total["charge"], total["level"] - bottom["level"])
            number += 1
        number += 1
    _follow_cases(land, land.meters, walk)
    state["work"] += 50 + 6 * len(walk.sums)
    _add_changes(land, walk)
