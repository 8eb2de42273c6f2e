"""One linear program from files that have the same rows and objectives of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from mowcsp_ortools._errors import brief
from mowcsp_ortools._foreign.linear_programs import LinearProgram, LinearRow, scaled, shifted
from mowcsp_ortools._formats.objectives import file_names
from mowcsp_ortools._formats.substitution import substituted
from native_bnb.core.budget import Budget

Inequality = tuple[frozenset[tuple[str, Fraction]], Fraction]  # terms, and the most that they add up to
_REMEDY = "Files that are read together may differ only in their objectives."


def joined(programs: Sequence[LinearProgram]) -> LinearProgram:
    """Each objective of the result has a name. A variable that is in no row need not be in every file."""
    rows = [row for program in programs for row in program.objectives]
    objectives = [replace(row, name=name) for row, name in zip(rows, _names(programs), strict=True)]
    whole = replace(programs[0], objectives=objectives, columns=dict(programs[0].columns))
    for program in programs[1:]:
        _check_alike(whole, replace(program, objectives=objectives))
        priced = {name for row in program.objectives for name in row.terms}
        for name, column in program.columns.items():
            if column.is_integer or name in priced:
                whole.columns.setdefault(name, column)
    return whole


def _names(programs: Sequence[LinearProgram]) -> list[str]:
    """The objectives' own names if those tell them apart, and otherwise their files' names."""
    names = [row.name for program in programs for row in program.objectives]
    if len(programs) == 1 or (all(names) and len(set(names)) == len(names)):
        return [name or f"o{k}" for k, name in enumerate(names, 1)]
    return [
        f"{stem} {row.name or k}" if program.objectives[1:] else stem
        for program, stem in zip(programs, file_names([own.source for own in programs]), strict=True)
        for k, row in enumerate(program.objectives, 1)
    ]


def _check_alike(first: LinearProgram, second: LinearProgram) -> None:
    """Writers spell a range in different ways, so files that seem to differ are compared without slacks."""
    if (fault := _difference(first, second)) is None:
        return
    first, second = (substituted(program, Budget())[0] for program in (first, second))
    if reduced_fault := _difference(first, second):
        raise reduced_fault
    for row, other in zip(first.objectives, second.objectives, strict=True):
        if (row.terms, row.constant) != (other.terms, other.constant):
            raise fault


def _difference(first: LinearProgram, second: LinearProgram) -> Exception | None:
    for name, column in second.columns.items():
        if first.columns.get(name, column) != column:
            message = f"The variable {brief(name)} has other bounds or another type in {first.source.name}."
            return second.source.error(None, f"{message} {_REMEDY}")
    for program, other in ((second, first), (first, second)):
        known = dict(_inequalities(other))
        for row in (row for inequality, row in _inequalities(program) if inequality not in known):
            subject = f"The row {brief(row.name)}" if row.name else "This row"
            return program.source.error(row.line, f"{subject} has no match in {other.source.name}. {_REMEDY}")
    return None


def _inequalities(program: LinearProgram) -> Iterator[tuple[Inequality, LinearRow]]:
    """In a form that does not depend on a row's name, place or scale."""
    for row in program.constraints:
        terms = {name: c for name, c in row.terms.items() if c}
        constant = row.constant
        for name in [name for name in terms if program.columns[name].is_fixed]:
            constant += terms.pop(name) * Fraction(program.columns[name].lower)
        size = max((max(c, -c) for c in terms.values()), default=1)
        for sign, side in ((1, row.upper), (-1, row.lower)):
            factor = Fraction(sign) / size
            most = scaled(shifted(side, -constant), factor)
            if not isinstance(most, float) and (terms or most < 0):
                yield (frozenset((name, c * factor) for name, c in terms.items()), Fraction(most)), row
