"""Whether elimination suits a problem, and in which order, with which resources and which branching."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables
from native_bnb.presolve.graph import Graph, Order, graph_of, greedy_orders, without
from native_bnb.presolve.rewriting import log_cells, merged, with_distinct_tabulated, with_rows_tabulated

MOST_CELLS = 2**18  # in the table over one variable and its neighbours
_MOST_RESOURCES, _MOST_AXES = 4, 16
_SMALL_ROW_BITS, _LARGE_ROW_BITS = 6, 14
_MOST_BRANCHES = 256


class Outline(NamedTuple):
    """How to eliminate. The problem has tables only, with one more cost per resource."""

    problem: Problem
    capacities: Array  # (resources,)
    order: list[int]  # all but the fixed variables
    branching: list[int]  # variables to fix in every way, because the rest is too wide with them
    most_cells: int
    size: int = 0  # about the bytes that the steps take

    @property
    def log_work(self) -> float:
        return math.log2(self.most_cells * math.prod(self.problem.sizes[self.branching].tolist()))


def outline_for(problem: Problem, budget: Budget, *, may_branch: bool) -> Outline | None:
    """None if the problem is too wide."""
    if (converted := _with_tables_only(problem, budget)) is None:
        return None
    tables, capacities = converted
    graph, sizes, branching = graph_of(tables, budget), tables.sizes.tolist(), list[int]()
    while math.prod(sizes[variable] for variable in branching) <= (_MOST_BRANCHES if may_branch else 1):
        orders = list(greedy_orders(graph, sizes, MOST_CELLS, budget))
        if fitting := [order for order in orders if _fits(order, tables.m, budget.memory)]:
            best = min(fitting, key=lambda order: _estimated_work(order, tables.m))
            return Outline(
                tables,
                capacities,
                best.variables,
                branching,
                max(best.cells, default=1),
                _size(best, tables.m),
            )
        branching.append(_most_crowded(graph, orders))
        graph = without(graph, branching[-1:])
    return None


def _size(order: Order, m: int) -> int:
    """Each cell has costs, index maps, and lanes inside and outside."""
    return sum(order.cells) * max(256, 144 + 8 * m)


def _fits(order: Order, m: int, memory: int) -> bool:
    return max(order.cells, default=0) <= MOST_CELLS and _size(order, m) <= max(memory // 2, 2**16)


def _most_crowded(graph: Graph, orders: list[Order]) -> int:
    crowding = {variable: len(neighbours) for variable, neighbours in graph.items()}
    furthest = max(orders, key=lambda order: len(order.variables))
    for scope, cells in zip(furthest.scopes, furthest.cells, strict=True):
        for variable in scope:
            crowding[variable] += cells
    return max(crowding, key=crowding.__getitem__)


def _estimated_work(order: Order, m: int) -> float:
    """Sets grow with the variables behind them, and adding two costs far more than shifting one."""
    place = {variable: k for k, variable in enumerate(order.variables)}
    inputs: list[list[int]] = [[] for _ in order.variables]
    work, growth = 0.0, min(m - 1, 3) * 1.1
    for k, (scope, cells) in enumerate(zip(order.scopes, order.cells, strict=True)):
        behind = sorted(inputs[k], reverse=True)
        largest = (1 + sum(behind[:1])) ** growth
        work += cells * largest * (1 + sum((1 + count) ** growth for count in behind[1:]) / 4)
        if scope:
            inputs[min(place[variable] for variable in scope)].append(1 + sum(behind))
    return work


def _with_tables_only(problem: Problem, budget: Budget) -> tuple[Problem, Array] | None:
    bits, distinct_bits = log_cells(problem.rows.terms), log_cells(problem.distinct)
    if distinct_bits.max(initial=0) > math.log2(MOST_CELLS):
        return None
    distinct_cells = 2**distinct_bits @ (
        1 + np.diff(problem.distinct.starts) / 4 / problem.m
    )  # with the labels
    for most_bits in (_SMALL_ROW_BITS, _LARGE_ROW_BITS):
        is_resource = problem.rows.hard & (bits > most_bits)
        if is_resource.sum() > _MOST_RESOURCES or bits[~is_resource].max(initial=0) > _LARGE_ROW_BITS:
            continue
        new_cells = distinct_cells + (2 ** bits[~is_resource]).sum()
        if new_cells > 8 * MOST_CELLS or new_cells * 32 * problem.m > max(budget.memory, 2**20):
            return None
        rest = with_distinct_tabulated(with_rows_tabulated(problem, ~is_resource, budget), budget)
        resources = [resource for row in rest.rows.each() for resource in _resources_of(row)]
        if not resources or (len(resources) <= _MOST_RESOURCES and problem.m + len(resources) <= _MOST_AXES):
            return _carrying(rest, resources), np.array([capacity for _, capacity in resources], np.int64)
    return None


Resource = tuple[list[tuple[int, Array]], int]  # what each variable's values use, and the capacity


def _resources_of(row: Row) -> list[Resource]:
    """A lower bound limits what is left unused."""
    unused = [(variable, entries.max() - entries) for variable, entries in row.terms]
    most = sum(int(entries.max()) for _, entries in row.terms)
    return [(row.terms, row.upper)] * (row.upper < most) + [(unused, most - row.lower)] * (row.lower > 0)


def _carrying(problem: Problem, resources: list[Resource]) -> Problem:
    if not problem.rows.terms.size:
        return problem
    width = problem.m + len(resources)
    tables = list(problem.recombined(np.eye(problem.m, width, dtype=np.int64)).tables)
    for axis, (terms, _) in enumerate(resources, problem.m):
        for variable, entries in terms:
            costs = np.zeros((1, len(entries), width), np.int64)
            costs[0, :, axis] = entries
            tables.append(Tables(np.array([[variable]]), costs, np.zeros((1, len(entries)), np.bool_)))
    return replace(problem, tables=merged(tables), rows=Rows.of([], width))
