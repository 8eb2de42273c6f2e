"""Low estimates of what one change adds to a walk's price, by which most changes need not be tried."""

from numpy import uint64

from native_bnb.heuristics.landscape import CELL, HARD, PART, Landscape
from native_bnb.heuristics.levels import charged, excess, has_entries, next_entry
from native_bnb.heuristics.tracking import Meters, label_of, links_of
from native_bnb.heuristics.walk import Walk
from native_bnb.kernels.jit import called, inlined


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
            rise += units * charged(land, walk, top["charge"]) if units else 0
        elif total["kind"] != HARD:
            rows = (level, level + amount) if total["kind"] == CELL else (min(before, 1), min(after, 1))
            if rows[0] != rows[1]:
                rise += charged(land, walk, total["charge"] + rows[1]) - charged(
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
    return float(walk.sums[number]["weight"] + charged(land, walk, row + 1) - charged(land, walk, row))
