"""Follows automata and connections through the change of one variable.

A *place* is a variable within one of them. It has a state, which for a connection is its value's label.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.core.meters import Automaton, Connection
from native_bnb.core.problem import Array, starts_of
from native_bnb.kernels.jit import inlined

PLACE = np.dtype(
    [
        ("variable", "i8"),
        ("sum", "i8"),  # that has the reading; a connection has one for each label, from here on
        ("start", "i8"),  # the first place of its automaton or connection, and the one after the last
        ("end", "i8"),
        ("cells", "i8"),  # where its targets and units begin, or its labels
        ("width", "i8"),  # the states of an automaton; 0 for a connection
        ("neighbours", "i8"),  # where they begin among the cells
        ("degree", "i8"),
    ],
    align=True,
)
TRACK = np.dtype(
    [
        ("state", "i8"),
        ("mark", "i8"),  # the group of the last search that reached it, counted on from search to search
        ("queued", "i8"),  # this field and the next are not the place's own, but a search's lists
        ("parent", "i8"),  # of a group
        ("waiting", "i8"),  # a group's places in the queue
    ],
    align=True,
)
"""One for each place, and a last one whose mark is the next to be given out."""


class Meters(NamedTuple):
    starts: Array  # (n + 1,) where each variable's links begin
    links: Array  # places
    places: Array
    cells: Array
    cases: Array  # for each layer between the objectives and the last, the sum that follows its total


def meters_of(summed: list[tuple[Automaton | Connection, int]], cases: list[int], n: int) -> Meters:
    """Each meter comes with its first sum."""
    places = [np.zeros(0, PLACE)]
    cells = [np.zeros(0, np.int64)]
    start = 0
    length = 0
    for meter, number in summed:
        own = np.zeros(len(meter.variables), PLACE)
        own["variable"] = meter.variables
        own["sum"] = number
        own["start"] = start
        own["end"] = start + len(own)
        if isinstance(meter, Automaton):
            own["width"] = meter.targets.shape[1]
            own["cells"] = length + 2 * own["width"] * meter.offsets[:-1]
            cells.append(np.stack([meter.targets, meter.units], axis=-1).ravel())
        else:
            tails, heads = np.hstack([meter.ends, meter.ends[::-1]])
            own["cells"] = length + meter.offsets[:-1]
            own["degree"] = np.bincount(tails, minlength=len(own))
            own["neighbours"] = length + len(meter.labels) + starts_of(own["degree"])[:-1]
            cells.append(np.append(meter.labels, start + heads[np.argsort(tails)]))
        places.append(own)
        start += len(own)
        length += len(cells[-1])
    whole = np.concatenate(places)
    starts = starts_of(np.bincount(whole["variable"], minlength=n))
    links = np.argsort(whole["variable"], kind="stable")
    return Meters(starts, links, whole, np.concatenate(cells), np.array(cases, np.int64))


@inlined
def links_of(meters: Meters, variable: int) -> range:
    return range(meters.starts[variable], meters.starts[variable + 1])


@inlined
def transition(meters: Meters, place: int, state: int, value: int) -> tuple[int, int]:
    """Its target and its units."""
    cell = meters.places[place]["cells"] + 2 * (value * meters.places[place]["width"] + state)
    return meters.cells[cell], meters.cells[cell + 1]


@inlined
def traced(meters: Meters, tracks: Array, values: Array, start: int) -> int:
    """Sets the states of a whole automaton. Returns its reading."""
    state = 0
    reading = 0
    for place in range(start, meters.places[start]["end"]):
        tracks[place]["state"] = state
        state, units = transition(meters, place, state, values[meters.places[place]["variable"]])
        reading += units
    return reading


@inlined
def retraced(meters: Meters, tracks: Array, values: Array, place: int, earlier: int) -> int:
    """Follows the old and the new path from a changed place until they meet. Returns the reading's rise."""
    old, lost = transition(meters, place, tracks[place]["state"], earlier)
    new, gained = transition(meters, place, tracks[place]["state"], values[meters.places[place]["variable"]])
    rise = gained - lost
    while old != new:
        place += 1
        tracks[place]["state"] = new
        value = values[meters.places[place]["variable"]]
        old, lost = transition(meters, place, old, value)
        new, gained = transition(meters, place, new, value)
        rise += gained - lost
    return rise


@inlined
def label_of(meters: Meters, place: int, value: int) -> int:
    return int(meters.cells[meters.places[place]["cells"] + value])


@inlined
def edges_of(meters: Meters, place: int) -> range:
    """The cells that hold its neighbours."""
    first = meters.places[place]["neighbours"]
    return range(first, first + meters.places[place]["degree"])


@inlined
def flooded(meters: Meters, tracks: Array, seed: int, most: int) -> int:
    """Queues and marks the piece of one place. Returns its size, or some number above `most`."""
    mark = tracks[-1]["mark"]
    tracks[-1]["mark"] += 1
    tracks[seed]["mark"] = mark
    tracks[0]["queued"] = seed
    size = 1
    done = 0
    while done < size <= most:
        for edge in edges_of(meters, tracks[done]["queued"]):
            other = meters.cells[edge]
            if tracks[other]["state"] == tracks[seed]["state"] and tracks[other]["mark"] != mark:
                tracks[other]["mark"] = mark
                tracks[size]["queued"] = other
                size += 1
        done += 1
    return size


@inlined
def pieces_around(meters: Meters, tracks: Array, place: int, label: int) -> tuple[int, int]:
    """In how many pieces its neighbours with a label are without it; and how many places that took.

    A group grows from each of them, all at one pace, until no more than one is still growing.
    """
    first_mark = tracks[-1]["mark"]
    size = 0
    for edge in edges_of(meters, place):
        other = meters.cells[edge]
        if tracks[other]["state"] == label:
            tracks[other]["mark"] = first_mark + size
            tracks[size]["queued"] = other
            tracks[size]["parent"] = size
            tracks[size]["waiting"] = 1
            size += 1
    tracks[-1]["mark"] += size
    pieces = growing = size
    done = 0
    while growing > 1:
        node = tracks[done]["queued"]
        group = _root(tracks, tracks[node]["mark"] - first_mark)
        for edge in edges_of(meters, node):
            other = meters.cells[edge]
            if other == place or tracks[other]["state"] != label:
                continue
            if tracks[other]["mark"] < first_mark:
                tracks[other]["mark"] = first_mark + group
                tracks[size]["queued"] = other
                tracks[group]["waiting"] += 1
                size += 1
                continue
            rival = _root(tracks, tracks[other]["mark"] - first_mark)
            if rival != group:
                tracks[rival]["parent"] = group
                tracks[group]["waiting"] += tracks[rival]["waiting"]
                pieces -= 1
                growing -= 1
        tracks[group]["waiting"] -= 1
        growing -= tracks[group]["waiting"] == 0
        done += 1
    return pieces, done


@inlined
def _root(tracks: Array, group: int) -> int:
    while tracks[group]["parent"] != group:
        group = tracks[group]["parent"]
    return int(group)
