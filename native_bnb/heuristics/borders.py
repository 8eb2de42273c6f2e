"""Moves that keep districts whole: a node goes across a border, and so does whatever that cuts off."""

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.sweeps import judge, next_allowance, next_sweep
from native_bnb.heuristics.tracking import edges_of, flooded, label_of
from native_bnb.heuristics.trying import try_value, undo
from native_bnb.heuristics.walk import Walk, below
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover

_MOST_HALVINGS = 7  # of the graph's size, to the largest piece that goes along


@kernel
def shift_borders(land: Landscape, walk: Walk, starts: Array, cover: Cover, stop: Array) -> None:
    """Sweeps of such moves."""
    meters = land.meters
    piece = np.empty(len(meters.places), np.int64)
    while next_sweep(land, walk, starts, cover, stop):
        for place in range(len(meters.places)):
            edges = edges_of(meters, place)
            if stop[0] or not len(edges):
                continue
            old = walk.tracks[place]["state"]
            new = walk.tracks[meters.cells[edges.start + below(walk, len(edges))]]["state"]
            if old == new or not _try_label(land, walk, place, new):
                continue
            allowance = next_allowance(walk)
            if not judge(land, walk, cover, allowance, True) and old >= 0:
                _try_pieces(land, walk, place, old, new, piece)
                if walk.state[0]["moved"] > 1:
                    judge(land, walk, cover, allowance, True)
            undo(land, walk)


@inlined
def _try_pieces(land: Landscape, walk: Walk, place: int, old: int, new: int, piece: Array) -> None:
    """The small ones beside a place, for as long as its old label is in several."""
    own = land.meters.places[place]
    most = 1 + ((own["end"] - own["start"]) >> (1 + below(walk, _MOST_HALVINGS)))
    for edge in edges_of(land.meters, place):
        other = land.meters.cells[edge]
        if walk.tracks[other]["state"] != old or walk.sums[own["sum"] + old]["level"] <= 0:
            continue
        size = flooded(land.meters, walk.tracks, other, most)
        walk.state[0]["work"] += 20 * size
        if size <= most:
            for number in range(size):
                piece[number] = walk.tracks[number]["queued"]
            for number in range(size - 1, -1, -1):  # so that what is left stays connected, and quick to check
                _try_label(land, walk, piece[number], new)


@inlined
def _try_label(land: Landscape, walk: Walk, place: int, label: int) -> bool:
    """Returns whether it has a value with that."""
    variable = land.meters.places[place]["variable"]
    size = land.sizes[variable]
    first = below(walk, size)
    for turn in range(first, first + size):
        if label_of(land.meters, place, turn % size) == label:
            try_value(land, walk, variable, turn % size, True)
            return True
    return False
