"""The exact diagram of a problem: a layer per variable, a node per state, and a path per solution."""

import math

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem
from native_bnb.diagrams.layers import Arcs, next_layer
from native_bnb.diagrams.ordering import hypergraph_of, layer_bits, narrow_order
from native_bnb.diagrams.states import StateLayout, TooWide
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.directions import LANES
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.presolve.rewriting import renumbered

_HOPELESS_BITS = 70  # by the estimate, which can be far too high
_NODE_BYTES = 4 * LANES + 24  # its distances from one end, and where its arcs and labels begin


class Diagram:
    """Layer k holds the states before the variable `order[k]`. Raises `TooWide` as soon as that is likely."""

    def __init__(
        self, problem: Problem, order: Array, bits: Array, most_arcs: float, most_bytes: int, budget: Budget
    ) -> None:
        """`bits` is an estimate for each layer, by which the later ones are foreseen."""
        if bits.max() > _HOPELESS_BITS:
            raise TooWide
        self.order, self.layout = order, StateLayout(renumbered(problem, order), budget)
        self.states, self.outgoing = [np.zeros((1, self.layout.words), np.int64)], list[Arcs]()
        self.nodes = self.arcs = self.bytes = 0
        # So many layers, from each on, should be at least as wide.
        repeats = [int(np.count_nonzero(bits[k:] >= bits[k])) for k in range(len(bits))]
        for layer, size in budget.polling(enumerate(problem.sizes[order].tolist())):
            states, is_contextual = self.states[-1], self.layout.is_contextual[layer]
            arc_bytes = 16 + (8 * problem.m + 4) * is_contextual
            room = min(most_arcs - self.arcs, (most_bytes - self.bytes) / _NODE_BYTES) / repeats[layer]
            if len(states) * size * arc_bytes > most_bytes - self.bytes:
                raise TooWide
            after, arcs = next_layer(
                self.layout.transitions, layer, states, is_contextual, int(room), budget.flag
            )
            budget.spend(2e-5 + 4e-8 * len(arcs.ends))
            budget.check()
            self.nodes, self.arcs = self.nodes + len(after), self.arcs + len(arcs.ends)
            self.bytes += len(after) * (_NODE_BYTES + 8 * self.layout.words) + len(arcs.ends) * arc_bytes
            if len(after) > room or self.arcs > most_arcs or self.bytes > most_bytes:
                raise TooWide
            self.states.append(after.copy())
            self.outgoing.append(arcs)

    @property
    def is_infeasible(self) -> bool:
        return not len(self.states[-1])


def first_uses() -> Uses:
    problem, budget = tiny_problem()[0], Budget()
    graph, order = hypergraph_of(problem, budget), np.arange(2)
    yield lambda: layer_bits(graph, narrow_order(graph, budget))
    yield lambda: Diagram(problem, order, np.zeros(2), math.inf, budget.memory, budget)
