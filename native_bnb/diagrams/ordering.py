"""An order of the variables that keeps few constraints open at once, and so few states."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Rows, Terms, starts_of
from native_bnb.kernels.jit import allocating, inlined, kernel
from native_bnb.presolve.graph import graph_of

_EFFORT = 2_000_000  # steps of the greedy rule, over all trials: a few milliseconds
_MOST_TRIALS, _STATES_PER_STEP = 200, 16


class Hypergraph(NamedTuple):
    """An edge is open from its owner, or else its first member, to its last. It then takes up state."""

    starts: Array  # (edges + 1,) into `members`
    members: Array
    owners: Array  # (edges,) -1 for none
    bits: Array  # (edges,) the most that each takes
    labels: Array  # (edges,) how many an all-different gives out; 0 for other edges
    edge_starts: Array  # (n + 1,) into `edges`
    edges: Array
    value_bits: Array  # (n,)


def hypergraph_of(problem: Problem, budget: Budget) -> Hypergraph:
    """Rows and all-different groups, and for tables each variable with its neighbours."""
    terms, distinct, value_bits = problem.rows.terms, problem.distinct, np.log2(problem.sizes)
    graph = {variable: others for variable, others in graph_of(problem, budget).items() if others}
    stars = [[variable, *others] for variable, others in graph.items()]
    lengths = np.concatenate(
        [np.diff(terms.starts), np.diff(distinct.starts), np.array(list(map(len, stars)), int)]
    )
    members = np.concatenate([terms.variables, distinct.variables, *stars])
    owners = np.array([-1] * (terms.size + distinct.size) + list(graph), np.int64)
    labels = np.zeros(len(lengths), np.int64)
    labels[terms.size : terms.size + distinct.size] = counts = _label_counts(distinct)
    subsets = np.minimum(counts // 2, np.diff(distinct.starts))
    distinct_bits = [math.log2(math.comb(*pair)) for pair in zip(counts, subsets, strict=True)]
    bits = np.concatenate([_row_bits(problem.rows), distinct_bits, value_bits[list(graph)]])
    edges = np.repeat(np.arange(len(lengths)), lengths)[np.argsort(members, kind="stable")]
    edge_starts = starts_of(np.bincount(members, minlength=problem.n))
    return Hypergraph(starts_of(lengths), members, owners, bits, labels, edge_starts, edges, value_bits)


def _row_bits(rows: Rows) -> Array:
    """Sums that are sure to meet a bound, or to miss it, are all alike."""
    most = rows.most
    below, above = (
        np.minimum(rows.lower, most - rows.lower + 1),
        np.minimum(rows.upper + 1, most - rows.upper),
    )
    return np.asarray(np.log2(np.maximum(below, above).clip(0) + 1.0))


def _label_counts(distinct: Terms) -> Array:
    bounds = distinct.offsets[distinct.starts].tolist()
    return np.array([len(np.unique(distinct.entries[a:b])) for a, b in pairwise(bounds)], np.int64)


def narrow_order(graph: Hypergraph, budget: Budget) -> Array:
    """The best of the model's own order and of some greedy ones."""
    n, lengths = len(graph.value_bits), np.diff(graph.starts)
    effort = n * n + int(lengths @ lengths)
    budget.spend(1e-3 + 1e-9 * effort)
    trials = min(_MOST_TRIALS, 2 * n, 2 + _EFFORT // effort)
    return best_greedy_order(graph, trials, effort, budget.flag)


@kernel
def best_greedy_order(graph: Hypergraph, trials: int, effort: int, stop: Array) -> Array:
    """It ends early once the trials, at this effort each, cost more than a better order could save."""
    n = len(graph.value_bits)
    best, order = np.arange(n), np.arange(n)
    fewest = _states(layer_bits(graph, best))
    for trial in range(trials):
        if stop[0] or (trial > 1 and _STATES_PER_STEP * trial * effort > fewest):
            break
        # Where the last order ended is a far end of the graph, and so a good place to start.
        _fill_greedily(graph, order, order[-1] if trial % 2 else trial * 7919 % n, 0.5 + trial % 5 / 4)
        # Greed ends abruptly. An abrupt start has fewer states than estimated, so the reverse wins a tie.
        for candidate in (order[::-1].copy(), order.copy()):
            states = _states(layer_bits(graph, candidate))
            if states < 0.9 * fewest:
                best, fewest = candidate, states
    return best


@inlined
def _states(bits: Array) -> float:
    total = 0.0
    for layer in bits:
        total += 2.0 ** min(layer, 900.0)
    return total


@kernel
def layer_bits(graph: Hypergraph, order: Array) -> Array:
    """After each variable, about the base-2 logarithm of the most states that there can be."""
    left, placed_bits = np.empty(len(graph.bits), np.int64), np.zeros(len(graph.bits))
    for edge in range(len(left)):
        left[edge] = graph.starts[edge + 1] - graph.starts[edge]
    result, total, assigned = np.empty(len(order)), 0.0, 0.0
    for layer, variable in enumerate(order):
        for edge in graph.edges[graph.edge_starts[variable] : graph.edge_starts[variable + 1]]:
            total -= _open_bits(graph, edge, placed_bits[edge], left[edge])
            placed_bits[edge] += graph.value_bits[variable] * _opens(graph, edge, variable)
            left[edge] -= 1
            total += _open_bits(graph, edge, placed_bits[edge], left[edge]) * (left[edge] > 0)
        assigned += graph.value_bits[variable]
        result[layer] = min(total, assigned)
    return result


@inlined
def _open_bits(graph: Hypergraph, edge: int, placed_bits: float, left: int) -> float:
    labels, placed = graph.labels[edge], graph.starts[edge + 1] - graph.starts[edge] - left
    bits: float = min(placed_bits, graph.bits[edge])
    if 0 < placed <= labels:
        subsets = math.lgamma(labels + 1.0) - math.lgamma(placed + 1.0) - math.lgamma(labels - placed + 1.0)
        return min(bits, subsets / math.log(2))
    return bits


@inlined
def _opens(graph: Hypergraph, edge: int, variable: int) -> bool:
    return bool(graph.owners[edge] < 0 or graph.owners[edge] == variable)


@allocating
def _fill_greedily(graph: Hypergraph, order: Array, variable: int, eagerness: float) -> None:
    """Each next variable opens least, less its share in closing the edges that are open."""
    prices, is_open = np.zeros(len(order)), np.zeros(len(graph.bits), np.bool_)
    left = np.empty(len(graph.bits), np.int64)
    for edge in range(len(left)):
        left[edge] = graph.starts[edge + 1] - graph.starts[edge]
        _charge(graph, edge, False, left[edge], eagerness, 1, prices)
    for layer in range(len(order)):
        order[layer], prices[variable] = variable, np.inf
        for edge in graph.edges[graph.edge_starts[variable] : graph.edge_starts[variable + 1]]:
            _charge(graph, edge, is_open[edge], left[edge], eagerness, -1, prices)
            is_open[edge], left[edge] = is_open[edge] or _opens(graph, edge, variable), left[edge] - 1
            _charge(graph, edge, is_open[edge], left[edge], eagerness, 1, prices)
        for other in range(len(prices)):
            if prices[other] < prices[variable]:
                variable = other


@inlined
def _charge(
    graph: Hypergraph, edge: int, is_open: bool, left: int, eagerness: float, sign: int, prices: Array
) -> None:
    share = -1.0 if left == 1 else -eagerness / max(left, 1)
    for member in graph.members[graph.starts[edge] : graph.starts[edge + 1]]:
        price = share if is_open else 1.0 * (left > 1 and _opens(graph, edge, member))
        prices[member] += sign * price * graph.bits[edge]
