"""Russian-doll bounds (Verfaillie, Lemaitre and Schiex, 1996), for all lanes in one search.

Doll k is the least that the constraints lying wholly among variables k and later can cost. The dolls are
solved from the smallest up, each with the help of those inside it, and the search may use them meanwhile.
"""

import numpy as np

from native_bnb.directions import INFINITE, LANES, aligned_lanes
from native_bnb.kernels.jit import inlined, lean_kernel
from native_bnb.kernels.simd import Lanes, above, load, lowest_bit, plus, splat, store
from native_bnb.problem import Array
from native_bnb.search.layout import Layout, Schedule, State
from native_bnb.search.propagation import (
    open_values,
    propagate,
    take_cheapest_value,
    take_next_value,
    total_with_value,
)

_NOT_BEGUN = -1
_NEEDLESS_BITS = 6  # the first few levels have so few nodes that their dolls cost more than they save


class Dolls:
    def __init__(self, schedule: Schedule, guide: int) -> None:
        self._layout, self._state, self._guide = schedule.layout, schedule.new_state(unary=False), guide
        n = len(self._layout.sizes)
        self._best, self._optima = aligned_lanes(LANES), np.zeros((LANES, n), np.int64)
        self._top, self._depth = n - 1, _NOT_BEGUN
        self._budget = 1 + 8_000_000 * n // (1 + len(self._state.slots))
        bits = np.cumsum(np.log2(self._layout.sizes))
        self._last = int(np.searchsorted(bits, min(_NEEDLESS_BITS, bits[-1] / 4)))

    def advance(self) -> bool:
        """Works for a few milliseconds, and returns whether any doll is left."""
        place = self._top, self._depth, self._last
        self._top, self._depth = solve_dolls(
            self._layout, self._state, self._best, self._optima, self._guide, *place, self._budget
        )
        return self._top >= self._last


@lean_kernel
def solve_dolls(
    layout: Layout,
    state: State,
    best: Array,
    optima: Array,
    guide: int,
    top: int,
    depth: int,
    last: int,
    budget: int,
) -> tuple[int, int]:
    """Goes on with doll `top` from a live node at `depth`. Returns where it stopped.

    `best` holds the doll's best lanes so far, and `optima` the assignment behind each.
    """
    n, nodes, is_alive = len(layout.sizes), 0, True
    used = (1 << layout.width) - 1
    while top >= last and (nodes < budget or not is_alive):
        if depth == _NOT_BEGUN:
            nodes += _extend_optima(layout, state, best, optima, top)
            depth = top
        if not is_alive:
            depth = take_next_value(state, depth, top)
        elif depth == n:
            _improve(state, best, optima, top, used)
            is_alive = False
            continue
        else:
            open_values(layout, state, depth, top)
            take_cheapest_value(layout, state, depth, guide)
        if depth < top:
            _publish(layout, load(best, 0), top)
            top, depth, is_alive = top - 1, _NOT_BEGUN, True
            continue
        total = total_with_value(layout, state, depth)
        is_alive = _may_improve(layout, best, total, depth, used)
        if is_alive:
            is_alive = _may_improve(
                layout, best, propagate(layout, state, depth, total, top), depth + 1, used
            )
        depth, nodes = depth + 1, nodes + 1
    return top, depth


@inlined
def _may_improve(layout: Layout, best: Array, total: Lanes, depth: int, used: int) -> bool:
    return above(load(best, 0), plus(total, load(layout.dolls, depth * LANES))) & used != 0


@inlined
def _extend_optima(layout: Layout, state: State, best: Array, optima: Array, top: int) -> int:
    """Starts a doll from the optima of the one inside it, each with every value of the new variable."""
    n = len(layout.sizes)
    store(best, 0, splat(INFINITE))
    store(state.totals, top * LANES, splat(0))
    for lane in range(layout.width):
        for depth in range(top + 1, n):
            state.values[depth] = optima[lane, depth]
        for value in range(layout.sizes[top]):
            state.values[top] = value
            for depth in range(top, n):
                propagate(layout, state, depth, total_with_value(layout, state, depth), top)
            _improve(state, best, optima, top, (2 << lane) - 1)  # later lanes still need their optima
    return int(layout.width * layout.sizes[top] * (n - top))


@inlined
def _improve(state: State, best: Array, optima: Array, top: int, lanes: int) -> None:
    n = len(state.values)
    better = above(load(best, 0), load(state.totals, n * LANES)) & lanes
    while better:
        lane = lowest_bit(better)
        best[lane] = state.totals[n * LANES + lane]
        for depth in range(top, n):
            optima[lane, depth] = state.values[depth]
        better &= better - 1


@inlined
def _publish(layout: Layout, optimum: Lanes, top: int) -> None:
    """No table is negative, so a doll also bounds the larger ones until they are solved."""
    for depth in range(top + 1):
        store(layout.dolls, depth * LANES, optimum)
