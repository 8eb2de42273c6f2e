"""Finite bounds for a program's integers, within which its whole front lies."""

import math
from collections.abc import Hashable, Iterator
from fractions import Fraction

import numpy as np

from mowcsp_ortools._foreign.linear_programs import Bound, Column, LinearProgram, LinearRow, scaled, shifted
from mowcsp_ortools._formats.tightening import tighten
from mowcsp_ortools._mip.relaxations import Relaxations
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array

_WIDEST = 2**40  # a bound beyond this is as good as none
_ROUNDS = 4


def bound_integers(
    program: LinearProgram, limits: Array, budget: Budget, *, keeps_ties: bool
) -> list[Hashable]:
    """In place, for a program of integers alone. Returns those for which it found no bound."""
    for _ in budget.polling(range(_ROUNDS)):
        tighten(program)
        if not sum(_bound_by_need(program, side, keeps_ties=keeps_ties) for side in (1, -1)):
            break
    if _endless(program, 1) or _endless(program, -1):
        _bound_by_relaxation(program, Relaxations(program, limits, budget))
    return bound_by_rows(program)


def bound_by_rows(program: LinearProgram) -> list[Hashable]:
    """Likewise, with only the bounds that every solution keeps to."""
    tighten(program)
    return [*_endless(program, 1), *_endless(program, -1)]


def _end(column: Column, side: int) -> Bound:
    """Its bound on one side, as an upper bound of the variable times that sign."""
    return column.upper if side > 0 else -column.lower


def _limit(column: Column, side: int, most: int) -> None:
    if most < _end(column, side):
        setattr(column, "upper" if side > 0 else "lower", side * max(most, -_end(column, -side)))


def _endless(program: LinearProgram, side: int) -> list[Hashable]:
    return [key for key, column in program.columns.items() if _end(column, side) > _WIDEST]


def _bound_by_need(program: LinearProgram, side: int, *, keeps_ties: bool) -> int:
    """Where more of a variable helps no objective, no solution needs more than its rows can ask for.

    Unless more also harms an objective, such a bound cuts off ties. Returns how many it has bounded.
    """
    needs: dict[Hashable, list[Bound]] = {
        key: []
        for key in _endless(program, side)
        if all(side * row.sign * row.terms.get(key, 0) >= 0 for row in program.objectives)
        and (not keeps_ties or any(row.terms.get(key) for row in program.objectives))
    }
    for row in program.constraints:
        if not needs.keys().isdisjoint(row.terms):
            for key, need in _needs(program, row, side):
                needs.get(key, []).append(need)
    enough = {key: max(own, default=0) for key, own in needs.items() if max(own, default=0) <= _WIDEST}
    for key, need in enough.items():
        _limit(program.columns[key], side, math.ceil(need))
    return len(enough)


def _needs(program: LinearProgram, row: LinearRow, side: int) -> Iterator[tuple[Hashable, Bound]]:
    """How far to one side each variable may have to go to meet the row, whatever the others do."""
    for sign, edge in ((1, row.lower), (-1, row.upper)):
        if isinstance(wanted := scaled(shifted(edge, -row.constant), sign), float):
            continue
        terms = {key: sign * coefficient for key, coefficient in row.terms.items() if coefficient}
        lowest = {
            key: scaled(_end(program.columns[key], -1 if c > 0 else 1), min(c, -c))
            for key, c in terms.items()
        }
        endless = {key for key, least in lowest.items() if isinstance(least, float)}
        total = sum(least for least in lowest.values() if not isinstance(least, float))
        for key, coefficient in terms.items():
            if side * coefficient > 0:
                others = total - (0 if key in endless else lowest[key])
                is_endless = len(endless) > (key in endless)
                yield key, math.inf if is_endless else Fraction(wanted - others) / (side * coefficient)


def _bound_by_relaxation(program: LinearProgram, relaxations: Relaxations) -> None:
    """One sum serves all the variables that have a bound on their other side."""
    columns = program.columns
    numbers = {key: number for number, key in enumerate(columns)}
    ends = [(key, side) for side in (1, -1) for key in _endless(program, side)]
    free = [[(key, side)] for key, side in ends if _end(columns[key], -side) > _WIDEST]
    anchors = {
        (key, side): -_end(columns[key], -side) for key, side in ends if _end(columns[key], -side) <= _WIDEST
    }
    for group in filter(None, [list(anchors), *free]):
        direction = np.zeros(len(columns))
        direction[[numbers[key] for key, _ in group]] = [side for _, side in group]
        room = max(relaxations.reach(direction) - sum(anchors.get(end, 0) for end in group), 0)
        if room > _WIDEST:
            return
        for key, side in group:  # with a margin far beyond any error of floating point
            _limit(columns[key], side, math.ceil(anchors.get((key, side), 0) + 2 * room + 10))
