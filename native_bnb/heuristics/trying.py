"""Tries a move, and then keeps or undoes it.

The steps that follow meters take those as an argument, since Numba then leaves them out where there are none.
"""

import numpy as np
from numpy import uint64

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import CELL, EXTREME, HARD, LINEAR, PART, SOFT, Landscape
from native_bnb.heuristics.levels import (
    charge,
    charged,
    excess,
    has_entries,
    next_entry,
    outermost,
    set_level,
    shift,
)
from native_bnb.heuristics.tracking import (
    Meters,
    flooded,
    label_of,
    links_of,
    pieces_around,
    retraced,
    traced,
)
from native_bnb.heuristics.walk import Record, Walk, arcs_of, entries_of, tried_price, tried_total
from native_bnb.kernels.jit import called, inlined
from native_bnb.kernels.quads import QUAD, add_difference

_LOOKUP_ARCS = 8  # that take as long to go through as those to one variable take to find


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
            shift(land, walk, number, amount)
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
        set_level(walk, number, walk.sums[number]["level"] + amount)
        charge(land, walk, walk.sums[number]["charge"], -amount)
        charge(land, walk, walk.sums[number]["charge"] + 1, amount)
    elif amount:
        shift(land, walk, number, amount)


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
            layer["tangent"] += charged(land, walk, walk.sums[top]["charge"])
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
            charge(
                land,
                walk,
                total["charge"] + (total["level"] if total["kind"] == CELL else int(beyond > 0)),
                1,
            )
        elif total["kind"] == LINEAR:
            charge(land, walk, total["charge"], total["holder"] - total["level"])
            charge(land, walk, total["charge"] + 1, total["level"])
        elif total["kind"] == EXTREME:
            bottom = walk.sums[number + 1]
            total["level"] = outermost(walk, number, 1)
            bottom["level"] = outermost(walk, number, -1) * bottom["charge"]
            charge(land, walk, total["charge"], total["level"] - bottom["level"])
            number += 1
        number += 1
    _follow_cases(land, land.meters, walk)
    state["work"] += 50 + 6 * len(walk.sums)
    _add_changes(land, walk)
