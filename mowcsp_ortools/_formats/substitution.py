"""Takes out the continuous variables that a linear program can do without."""

from fractions import Fraction
from typing import Any, NamedTuple

from mowcsp_ortools._files.source import MAX_CELLS
from mowcsp_ortools._foreign.linear_programs import Column, LinearProgram, LinearRow, scaled, shifted
from mowcsp_ortools._modelling.numbers import simplest
from native_bnb.core.budget import Budget

Uses = dict[str, dict[LinearRow, None]]  # the rows in which each continuous variable has a term


class Removal(NamedTuple):
    """A variable that went, with its only row as that was then. The row may hold some that went later."""

    name: Any
    column: Column
    row: LinearRow | None


def substituted(program: LinearProgram, budget: Budget) -> tuple[LinearProgram, list[Removal]]:
    """A program with the same costs for the variables that remain, and those that went.

    This is Gaussian elimination. An equation clears a variable from all other rows, which makes it that
    equation's slack. A slack then goes, and widens its row's bounds by its own.
    """
    program = program.copy(budget)
    objectives = program.objectives
    constraints = program.constraints
    columns = program.columns
    uses: Uses = {name: {} for name, c in columns.items() if not c.is_integer and c.lower < c.upper}
    for row in (*objectives, *constraints):
        for name in uses.keys() & row.terms.keys():
            if row.terms[name]:
                uses[name][row] = None
            else:
                del row.terms[name]
    removals = []
    work = 0
    for name in budget.polling(sorted(uses, key=lambda name: len(uses[name]))):
        equations = (row for row in uses[name] if row.is_equation)
        if equation := min(equations, key=lambda row: len(row.terms), default=None):
            work += len(equation.terms) * len(uses[name])
            program.source.check_size(work, MAX_CELLS // 4, "terms, without its continuous variables,")
            for row in [row for row in uses[name] if row is not equation]:
                _clear(name, row, equation, uses)
        rows = list(uses[name])
        if rows[1:] or any(row in objectives or row.lower > row.upper for row in rows):
            continue
        removals.append(Removal(name, columns.pop(name), rows[0].copy() if rows else None))
        for row in rows:
            _absorb(name, removals[-1].column, row)
    program.drop_free_rows()
    return program, removals


def _clear(name: str, row: LinearRow, equation: LinearRow, uses: Uses) -> None:
    factor = Fraction(row.terms[name]) / equation.terms[name]
    row.constant = simplest(row.constant - factor * (equation.constant - Fraction(equation.lower)))
    for other, coefficient in equation.terms.items():
        if left := simplest(row.terms.get(other, 0) - factor * coefficient):
            row.terms[other] = left
            uses.get(other, {})[row] = None
        else:
            row.terms.pop(other, None)
            uses.get(other, {}).pop(row, None)


def _absorb(name: str, slack: Column, row: LinearRow) -> None:
    coefficient = row.terms.pop(name)
    least, most = sorted(scaled(edge, -coefficient) for edge in (slack.lower, slack.upper))
    row.lower = shifted(row.lower, least)
    row.upper = shifted(row.upper, most)
