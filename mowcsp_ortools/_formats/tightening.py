"""The bounds that a linear program's rows put on its variables."""

import math
from fractions import Fraction

from mowcsp_ortools._foreign.linear_programs import Column, LinearProgram, LinearRow

_WIDE = 64  # values, beyond which rows are asked for tighter bounds
_ROUNDS = 8


def tighten(program: LinearProgram) -> None:
    """In place. Users often leave out a bound that the rows imply."""
    columns = program.columns
    for _ in range(_ROUNDS):
        wide = {
            name
            for name, c in columns.items()
            if not c.is_integer or float in (type(c.lower), type(c.upper)) or c.upper - c.lower > _WIDE
        }
        rows = [row for row in program.constraints if not wide.isdisjoint(row.terms)]
        if not sum(_tighten_by(row, sign, wide, columns) for row in rows for sign in (1, -1)):
            return


def _tighten_by(row: LinearRow, sign: int, wide: set[str], columns: dict[str, Column]) -> bool:
    """By its upper bound, or with a negative sign its lower one. Returns whether a bound moved."""
    terms = {name: sign * coefficient for name, coefficient in row.terms.items() if coefficient}
    ends = {name: columns[name].lower if c > 0 else columns[name].upper for name, c in terms.items()}
    least = {name: terms[name] * end for name, end in ends.items() if not isinstance(end, float)}
    endless = terms.keys() - least.keys()
    limit = row.upper if sign > 0 else row.lower
    if isinstance(limit, float) or len(endless) > 1:
        return False
    room = sign * (limit - row.constant) - sum(least.values())
    has_moved = False
    for name in wide & (endless or terms.keys()):
        column = columns[name]
        edge = Fraction(room + least.get(name, 0)) / terms[name]
        old = column.lower, column.upper
        if terms[name] > 0:
            column.upper = min(
                column.upper, max(column.lower, math.floor(edge) if column.is_integer else edge)
            )
        else:
            column.lower = max(
                column.lower, min(column.upper, math.ceil(edge) if column.is_integer else edge)
            )
        has_moved |= old != (column.lower, column.upper)
    return has_moved
