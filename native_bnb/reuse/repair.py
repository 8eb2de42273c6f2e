"""Makes earlier assignments fit a changed problem, as far as changing one variable at a time can."""

from dataclasses import replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Row, Rows, Tables, Terms
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart, warm_start_seconds

UNSET = -1
_MOST_TRIED = 64  # values per variable
_MOST_SECONDS = 2.0
_MOST_KEPT = 4  # guesses that are still infeasible, for the methods to mend


def with_repaired_guesses(problem: Problem, start: WarmStart, budget: Budget) -> WarmStart:
    """Repair may take a tenth of a time limit. Without one, a session's last search sizes the sample."""
    if not len(start.guesses):
        values = start.solutions.values.astype(problem.value_type, copy=False)
        return replace(start, solutions=start.solutions._replace(values=values))
    most = problem.evaluations_in(warm_start_seconds(budget, start.reusable, 0.1) / 2)
    guesses = start.guesses[:: 1 + len(start.guesses) // most]
    values = repaired(problem, guesses, budget, min(budget.remaining / 10, _MOST_SECONDS))
    costs, feasible = problem.evaluate(values)
    solutions = Solutions(costs, values).take(feasible).joined(start.solutions)
    return replace(start, solutions=solutions, guesses=values[~feasible][:_MOST_KEPT])


def repaired(problem: Problem, rows: Array, budget: Budget, seconds: float) -> Array:
    """Gives each UNSET variable its cheapest value, then mends violated constraints, for up to `seconds`."""
    is_unset = rows == UNSET
    is_over = budget.turn(seconds)
    values = np.where(is_unset, 0, rows).astype(problem.value_type)
    for variable in np.flatnonzero(is_unset.any(axis=0)).tolist():
        if not is_over():
            _choose_values(problem, values, np.flatnonzero(is_unset[:, variable]), variable, budget)
    broken = np.flatnonzero(problem.violations(values)[1] if problem.has_hard_constraints else [])
    for variable in range(problem.n) if len(broken) else ():
        if not is_over():
            _choose_values(problem, values, broken, variable, budget, only_if_violated=True)
    return values


def _choose_values(
    problem: Problem,
    values: Array,
    rows: Array,
    variable: int,
    budget: Budget,
    *,
    only_if_violated: bool = False,
) -> None:
    local = _around(problem, variable)
    scale = 1 / (problem.m * (problem.ranges + 1.0))
    budget.spend(5e-5 + 1e-8 * problem.lookups + 1e-9 * len(rows) * problem.n)
    if only_if_violated:
        rows = rows[local.violations(values[rows])[1] > 0]
    trial = values[rows]
    prices = []
    for value in range(min(problem.sizes[variable], _MOST_TRIED) if len(rows) else 0):
        if budget.is_stopped:
            return
        trial[:, variable] = value
        costs, violations = local.violations(trial)
        budget.spend(5e-5 + len(rows) / local.evaluations_in(1))
        prices.append(violations + costs @ scale)  # the costs count for less than one violation
    if prices:
        values[rows, variable] = np.argmin(prices, axis=0)


def _around(problem: Problem, variable: int) -> Problem:
    """The problem with only the constraints on one variable."""

    def groups_with_it(terms: Terms) -> list[int]:
        return list(np.searchsorted(terms.starts, np.flatnonzero(terms.variables == variable), "right") - 1)

    masks = [(group.scopes == variable).any(axis=1) for group in problem.tables]
    tables = [
        Tables(*(part[mask] for part in g))
        for g, mask in zip(problem.tables, masks, strict=True)
        if mask.any()
    ]
    terms, *columns = problem.rows
    rows = [Row(terms.group(k), *(column[k] for column in columns)) for k in groups_with_it(terms)]
    distinct = [problem.distinct.group(k) for k in groups_with_it(problem.distinct)]
    gauges = tuple(gauge for gauge in problem.gauges if gauge.is_hard and variable in gauge.meter.variables)
    return Problem(problem.sizes, tuple(tables), Rows.of(rows, problem.m), Terms.of(distinct), gauges=gauges)
