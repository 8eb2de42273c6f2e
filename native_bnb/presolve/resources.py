"""Long hard sums as resources: costs with a capacity beside tables, or uses that a search puts a price on."""

from dataclasses import replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables
from native_bnb.core.tuning import Tuning
from native_bnb.presolve.rewriting import (
    log_cells,
    merged,
    pair_cells,
    with_distinct_tabulated,
    with_rows_tabulated,
)

Resource = tuple[list[tuple[int, Array]], int]  # what each variable's values use, and the capacity

_MOST_RESOURCES = 4
_MOST_AXES = 16
_MOST_NEW_CELLS = 2**21
_MOST_PRICED_OBJECTIVES = 3
_MOST_PRICING = 2**20  # values times the square of the rows


def resource_rows(problem: Problem, row_bits: float, tuning: Tuning) -> Array | None:
    """Which rows must be resources if no table may have more bits than these; None if too many must."""
    bits = log_cells(problem.rows.terms)
    for most_bits in (tuning.small_row_bits, row_bits):
        is_resource = problem.rows.hard & (bits > most_bits)
        if is_resource.sum() <= _MOST_RESOURCES and bits[~is_resource].max(initial=0) <= row_bits:
            count = sum(
                len(resources_of_row(row)) for row in problem.rows.take(np.flatnonzero(is_resource)).each()
            )
            if not count or (count <= _MOST_RESOURCES and problem.m + count <= _MOST_AXES):
                return np.asarray(is_resource)
    return None


def rows_to_price(problem: Problem, tuning: Tuning) -> Array:
    """Those that the search relaxes. It soon sees all of a short row or a small problem."""
    rows = np.flatnonzero(problem.rows.hard & (log_cells(problem.rows.terms) > tuning.priced_row_bits))
    pays = (
        problem.log_assignments > tuning.bits_worth_prices
        and problem.n * problem.sizes.max() * len(rows) ** 2 <= _MOST_PRICING
    )
    return rows if pays else rows[:0]


def suits_prices(problem: Problem, tuning: Tuning) -> bool:
    """Several rows with many sums multiply any states or sets, and prices see costs of single variables."""
    rows = problem.rows.take(rows_to_price(problem, tuning))
    if problem.m > _MOST_PRICED_OBJECTIVES or problem.distinct.size or rows.terms.size < 2:
        return False
    is_weighted = np.maximum.reduceat(rows.terms.entries, rows.terms.offsets[rows.terms.starts[:-1]]) > 1
    return is_weighted.sum() > 1 and not any(g.costs.any() for g in problem.tables if len(g.shape) > 1)


def has_room_for_tables(problem: Problem, is_resource: Array, memory: int) -> bool:
    cells = pair_cells(problem.distinct).sum() + (2 ** log_cells(problem.rows.terms)[~is_resource]).sum()
    return bool(cells <= _MOST_NEW_CELLS and cells * 32 * problem.m <= max(memory, 2**20))


def with_tables_only(problem: Problem, is_resource: Array, budget: Budget) -> tuple[Problem, Array]:
    """The problem with one more cost for each resource, and their capacities."""
    Feature.CONSTRAINTS.require(problem)
    rest = with_distinct_tabulated(with_rows_tabulated(problem, ~is_resource, budget), budget)
    resources = [resource for row in rest.rows.each() for resource in resources_of_row(row)]
    return _carrying(rest, resources), np.array([capacity for _, capacity in resources], np.int64)


def resources_of_row(row: Row) -> list[Resource]:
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
