"""MPS, in which every N row is an objective, as in the .mop files of PolySCIP and vOptLib."""

import math
import re
from collections.abc import Callable

from mowcsp_ortools._errors import FormatError, brief
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._foreign.linear_programs import Bound, LinearProgram, LinearRow, shifted, unsupported
from mowcsp_ortools._formats.drafts import Draft
from mowcsp_ortools._modelling.objectives import sense_of

_REFUSED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "Quadratic terms"),
    **dict.fromkeys(["SOS", "SETS"], "SOS constraints"),
    "INDICATORS": "Indicator constraints",
    "GENCONS": "General constraints",
    "PWLOBJ": "Piecewise-linear objectives",
}
_ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS")
_TYPED_SECTIONS = (*_ROW_SECTIONS, "BOUNDS")  # their lines start with a type
_SENSE_SECTIONS = ("OBJSENSE", "OBJSENS", "OBJSENCE")
_WITH_NUMBER = ("UP", "LO", "FX", "LI", "UI")
_WITHOUT_NUMBER = ("FR", "MI", "PL", "BV")
_FIXED_FIELDS = re.compile(" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61
_PULP_SENSE = re.compile(r"^\* ?SENSE: ?Max", re.IGNORECASE | re.MULTILINE)
_GLPK_HEADER = re.compile(r"^\* Non-zeros:.*\n\* Format: +(Free|Fixed) MPS", re.MULTILINE)


def parse_mps(source: Source) -> LinearProgram:
    """Nothing in a file says whether its names have spaces, so both readings are tried."""
    faults: list[tuple[int, FormatError]] = []
    for has_spaces in (False, True):
        parser = _MpsParser(source, has_spaces)
        try:
            return parser.parse()
        except FormatError as fault:
            faults.append((parser.line, fault))
    raise max(faults, key=lambda own: own[0])[1]


def _spaced_fields(text: str, *, is_typed: bool) -> list[str]:
    """By the fixed format's columns, or else two spaces apart, as CPLEX and SCIP write long names."""
    fixed = _FIXED_FIELDS.fullmatch(text.rstrip().ljust(_FIXED_WIDTH))
    if fixed and " " not in fixed[4].strip() + fixed[6].strip():
        return [field.strip() for field in fixed.groups() if field.strip()]
    *kind, rest = text.strip().split(None, 1 if is_typed else 0)
    return [*kind, *re.split(r"\s{2,}|\t", rest)]


class _MpsParser:
    def __init__(self, source: Source, has_spaces: bool) -> None:
        self.line = 0
        self._has_spaces = has_spaces
        self._draft = Draft(source)
        self._draft.maximize = _PULP_SENSE.search(source.text) is not None
        self._program = self._draft.program
        self._rows: dict[str, tuple[str, LinearRow]] = {}  # each with its type
        self._chosen: dict[str, int] = {}  # the N rows that the file marks as objectives, with the line
        self._sides: dict[str, str] = {}
        self._ranges: dict[str, Bound] = {}
        self._sets: dict[str, str] = {}  # the name of the right sides, ranges and bounds
        self._is_integer = False
        # To all but GLPK, an objective's right side is the negative of its constant.
        self._constant_sign = 1 if _GLPK_HEADER.search(source.text[:1000]) else -1

    def parse(self) -> LinearProgram:
        readers: dict[str, Callable[[list[str]], object]] = {
            "NAME": list,
            "OBJNAME": lambda words: self._chosen.setdefault(" ".join(words), self.line),
            **dict.fromkeys(_ROW_SECTIONS, self._row),
            **dict.fromkeys(_SENSE_SECTIONS, self._sense),
            "COLUMNS": self._entries,
            "RHS": self._right_sides,
            "RANGES": self._range,
            "BOUNDS": self._bound,
        }
        section = ""
        heading_line = 0
        for line, text in enumerate(self._program.source.text.split("\n"), 1):
            self.line = line
            if not (words := self._fields(text, section)):
                continue
            head = text.split()[0].upper()
            if head == "ENDATA":
                return self._finished()
            if (head in readers or head in _REFUSED) and self._is_heading(text, section):
                section = head
                heading_line = line
                # The rest of another heading's line is a name or a level of laziness.
                words = (
                    self._uncommented(text.split(), 1)[1:] if head in ("OBJNAME", *_SENSE_SECTIONS) else []
                )
            elif section in ("", "NAME") and sense_of(text):
                self._sense(words)
            elif not section:
                raise self._error(f"Expected NAME or ROWS, but found {brief(words[0])}.")
            elif section in _REFUSED:
                raise unsupported(self._program.source, heading_line, f"{_REFUSED[section]} ({section})")
            if words and section:
                readers[section](words)
        raise self._error("It has no ENDATA line, so it may be cut short.")

    def _is_heading(self, text: str, section: str) -> bool:
        """For a line that starts with a section's name. Headings may be indented, and data need not be."""
        count = len(self._uncommented(text.split(), 1))
        is_opening = section in ("", "NAME", "OBJNAME", *_SENSE_SECTIONS)
        return is_opening or count == 1 or (count == 2 and not text[0].isspace())

    def _fields(self, text: str, section: str) -> list[str]:
        if text[:1] == "*" or not (words := text.split()) or words[0] in ("*", "$"):
            return []
        is_typed = section in _TYPED_SECTIONS
        if self._has_spaces:
            words = _spaced_fields(text, is_typed=is_typed)
        if words[0][0] == "*" and not self._is_starred_name(words, section):
            return []
        if "$" not in text:
            return words
        has_set = section == "BOUNDS" and self._program.columns.keys().isdisjoint(words[1:2])
        return self._uncommented(words, 1 + is_typed + has_set)

    def _is_starred_name(self, words: list[str], section: str) -> bool:
        """Beyond the first column a star may start a name, as in Xpress's *RHS*, or an indented comment."""
        if len(words) == 1:
            return section == "OBJNAME"
        return section not in _TYPED_SECTIONS and (words[1] in self._rows or words[1] == "'MARKER'")

    def _uncommented(self, words: list[str], first: int) -> list[str]:
        """From the word at `first` on, a dollar sign starts a comment, unless it starts a known name."""
        for k, word in enumerate(words[first:], first):
            if word[0] == "$" and word not in self._rows and word not in self._program.columns:
                return words[:k]
        return words

    def _sense(self, words: list[str]) -> None:
        if (sense := sense_of(words[0])) is None or words[1:]:
            raise self._error(f"Expected MIN or MAX, but found {brief(' '.join(words))}.")
        self._draft.maximize = sense == "max"

    def _row(self, words: list[str]) -> None:
        """An objective may be followed by a priority, a weight and two tolerances."""
        kind = words[0].upper()
        if self._has_spaces and kind == "N" and words[2:]:  # the four numbers may be one space apart
            words = [kind, *" ".join(words[1:]).rsplit(None, 4)]
        if kind not in ("N", "L", "G", "E") or len(words) not in ((2, 6) if kind == "N" else (2,)):
            raise self._error(f"Expected N, L, G or E and a name, but found {brief(' '.join(words))}.")
        if words[1] in self._rows:
            raise self._error(f"The row {brief(words[1])} is declared twice.")
        row = LinearRow(words[1], self.line)
        _set_side(kind, row, 0)
        if words[2:]:
            row.is_maximized = self._draft.number(words[3], self.line) < 0
            self._chosen[words[1]] = self.line
        self._rows[words[1]] = kind, row
        (self._program.objectives if kind == "N" else self._program.constraints).append(row)

    def _entries(self, words: list[str]) -> None:
        marks = [word.strip("'\"").upper() for word in words[1:]]
        if marks[:1] == ["MARKER"] and words[1] not in self._rows:
            if marks[1:] not in (["INTORG"], ["INTEND"]):
                raise unsupported(self._program.source, self.line, f"Markers such as {brief(words[-1])}")
            self._is_integer = marks[1] == "INTORG"
            return
        self._program.columns[words[0]].is_integer |= self._is_integer
        for name, number in self._pairs(words[1:]):
            if words[0] in (terms := self._rows[name][1].terms):
                raise self._error(f"The column {brief(words[0])} has two entries in the row {brief(name)}.")
            terms[words[0]] = self._draft.number(number, self.line)

    def _right_sides(self, words: list[str]) -> None:
        for name, number in self._pairs(self._in_set("RHS", words, len(words) % 2)):
            kind, row = self._rows[name]
            if self._sides.setdefault(name, number) != number:
                self._draft.doubt(
                    "sides", self.line, f"{brief(name)} has two right sides, and the last counts."
                )
            if kind == "N":
                row.constant = self._constant_sign * self._draft.number(number, self.line)
            else:
                _set_side(kind, row, self._draft.bound(number, self.line))

    def _range(self, words: list[str]) -> None:
        for name, number in self._pairs(self._in_set("RANGES", words, len(words) % 2)):
            self._ranges[name] = self._draft.bound(number, self.line)

    def _bound(self, words: list[str]) -> None:
        kind = words[0].upper()
        columns = self._program.columns
        if kind not in (*_WITH_NUMBER, *_WITHOUT_NUMBER):
            feature = "Semi-continuous variables" if kind in ("SC", "SI") else f"{brief(kind)} bounds"
            raise unsupported(self._program.source, self.line, feature)
        is_named = len(words) > 3 or (
            kind in _WITHOUT_NUMBER and len(words) == 3 and (words[2] in columns or words[1] not in columns)
        )
        name, number = [*self._in_set("BOUNDS", words[1:], is_named), "", ""][:2]
        if not name or len(words) > 4 or (name not in columns and not is_named):
            raise self._error(f"Expected a bound on one of the columns, but found {brief(' '.join(words))}.")
        if name not in columns:  # as OR-Tools and Xpress write one
            message = (
                f"{brief(name)} is not among the COLUMNS, so it is taken as a variable that is in no row."
            )
            self._draft.doubt("unused", self.line, message)
        if kind == "BV":
            self._draft.make_binary(name, self.line)
            return
        edge = self._draft.bound(number, self.line) if kind in _WITH_NUMBER else 0
        if kind in ("UP", "UI") and edge < 0 and "lower" not in self._draft.stated_bounds(name):
            columns[name].lower = -math.inf
        lowers = {"LO": edge, "LI": edge, "FX": edge, "FR": -math.inf, "MI": -math.inf}
        uppers = {"UP": edge, "UI": edge, "FX": edge, "FR": math.inf, "PL": math.inf}
        bounds = {
            side: edges[kind] for side, edges in (("lower", lowers), ("upper", uppers)) if kind in edges
        }
        self._draft.set_bounds(name, self.line, bounds)
        columns[name].is_integer |= kind in ("LI", "UI")

    def _in_set(self, section: str, words: list[str], is_named: int) -> list[str]:
        if is_named and self._sets.setdefault(section, words[0]) != words[0]:
            feature = f"Several sets in {section}, such as {brief(words[0])},"
            raise unsupported(self._program.source, self.line, feature)
        return words[is_named:]

    def _pairs(self, words: list[str]) -> list[tuple[str, str]]:
        if len(words) % 2 or not words:
            raise self._error(f"Expected pairs of a row and a number, but found {brief(' '.join(words))}.")
        for name in (name for name in words[::2] if name not in self._rows):
            raise self._error(f"The row {brief(name)} is not among the ROWS.")
        return list(zip(words[::2], words[1::2], strict=True))

    def _finished(self) -> LinearProgram:
        draft = self._draft
        for name, width in self._ranges.items():
            kind, row = self._rows[name]
            if kind == "L" or (kind == "E" and width < 0):
                row.lower = shifted(row.upper, min(width, -width))
            elif kind != "N":
                row.upper = shifted(row.lower, max(width, -width))
        columns = self._program.columns
        if binary := [name for name in columns if columns[name].is_integer and not draft.stated_bounds(name)]:
            draft.doubt(
                "unbounded", None, f"{brief(binary)} are integers without bounds, and are taken as 0 or 1."
            )
        for name in binary:
            columns[name].upper = 1
        self._choose_objectives()
        draft.settle_objectives()
        return draft.finished()

    def _choose_objectives(self) -> None:
        """Writers also give the type N to a constraint that has no bounds, and leave it in its place."""
        free = {name: row for name, (kind, row) in self._rows.items() if kind == "N"}
        for name in (name for name in self._chosen if name not in free):
            raise self._program.source.error(self._chosen[name], f"OBJNAME is {brief(name)}: name an N row.")
        kinds = "".join(kind for kind, _ in self._rows.values())
        if self._chosen and (others := [name for name in free if name not in self._chosen]):
            self._program.objectives = [row for name, row in free.items() if name in self._chosen]
            message = (
                f"The N rows {brief(others)} are left out, since OBJNAME or priorities mark others as the "
                "objectives. Without those marks, every N row is one."
            )
            self._draft.doubt("free", free[others[0]].line, message)
        elif not self._chosen and (stray := re.match("N+[^N]+N", kinds)):
            name = list(self._rows)[stray.end() - 1]
            message = (
                f"The N row {brief(name)} stands among the constraints, but is taken as an objective. "
                "If it is none, name the objective under OBJNAME."
            )
            self._draft.doubt("free", free[name].line, message)

    def _error(self, message: str) -> Exception:
        return self._program.source.error(self.line, message)


def _set_side(kind: str, row: LinearRow, side: Bound) -> None:
    if kind in "GE":
        row.lower = side
    if kind in "LE":
        row.upper = side
