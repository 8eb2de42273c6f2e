"""Builds the layers of a diagram, and each node's distances from its ends."""

from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array
from native_bnb.diagrams.states import (
    ENTRIES,
    FLOOR,
    FLOOR_BEFORE,
    MASK,
    REST,
    SHIFT,
    SOFT_ROW,
    STRIDE,
    WORD,
    Transitions,
)
from native_bnb.kernels.corners import lanes_of
from native_bnb.kernels.directions import INFINITE, LANES
from native_bnb.kernels.jit import inlined, kernel, lean_kernel
from native_bnb.kernels.simd import load, minimum, plus, splat, store

_GOLDEN = -0x61C8864680B583EB  # 2^64 over the golden ratio, for hashing


class Arcs(NamedTuple):
    """Those of one variable, grouped by their node on one side. A move is a value with its costs."""

    starts: Array  # (nodes + 1,)
    ends: Array  # (arcs,) the node on the other side
    moves: Array  # (arcs,)
    values: Array  # (moves,)
    costs: Array  # (moves, m)


def values_from(arcs: Arcs, node: int) -> list[int]:
    return list(arcs.values[arcs.moves[arcs.starts[node] : arcs.starts[node + 1]]].tolist())


@kernel
def next_layer(
    rules: Transitions, layer: int, states: Array, is_contextual: bool, most_nodes: int, stop: Array
) -> tuple[Array, Arcs]:
    """The states after one more variable, and the arcs to them. It ends at a stop or one node too many."""
    size, m = rules.firsts[layer + 1] - rules.firsts[layer], rules.row_costs.shape[2]
    room, shift = min(len(states) * size, most_nodes + size), 62
    while 1 << (64 - shift) < 2 * room:
        shift -= 1
    after, slots = np.empty((room + 1, states.shape[1]), np.int64), np.zeros(1 << (64 - shift), np.int32)
    starts, ends = np.zeros(len(states) + 1, np.int32), np.empty(len(states) * size, np.int32)
    moves, values = np.empty(len(ends), np.int32), np.empty(len(ends) if is_contextual else size, np.int32)
    costs, nodes, arcs = np.empty((len(values), m), np.int64), 0, 0
    for node in range(len(states)):
        if nodes > most_nodes or stop[0]:
            break
        for value in range(size):
            move = arcs if is_contextual else value
            if _transition(rules, layer, value, states[node], after[nodes], costs[move]):
                ends[arcs], moves[arcs], values[move] = _node_of(after, nodes, slots, shift), move, value
                nodes, arcs = max(nodes, ends[arcs] + 1), arcs + 1
        starts[node + 1] = arcs
    used = arcs if is_contextual else size
    return after[:nodes], Arcs(starts, ends[:arcs], moves[:arcs], values[:used], costs[:used])


@inlined
def _transition(rules: Transitions, layer: int, value: int, state: Array, after: Array, costs: Array) -> bool:
    """Fills in the next state and the costs, unless the value is ruled out."""
    choice = rules.firsts[layer] + value
    for word in range(len(state)):
        if state[word] & rules.tests[choice, word]:
            return False
        after[word] = state[word] & rules.keeps[layer, word] | rules.sets[choice, word]
    for step in range(rules.need_starts[layer], rules.need_starts[layer + 1]):
        row = rules.needs[step]
        if row[SOFT_ROW] < 0 and _need_after(rules, row, value, state) > row[REST]:
            return False
    for h in range(len(costs)):
        costs[h] = 0
    for step in range(rules.need_starts[layer], rules.need_starts[layer + 1]):
        _meet_need(rules, rules.needs[step], value, state, after, costs)
    for table in range(rules.table_starts[layer], rules.table_starts[layer + 1]):
        cell = rules.tables[table, 0] + value * (rules.tables[table, 3] > 0)
        for read in range(rules.tables[table, 1], rules.tables[table, 2]):
            cell += _field(rules.reads[read], state) * rules.reads[read, STRIDE]
        for h in range(len(costs)):
            costs[h] += rules.cells[cell, h]
        if rules.cells[cell, len(costs)]:
            return False
    return True


@inlined
def _field(place: Array, state: Array) -> int:
    return int(state[place[WORD]] >> place[SHIFT] & place[MASK])


@inlined
def _need_after(rules: Transitions, row: Array, value: int, state: Array) -> int:
    return int(max(0, _field(row, state) + row[FLOOR_BEFORE] - rules.entries[row[ENTRIES] + value]))


@inlined
def _meet_need(rules: Transitions, row: Array, value: int, state: Array, after: Array, costs: Array) -> None:
    need = _need_after(rules, row, value, state)
    if row[SOFT_ROW] >= 0 and _field(row, state) + row[FLOOR_BEFORE] > 0 and not 0 < need <= row[REST]:
        for h in range(len(costs)):
            costs[h] += rules.row_costs[row[SOFT_ROW], int(need > 0), h]
        need = 0
    after[row[WORD]] |= (need - row[FLOOR]) << row[SHIFT]


@inlined
def _node_of(states: Array, candidate: int, slots: Array, shift: int) -> int:
    """The first node with the candidate's state. `slots` is a hash table of nodes, counted from 1."""
    digest = 0
    for word in range(states.shape[1]):
        digest = (digest ^ digest >> 29 ^ states[candidate, word]) * _GOLDEN
    slot = digest >> shift & len(slots) - 1
    while slots[slot]:
        is_same = True
        for word in range(states.shape[1]):
            is_same &= states[slots[slot] - 1, word] == states[candidate, word]
        if is_same:
            return int(slots[slot] - 1)
        slot = slot + 1 & len(slots) - 1
    slots[slot] = candidate + 1
    return candidate


@kernel
def reversed_arcs(arcs: Arcs, nodes: int) -> Arcs:
    """The same arcs, grouped by their other side, which has this many nodes."""
    starts, ends, moves = np.zeros(nodes + 2, np.int32), np.empty_like(arcs.ends), np.empty_like(arcs.moves)
    for end in arcs.ends:
        starts[end + 2] += 1
    for node in range(nodes):
        starts[node + 2] += starts[node + 1]
    for node in range(len(arcs.starts) - 1):
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            place = starts[arcs.ends[arc] + 1]
            ends[place], moves[place], starts[arcs.ends[arc] + 1] = node, arcs.moves[arc], place + 1
    return Arcs(starts[:-1], ends, moves, arcs.values, arcs.costs)


@lean_kernel
def fill_distances(arcs: Arcs, shifts: Array, weights: Array, beyond: Array, distances: Array) -> None:
    """Each node's shortest way to an end in every lane, given those of the nodes that its arcs lead to."""
    for node in range(len(arcs.starts) - 1):
        best = splat(INFINITE)
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            lanes = lanes_of(arcs.costs[arcs.moves[arc]], shifts, weights)
            best = minimum(best, plus(lanes, load(beyond, arcs.ends[arc] * LANES)))
        store(distances, node * LANES, best)
