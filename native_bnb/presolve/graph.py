"""The constraint graph: its components, and orders in which to eliminate its variables."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.meters import least_connected
from native_bnb.core.problem import Array, Problem

Graph = dict[int, set[int]]
_MOST_FOR_SLOW_ORDERS = 3000  # variables
MOST_CENTRED_VALUES = 8
_MOST_CENTRED_BITS, _CENTRED_DENSITY = 100, 0.22  # of assignments, and as a share of all pairs


def graph_of(problem: Problem, budget: Budget) -> Graph:
    """Joins the variables that share a table. Those with one value are as good as absent."""
    graph: Graph = {variable: set() for variable in np.flatnonzero(problem.sizes > 1).tolist()}
    for group in problem.tables:
        axes = [axis for axis, size in enumerate(group.shape) if size > 1]
        for scope in budget.polling(group.scopes[:, axes].tolist()) if len(axes) > 1 else ():
            for variable in scope:
                graph[variable].update(scope)
    for variable, neighbours in graph.items():
        neighbours.discard(variable)
    return graph


def _pair_keys(problem: Problem) -> Array:
    """A number for each pair of variables in each table."""
    keys = [
        np.minimum(a, b) * problem.n + np.maximum(a, b)
        for group in problem.tables
        for a, b in itertools.combinations(group.scopes.T, 2)
    ]
    return np.concatenate([np.zeros(0, np.int64), *keys])


def density(problem: Problem) -> float:
    """The share of all pairs of variables that have a table in common."""
    keys = np.sort(_pair_keys(problem))
    return (len(keys) - int(np.count_nonzero(keys[1:] == keys[:-1]))) / max(1, math.comb(problem.n, 2))


def suits_centring(problem: Problem) -> bool:
    """Whether it is a dense graph of small, soft pairs, whose costs need moving only once, at the root."""
    if problem.sizes.max() > MOST_CENTRED_VALUES or problem.rows.terms.size or problem.distinct.size:
        return False
    links = [group for group in problem.tables if len(group.shape) > 1]
    are_soft_pairs = not any(len(group.shape) > 2 or group.forbidden.any() for group in links)
    return (
        are_soft_pairs
        and problem.log_assignments <= _MOST_CENTRED_BITS
        and density(problem) > _CENTRED_DENSITY
    )


def is_within(problem: Problem, other: Problem) -> bool:
    """Whether no domain is larger and no pair newly shares a table, so that every order still fits."""
    if problem.n != other.n or (problem.sizes > other.sizes).any():
        return False
    keys, others = _pair_keys(problem), _pair_keys(other)
    return np.array_equal(keys, others) or bool(np.isin(keys, others).all())


def without(graph: Graph, variables: Iterable[int]) -> Graph:
    gone = set(variables)
    return {variable: neighbours - gone for variable, neighbours in graph.items() if variable not in gone}


def component_labels(problem: Problem) -> Array:
    """For each variable, the least variable that constraints of any kind connect it to."""
    pairs = [np.zeros((2, 0), np.int64)]
    pairs += [
        group.scopes.T[axis : axis + 2] for group in problem.tables for axis in range(len(group.shape) - 1)
    ]
    for terms in (problem.rows.terms, problem.distinct):
        pairs.append(
            np.stack([terms.variables, np.repeat(terms.variables[terms.starts[:-1]], np.diff(terms.starts))])
        )
    return least_connected(np.concatenate(pairs, axis=1), problem.n)


class Order(NamedTuple):
    variables: list[int]  # the first is eliminated first
    scopes: list[set[int]]  # each one's neighbours at that time
    cells: list[int]  # the size of the table over each one and its scope


def greedy_orders(graph: Graph, sizes: list[int], most_cells: float, budget: Budget) -> Iterator[Order]:
    """Orders by several rules. One that meets a table of more than `most_cells` ends there."""
    eliminate = partial(_eliminate, graph, sizes, most_cells, budget)
    yield eliminate(_by_priority(_degree))
    if len(graph) <= _MOST_FOR_SLOW_ORDERS and sum(map(len, graph.values())) >= 2 * len(graph):
        yield eliminate(_by_priority(_fill))
        yield eliminate(list)
        yield eliminate(_breadth_first)
        yield eliminate(_narrowest_front)


def order_like(
    graph: Graph, sizes: list[int], most_cells: float, budget: Budget, earlier: list[int]
) -> Order:
    """Variables that are not among the earlier ones go first."""
    kept = dict.fromkeys(variable for variable in earlier if variable in graph)
    return _eliminate(graph, sizes, most_cells, budget, lambda g: [*sorted(g.keys() - kept.keys()), *kept])


def balanced_order(graph: Graph, sizes: list[int], most_cells: float, budget: Budget) -> Order:
    """Contracts paths as well as leaves, so that each variable of a tree is behind few others."""
    return _eliminate(graph, sizes, most_cells, budget, _lightest_first)


def _eliminate(
    graph: Graph,
    sizes: list[int],
    most_cells: float,
    budget: Budget,
    choose: Callable[[Graph], Iterable[int]],
) -> Order:
    graph = {variable: set(neighbours) for variable, neighbours in budget.polling(graph.items())}
    order = Order([], [], [])
    for variable in budget.polling(choose(graph)):
        scope = graph.pop(variable)
        order.variables.append(variable)
        order.scopes.append(scope)
        order.cells.append(sizes[variable] * math.prod([sizes[other] for other in scope]))
        if order.cells[-1] > most_cells:
            break
        for other in scope:
            graph[other] |= scope
            graph[other] -= {variable, other}
    return order


def _degree(graph: Graph, variable: int) -> int:
    return len(graph[variable])


def _fill(graph: Graph, variable: int) -> int:
    neighbours = graph[variable]
    if len(neighbours) > 40:
        return len(neighbours) ** 2
    return sum(len(neighbours - graph[other]) for other in neighbours) - len(neighbours)


def _by_priority(priority: Callable[[Graph, int], int]) -> Callable[[Graph], Iterator[int]]:
    def choose(graph: Graph) -> Iterator[int]:
        """Among equals the longest waiting goes first, which peels a tree evenly from all its leaves."""
        current = {variable: priority(graph, variable) for variable in graph}
        heap = [(value, 0, variable) for variable, value in current.items()]
        heapq.heapify(heap)
        while graph:
            value, _, variable = heapq.heappop(heap)
            if variable in graph and value == current[variable]:
                neighbours = graph[variable]
                yield variable
                for other in neighbours:
                    current[other] = priority(graph, other)
                    heapq.heappush(heap, (current[other], len(current) - len(graph), other))

    return choose


def _lightest_first(graph: Graph) -> Iterator[int]:
    """Of the variables with at most two neighbours, the one with the fewest eliminated ones behind it."""
    behind: dict[int, dict[int, int]] = {variable: {} for variable in graph}  # counts, by the last eliminated

    def priority(variable: int) -> tuple[int, int, int, int]:
        degree = len(graph[variable])
        return max(degree, 2), sum(behind[variable].values()) if degree <= 2 else 0, degree, variable

    current = {variable: priority(variable) for variable in graph}
    heap = sorted(current.values())
    while graph:
        _, count, _, variable = entry = heapq.heappop(heap)
        if variable in graph and entry == current[variable]:
            neighbours = graph[variable]
            yield variable
            for other in neighbours:
                for absorbed in behind[variable]:
                    behind[other].pop(absorbed, None)
                behind[other][variable] = count + 1
                current[other] = priority(other)
                heapq.heappush(heap, current[other])


def _breadth_first(graph: Graph) -> list[int]:
    """Each component is swept from a variable at its far end."""

    def reached(start: int) -> list[int]:
        order, seen = [start], {start}
        for variable in order:
            order += sorted(graph[variable] - seen)
            seen |= graph[variable]
        return order

    done: dict[int, None] = {}
    for variable in graph:
        if variable not in done:
            done.update(dict.fromkeys(reached(reached(variable)[-1])))
    return list(done)


def _narrowest_front(graph: Graph) -> Iterator[int]:
    """Grows one eliminated region, always where its border grows least."""
    starts, border = iter(_breadth_first(graph)), set[int]()
    while graph:
        variable = (
            min(border, key=lambda v: len(graph[v])) if border else next(v for v in starts if v in graph)
        )
        border = graph[variable]
        yield variable
