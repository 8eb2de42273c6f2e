"""The LP format of CPLEX, in the dialects of its main writers, with the section for several objectives."""

import math
import re
from collections.abc import Callable

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._foreign.linear_programs import Bound, Column, LinearProgram, LinearRow, unsupported
from mowcsp_ortools._formats.drafts import Draft
from mowcsp_ortools._formats.lp_text import NAME, marked_text, section_of, shown
from mowcsp_ortools._formats.tokens import NUMBER, Tokens

_TOKEN = rf"(\0[^\0]*\0|{NAME}(?:[ \t]*:)?|->|[<>=]+|{NUMBER}|\S)"
_COMPARISONS = {"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_SIDES = {"<=": ["upper"], ">=": ["lower"], "=": ["lower", "upper"]}
_REFUSED = {"[": "Quadratic terms", "^": "Quadratic terms", "*": "Products", "->": "Indicator constraints"}
_GLPK_CONSTANT = re.compile(r"^\\\* constant term = (\S+) \*\\", re.MULTILINE)


def parse_lp(source: Source) -> LinearProgram:
    return _LpParser(source).parse()


class _LpParser:
    def __init__(self, source: Source) -> None:
        self._draft = Draft(source)
        self._program = self._draft.program
        self._tokens = Tokens(Source(source.name, marked_text(self._draft)), _TOKEN)
        self._binaries: dict[str, int] = {}  # each with its line
        self._integers: dict[str, int] = {}  # likewise, under the old heading Integers

    def parse(self) -> LinearProgram:
        tokens = self._tokens
        if not tokens.ahead.startswith("\0"):
            found = brief(tokens.take("Minimize or Maximize"))
            raise tokens.error(
                f"Expected Minimize or Maximize, as CPLEX and Gurobi write, but found {found}."
            )
        readers: dict[str, Callable[[], object]] = {
            "objectives": self._objective,
            "constraints": self._constraint,
            "bounds": self._bound,
            "generals": self._integer,
            "integers": lambda: self._integers.setdefault(self._integer(), tokens.line),
            "binaries": lambda: self._binaries.setdefault(self._integer(), tokens.line),
        }
        while (section := self._section()) != "end":
            while tokens.ahead[:1] not in ("", "\0"):
                if section not in readers:
                    raise unsupported(tokens.source, tokens.line, section)
                readers[section]()
        return self._finished()

    def _finished(self) -> LinearProgram:
        draft = self._draft
        if self._program.objectives and (constant := _GLPK_CONSTANT.search(draft.source.text)):
            line = draft.source.line_at(constant.start())
            self._program.objectives[0].constant += draft.number(constant[1], line)
        for name, line in self._binaries.items():
            draft.make_binary(name, line)
        draft.settle_objectives()
        for name, line in self._integers.items():
            if draft.stated_bounds(name):
                continue
            if draft.has_numbered_objectives:  # those collections are meant for CPLEX
                draft.make_binary(name, line)
            else:
                draft.doubt(
                    "integers",
                    line,
                    f"{brief(name)} is taken as any integer from 0, though CPLEX and Xpress take it as 0 "
                    "or 1: replace the heading Integers with Generals or Binaries.",
                )
        return draft.finished()

    def _section(self) -> str:
        heading = self._tokens.take("End").strip("\0").lower()
        if (section := section_of(heading)) == "objectives":
            if self._program.objectives and self._draft.maximize != heading.startswith("max"):
                raise self._tokens.error("All objectives have one sense: give the others Weight=-1.")
            self._draft.maximize = heading.startswith("max")
        return section

    def _objective(self) -> None:
        """Priorities and tolerances choose one point, so they do not matter to a front."""
        row = self._labelled_row()
        if row.name is None and self._program.objectives:
            raise self._unexpected("+, - or another objective's name")
        while self._is_ahead(r"(?i)(priority|weight|abstol|reltol)\s*="):
            attribute = self._tokens.take("an attribute").lower()
            self._comparison()
            number = self._edge()
            if attribute == "weight":
                row.is_maximized = number < 0
        self._read_sum(row)
        self._program.objectives.append(row)

    def _constraint(self) -> None:
        """A sum between two bounds starts like one that has only a constant."""
        row = self._labelled_row()
        if self._is_ahead(r"(?i)-\s*inf(inity)?\s*<|\+\s*inf(inity)?\s*>"):
            self._edge()
            self._comparison()
        self._read_sum(row)
        comparison = self._comparison()
        if not row.terms and not self._is_ahead(rf"[+-]?\s*{NUMBER}[ \t]*(\n|$)"):
            _limit(row, _MIRRORED[comparison], row.constant)
            row.constant = 0
            self._read_sum(row)
            comparison = self._comparison() if self._tokens.ahead in _COMPARISONS else ""
        if comparison:
            _limit(row, comparison, self._edge())
            if not self._tokens.is_line_over and not self._tokens.ahead.endswith(":"):
                raise self._unexpected("the end of the constraint, whose right side is a number")
        self._program.constraints.append(row)

    def _is_ahead(self, pattern: str) -> bool:
        return re.compile(pattern).match(self._tokens.source.text, self._tokens.position) is not None

    def _bound(self) -> None:
        tokens = self._tokens
        bounds: dict[str, Bound] = {}
        if not _is_name(tokens.ahead) or tokens.ahead.lower() in ("inf", "infinity"):
            edge = self._edge()
            bounds |= dict.fromkeys(_SIDES[_MIRRORED[self._comparison()]], edge)
        name = self._name()
        if tokens.ahead.lower() == "free" and not (bounds and tokens.is_line_over):
            tokens.take("free")
            bounds = {"lower": -math.inf, "upper": math.inf}
        elif tokens.ahead in _COMPARISONS or not bounds:
            bounds |= dict.fromkeys(_SIDES[self._comparison()], self._edge())
        self._draft.set_bounds(name, tokens.line, bounds)

    def _integer(self) -> str:
        self._program.columns[name := self._name()].is_integer = True
        return name

    def _labelled_row(self) -> LinearRow:
        is_labelled = self._tokens.ahead.endswith(":") and not self._tokens.ahead.startswith(":")
        name = shown(self._tokens.take("a name"))[:-1].strip() if is_labelled else None
        return LinearRow(name, self._tokens.line if is_labelled else self._tokens.line_ahead)

    def _read_sum(self, row: LinearRow) -> None:
        tokens = self._tokens
        is_first = True
        while tokens.ahead in ("+", "-") or (
            is_first and (_is_name(tokens.ahead) or re.fullmatch(NUMBER, tokens.ahead))
        ):
            is_first = False
            sign = self._sign()
            is_numbered = re.fullmatch(NUMBER, tokens.ahead) is not None
            coefficient = sign * (
                self._draft.number(tokens.take("a number"), tokens.line) if is_numbered else 1
            )
            if is_numbered and not _is_name(tokens.ahead):
                row.constant += coefficient
                continue
            self._program.columns.setdefault(name := self._name(), Column())
            row.terms[name] = row.terms.get(name, 0) + coefficient

    def _sign(self) -> int:
        sign = 1
        while self._tokens.ahead in ("+", "-"):
            sign *= -1 if self._tokens.take("a sign") == "-" else 1
        return sign

    def _edge(self) -> Bound:
        word = "-" * (self._sign() < 0) + shown(self._tokens.take("a number")).strip("\0")
        return self._draft.bound(word, self._tokens.line)

    def _comparison(self) -> str:
        if self._tokens.ahead not in _COMPARISONS:
            raise self._unexpected("<=, >= or =")
        return _COMPARISONS[self._tokens.take("a comparison")]

    def _name(self) -> str:
        if not _is_name(self._tokens.ahead):
            raise self._unexpected("a variable")
        return shown(self._tokens.take("a variable"))

    def _unexpected(self, wanted: str) -> Exception:
        if (token := shown(self._tokens.take(wanted)).strip("\0")) in _REFUSED:
            return unsupported(self._tokens.source, self._tokens.line, _REFUSED[token])
        return self._tokens.error(f"Expected {wanted}, but found {brief(token)}.")


def _is_name(token: str) -> bool:
    return re.fullmatch(NAME, token) is not None


def _limit(row: LinearRow, comparison: str, edge: Bound) -> None:
    for side in _SIDES[comparison]:
        setattr(row, side, edge)
