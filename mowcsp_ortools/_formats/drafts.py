"""What the LP and MPS parsers share: numbers, bounds, names, and the conventions of both formats."""

import math
import re
from decimal import Decimal
from fractions import Fraction

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import MAX_OBJECTIVES, Source
from mowcsp_ortools._foreign.linear_programs import INFINITE, Bound, LinearProgram, LinearRow
from mowcsp_ortools._formats.printed_numbers import meant_number, suspected_fraction
from mowcsp_ortools._formats.tokens import NUMBER
from mowcsp_ortools._modelling.numbers import Exact, simplest

_SIGNED = re.compile(f"[+-]?{NUMBER}")


class Draft:
    """A program that is being read. Its warnings wait for the end, since a parser may start again."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.program = LinearProgram(source)
        self.maximize = False  # until the end, an objective's own flag says whether it reverses this
        self.has_numbered_objectives = False
        self._stated: dict[str, dict[str, Bound]] = {}  # each column's bounds, by side
        self._doubts: dict[str, tuple[int | None, str]] = {}

    def doubt(self, kind: str, line: int | None, message: str) -> None:
        """Only the first of each kind becomes a warning."""
        self._doubts.setdefault(kind, (line, message))

    def number(self, word: str, line: int) -> Exact:
        if not _SIGNED.fullmatch(word):
            raise self.source.error(line, f"Expected a number, but found {brief(word)}.")
        with self.source.blaming(line):
            number = meant_number(decimal := Decimal(word))
        if number != decimal:
            self.program.printed[max(number, -number)] = Fraction(decimal.copy_abs())
        if fraction := suspected_fraction(decimal):
            message = f"{word} is taken as written. If it stands for {fraction}, write it with twelve digits."
            self.doubt("fraction", line, message)
        return number

    def bound(self, word: str, line: int) -> Bound:
        number = INFINITE if word.lstrip("+-").lower() in ("inf", "infinity") else self.number(word, line)
        if -INFINITE < number < INFINITE:
            return number
        return -math.inf if word[0] == "-" else math.inf

    def stated_bounds(self, name: str) -> dict[str, Bound]:
        return self._stated.get(name, {})

    def set_bounds(self, name: str, line: int, bounds: dict[str, Bound]) -> None:
        """The keys are "lower" and "upper". Solvers differ on a bound that is given twice."""
        stated = self._stated.setdefault(name, {})
        if bounds.get("lower", math.inf) < stated.get("lower", -math.inf) or (
            bounds.get("upper", -math.inf) > stated.get("upper", math.inf)
        ):
            message = f"This bound of {brief(name)} replaces a tighter one: keep only the one that is meant."
            self.doubt("twice", line, message)
        stated |= bounds
        for side, edge in bounds.items():
            setattr(self.program.columns[name], side, edge)

    def make_binary(self, name: str, line: int) -> None:
        """Tighter bounds stay: that is how writers fix a binary variable."""
        column = self.program.columns[name]
        if -math.inf < column.lower <= -1 or 2 <= column.upper < math.inf:
            message = f"{brief(name)} is binary, so its wider bounds are ignored: make it an integer instead."
            self.doubt("binary", line, message)
        column.is_integer = True
        self.set_bounds(name, line, {"lower": max(column.lower, 0), "upper": min(column.upper, 1)})

    def settle_objectives(self) -> None:
        """Some collections leave the objective empty, and number their last rows 1, 2, ... instead."""
        program = self.program
        empty = [row for row in program.objectives if self._is_constant(row)]
        if len(program.objectives) == len(empty) <= 1 and (rows := _numbered_rows(program.constraints)):
            del program.constraints[-len(rows) :]
            program.objectives = [LinearRow(row.name, row.line, row.terms, row.constant) for row in rows]
            self.has_numbered_objectives = True
            self.doubt(
                "objective",
                rows[0].line,
                f"The objective is empty, so the last {len(rows)} rows, whose right sides count from 1, are "
                f"taken as objectives to {'maximise' if self.maximize else 'minimise'}. If they are "
                "constraints, swap two of them.",
            )
        elif empty and len(empty) == len(program.objectives):
            self.doubt(
                "objective",
                empty[0].line,
                "The objective is empty, so all solutions cost the same. If the last rows are meant as "
                "objectives, give them one comparison and the right sides 1, 2 and so on.",
            )
        if not program.objectives:
            raise self.source.error(None, "It has no objective.")
        for row in program.objectives:
            row.is_maximized ^= self.maximize

    def finished(self) -> LinearProgram:
        program = self.program
        program.constraints = [row for row in program.constraints if not self._becomes_bounds(row)]
        if escape := escape_of(self.source):
            program.columns = {unescaped(name, escape): column for name, column in program.columns.items()}
            for row in (*program.objectives, *program.constraints):
                row.name = row.name and unescaped(row.name, escape)
                row.terms = {unescaped(name, escape): c for name, c in row.terms.items()}
        for line, message in self._doubts.values():
            self.source.warn(line, message)
        return program

    def _is_constant(self, row: LinearRow) -> bool:
        return all(not c or self.program.columns[name].is_fixed for name, c in row.terms.items())

    def _becomes_bounds(self, row: LinearRow) -> bool:
        """Pyomo and PuLP keep a constant in a continuous variable, which a row of its own fixes."""
        if not row.is_equation or len(row.terms) != 1:
            return False
        ((name, coefficient),) = row.terms.items()
        column = self.program.columns[name]
        if column.is_integer or not coefficient:
            return False
        value = simplest(Fraction(row.lower - row.constant) / coefficient)
        if not column.lower <= value <= column.upper:
            return False
        column.lower = column.upper = value
        return True


def _numbered_rows(constraints: list[LinearRow]) -> list[LinearRow]:
    """The last two or more, if they have the same comparison and the right sides 1, 2, ..."""
    for count in range(2, min(len(constraints), MAX_OBJECTIVES) + 1):
        rows = constraints[-count:]
        sides = [(row.lower, row.upper) for row in rows]
        numbers = range(1, count + 1)
        if sides in (
            [(k, math.inf) for k in numbers],
            [(-math.inf, k) for k in numbers],
            [(k, k) for k in numbers],
        ):
            return rows
    return []


def escape_of(source: Source) -> str | None:
    """The character with which Xpress escapes odd names, if the file's opening comments give one."""
    match = re.search(r"^[\\*] ?Names escaped using: (\S)", source.text[:1000], re.MULTILINE)
    return match[1] if match else None


def unescaped(name: str, escape: str) -> str:
    pattern = re.escape(escape) + "(?:_|([0-9A-F]{2}))"
    return re.sub(pattern, lambda code: chr(int(code[1], 16)) if code[1] else "", name)
