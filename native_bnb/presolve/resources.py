"""Turns every constraint into tables: short ones as they are, and long sums as costs with a capacity."""

from dataclasses import replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables
from native_bnb.presolve.rewriting import log_cells, merged, with_distinct_tabulated, with_rows_tabulated

Resource = tuple[list[tuple[int, Array]], int]  # what each variable's values use, and the capacity

_MOST_RESOURCES, _MOST_AXES = 4, 16
_SMALL_ROW_BITS = 6
_MOST_NEW_CELLS = 2**21


def resource_rows(problem: Problem, row_bits: float, distinct_bits: float) -> Array | None:
    """Which rows must be resources if no table may have more bits than these; None if too many must."""
    bits = log_cells(problem.rows.terms)
    if log_cells(problem.distinct).max(initial=0) > distinct_bits:
        return None
    for most_bits in (_SMALL_ROW_BITS, row_bits):
        is_resource = problem.rows.hard & (bits > most_bits)
        if is_resource.sum() <= _MOST_RESOURCES and bits[~is_resource].max(initial=0) <= row_bits:
            count = sum(
                len(_resources_of(row)) for row in problem.rows.take(np.flatnonzero(is_resource)).each()
            )
            if not count or (count <= _MOST_RESOURCES and problem.m + count <= _MOST_AXES):
                return np.asarray(is_resource)
    return None


def has_room_for_tables(problem: Problem, is_resource: Array, memory: int) -> bool:
    with_labels = 1 + np.diff(problem.distinct.starts) / 4 / problem.m
    cells = (
        2 ** log_cells(problem.distinct) @ with_labels
        + (2 ** log_cells(problem.rows.terms)[~is_resource]).sum()
    )
    return bool(cells <= _MOST_NEW_CELLS and cells * 32 * problem.m <= max(memory, 2**20))


def with_tables_only(problem: Problem, is_resource: Array, budget: Budget) -> tuple[Problem, Array]:
    """The problem with one more cost for each resource, and their capacities."""
    rest = with_distinct_tabulated(with_rows_tabulated(problem, ~is_resource, budget), budget)
    resources = [resource for row in rest.rows.each() for resource in _resources_of(row)]
    return _carrying(rest, resources), np.array([capacity for _, capacity in resources], np.int64)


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
