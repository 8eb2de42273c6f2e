"""Tables of lanes in flat arrays, and the state in which costs move between them and their variables.

A row holds `period` lanes for each value of one variable, so a vector covers several values if lanes are few.
An *arc* is a table as one of its variables sees it. The arc's *message* is a row of what has moved from the
table to that variable, so a cell now costs its own lanes less the messages of its values.
"""

from typing import NamedTuple

import numpy as np

from native_bnb.consistency.scalarising import SATURATED
from native_bnb.core.problem import Array, starts_of
from native_bnb.kernels import evaluation
from native_bnb.kernels.directions import INFINITE, LANES, aligned_lanes
from native_bnb.kernels.jit import inlined

REMOVED, FORBIDDEN = INFINITE, INFINITE - 1  # a value that is gone; a cell, or a value that has yet to go

# Columns of an arc: where its message and its rows of cells begin, its partners, the most that may move,
# its table, and its variable's stride there.
MESSAGE, CELLS, START, END, MOST, TABLE, OWN_STRIDE = range(7)
# Columns of a partner, which is another variable of the arc's table. The first is its MESSAGE.
VARIABLE, STRIDE, ARC = 1, 2, 3


class Network(NamedTuple):
    period: int
    firsts: Array  # (n + 1,) where each variable's values begin in arrays over all values
    blocks: Array  # (n + 1,) where each variable's costs begin in `State.rows`; its messages follow
    spans: Array  # (n,) the length of each of those rows, in whole vectors
    arc_starts: Array  # (n + 1,)
    arcs: Array  # (arcs, 7)
    partners: Array  # (partners, 4)
    cells: Array  # each table once per arc, with that arc's variable last
    unary: Array  # `State.rows` before anything has moved
    charged: Array  # in the place of each message: 1 where the table has any cost with the value
    crowds: Array  # (n,) the most tables that charge one value


class State(NamedTuple):
    """One thread's subproblem. Every assignment in it costs at least `bound` plus its values' costs."""

    rows: Array
    bound: Array  # (LANES,) repeating
    values: Array  # (all values,) each variable's, with those that remain first
    places: Array  # (all values,) the inverse
    counts: Array  # (n,) of the values that remain
    is_settled: Array  # (n,) whether it has one value, and its tables have passed on their costs
    corner: Array  # (1,) the first that the bound can reach
    direction: Array  # (1,) of the last sweep: 1 or -1


@inlined
def arcs_of(network: Network, variable: int) -> range:
    return range(network.arc_starts[variable], network.arc_starts[variable + 1])


def skeleton_of(tables: evaluation.Network, period: int) -> Network:
    """A network without its last four arrays, which depend on the directions."""
    sizes, arities = np.diff(tables.firsts), np.diff(tables.scope_starts)
    owners = np.repeat(np.arange(len(arities)), arities)
    entries = np.flatnonzero(arities[owners] > 1)
    entries = entries[np.argsort(tables.scopes[entries, 0], kind="stable")]  # of the scopes, one for each arc
    (variables, strides), owners = tables.scopes[entries].T, owners[entries]
    degrees, spans = np.bincount(variables, minlength=len(sizes)), -(-sizes * period // LANES) * LANES
    arc_starts, blocks, numbers = (
        starts_of(degrees),
        starts_of((1 + degrees) * spans),
        np.arange(len(entries)),
    )
    messages = blocks[variables] + (1 + numbers - arc_starts[variables]) * spans[variables]
    cells, counts = starts_of(np.diff(tables.table_starts)[owners] * period), arities[owners] - 1
    starts, arc_of_entry = starts_of(counts), np.zeros(len(tables.scopes), np.int64)
    arcs = [messages, cells[:-1], starts[:-1], starts[1:], SATURATED // counts, owners, strides]
    arc_of_entry[entries], own = numbers, np.repeat(numbers, counts)
    others = tables.scope_starts[owners[own]] + np.arange(len(own)) - starts[own]
    is_later = others >= entries[own]
    theirs = arc_of_entry[others + is_later]
    turned_strides = strides[theirs] * np.where(is_later, sizes[variables[own]], 1) * period
    partners = np.column_stack([messages[theirs], variables[theirs], turned_strides, theirs])
    nothing = np.zeros(0, np.int32)
    return Network(
        period, tables.firsts, blocks, spans, arc_starts, np.column_stack(arcs), partners, *[nothing] * 4
    )


def new_state(network: Network) -> State:
    """With all values, and no costs yet."""
    sizes = np.diff(network.firsts).astype(np.int32)
    values = (np.arange(network.firsts[-1]) - np.repeat(network.firsts[:-1], sizes)).astype(np.int32)
    flags = np.zeros(len(sizes), np.bool_), np.zeros(1, np.int64), np.full(1, -1, np.int64)
    return State(
        aligned_lanes(network.blocks[-1]), aligned_lanes(LANES), values, values.copy(), sizes, *flags
    )


def copy_of(state: State) -> State:
    rows, bound = aligned_lanes(len(state.rows)), aligned_lanes(LANES)
    rows[:], bound[:] = state.rows, state.bound
    return State(rows, bound, *(array.copy() for array in state[2:]))


def row_lanes(tables: evaluation.Network, period: int) -> int:
    """At least the length of `State.rows`."""
    spans = -(-np.diff(tables.firsts) * period // LANES) * LANES
    return int(spans.sum() + spans[tables.scopes[:, 0]].sum())


def cell_lanes(tables: evaluation.Network, period: int) -> int:
    """The length of `Network.cells`, whose last row is read as a whole vector."""
    arities = np.diff(tables.scope_starts)
    return int(np.diff(tables.table_starts) @ (arities * (arities > 1))) * period + LANES
