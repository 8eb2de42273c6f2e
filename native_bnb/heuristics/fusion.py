"""Combines two solutions that differ in several *regions*, between which there is no table.

This is the partition crossover of Tinos, Whitley and Chicano (2015).
"""

from native_bnb.core.problem import Array
from native_bnb.heuristics.landscape import Landscape
from native_bnb.heuristics.sweeps import note
from native_bnb.heuristics.trying import keep, try_value, undo
from native_bnb.heuristics.walk import Walk, arcs_of, below, tried_price
from native_bnb.kernels.jit import inlined, lean_kernel
from native_bnb.kernels.upper_bound_set import Cover


@lean_kernel
def fuse(land: Landscape, walk: Walk, other: Array, queue: Array, cover: Cover, stride: int) -> None:
    """Gives the walk the other's values in each region where they are cheaper. It overwrites both arrays.

    A run of annealing on a large map improves some regions and spoils others, and this keeps only the former.
    With a `stride` it instead tries all the regions, and notes the assignment after each so many changes.
    Those lie on the way from one point to the other.
    """
    state = walk.state[0]
    first = below(walk, len(other))
    noted = 0
    for turn in range(first, first + len(other)):
        seed = turn % len(other)
        if not _differs(walk, other, seed):
            continue
        _try_region(land, walk, other, queue, seed)
        if stride:
            if state["moved"] >= noted + stride:
                noted = state["moved"]
                note(walk, cover)
        elif tried_price(walk) < state["price"]:
            keep(land, walk, True)
        else:
            undo(land, walk)
    undo(land, walk)
    note(walk, cover)


@inlined
def _differs(walk: Walk, other: Array, variable: int) -> bool:
    """A variable that has been queued is marked by a negative value."""
    return bool(other[variable] >= 0 and other[variable] != walk.values[variable])


@inlined
def _try_region(land: Landscape, walk: Walk, other: Array, queue: Array, seed: int) -> None:
    queue[0] = seed
    other[seed] = ~other[seed]
    size = 1
    done = 0
    while done < size:
        variable = queue[done]
        try_value(land, walk, variable, ~other[variable], False)
        for index in arcs_of(land, variable):
            neighbour = land.arcs[index]["other"]
            if _differs(walk, other, neighbour):
                other[neighbour] = ~other[neighbour]
                queue[size] = neighbour
                size += 1
        done += 1
