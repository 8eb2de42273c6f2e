"""Numbers as people type them: either decimal mark, grouped digits, a currency, a percentage or a unit."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import brief
from mowcsp_ortools._files.source import Source
from mowcsp_ortools._modelling.numbers import is_number

_DIGITS = r"(?=[.,]?[0-9])[0-9.,]{1,80}(?:[eE][+-]?[0-9]{1,3})?"
_AMOUNT = re.compile(rf"([+-]?) ?([^\s0-9.,+-]{{0,4}}) ?([+-]?)({_DIGITS}) ?([^\s0-9.,+-]{{0,12}})")
_GROUPING = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
_PLAIN_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "}
)
_MISSING = frozenset(["n/a", "n.a.", "na", "#n/a", "<na>", "nan", "null", "none", "-", "--"])
_INFINITE = frozenset(["inf", "+inf", "infinity", "\u221e"])
_CURRENCY_CODE = re.compile("USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR")


class _Amount(NamedTuple):
    digits: str  # with their sign
    unit: str


def _is_currency(text: str) -> bool:
    return bool(_CURRENCY_CODE.fullmatch(text)) or "Sc" in map(unicodedata.category, text)


def _amount(cell: str) -> _Amount | None:
    text = _GROUPING.sub("", unicodedata.normalize("NFKC", cell.translate(_PLAIN_SIGNS))).removeprefix("'")
    if text[:1] + text[-1:] == "()":  # a negative amount, to accountants
        text = f"-{text[1:-1]}"
    if not (match := _AMOUNT.fullmatch(text)):
        return None
    sign, before, inner_sign, digits, after = match.groups()
    if (sign and inner_sign) or (before and (after or not _is_currency(before))):
        return None
    return _Amount(sign + inner_sign + digits, before + after)


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.translate(_PLAIN_SIGNS).casefold() in _MISSING)


def is_blank(cell: Any) -> bool:
    """As a matrix's diagonal is."""
    return is_missing(cell) or re.fullmatch("-?[0.,xX]*([eE][+-]?0+)?", str(cell)) is not None


def looks_numeric(cell: Any, *, with_units: bool = False) -> bool:
    """A name such as 12b has a unit too, so only currencies and percentages count by default."""
    if not isinstance(cell, str):
        return is_number(cell) and not isinstance(cell, bool | np.bool_)
    amount = _amount(cell)
    return amount is not None and (with_units or amount.unit in ("", "%") or _is_currency(amount.unit))


def plain_number(cell: str) -> Decimal | None:
    """None if it has a unit, or could be read in two ways."""
    amount = _amount(cell)
    readings = {_reading(amount.digits, mark) for mark in ".,"} - {None} if amount and not amount.unit else ()
    return next(iter(readings)) if len(readings) == 1 else None


class Numbers:
    """Reads a table's numbers with the one decimal mark that fits them all, and one unit per column."""

    def __init__(
        self, source: Source, cells: Iterable[tuple[int, Any]], mark: str | None, delimiter: str
    ) -> None:
        self._source = source
        self._units: dict[str, tuple[str, Any]] = {}  # by column, with the cell that showed it
        texts = [
            (line, own.digits) for line, cell in cells if isinstance(cell, str) and (own := _amount(cell))
        ]
        self._mark = mark or self._fitting_mark(texts, delimiter)

    def _fitting_mark(self, texts: list[tuple[int, str]], delimiter: str) -> str:
        readings = [(line, text, _reading(text, "."), _reading(text, ",")) for line, text in texts]
        point_fits = all(point is not None for _, _, point, _ in readings)
        if point_fits != all(comma is not None for *_, comma in readings):
            return "." if point_fits else ","
        for line, text, point, comma in readings:
            if None not in (point, comma) and point != comma and ("," in text or delimiter == ";"):
                raise self._source.error(
                    line, f"{text!r} could be {point} or {comma}: give the decimal mark, '.' or ','."
                )
        return "."

    def read(self, cell: Any, line: int, column: str) -> Any:
        """None if the cell is empty or says so."""
        if is_missing(cell):
            return None
        if isinstance(cell, str) and cell.casefold() in _INFINITE:
            return Decimal("inf")
        amount = _amount(cell) if isinstance(cell, str) else None
        number = (amount and _reading(amount.digits, self._mark)) if isinstance(cell, str) else cell
        if number is None:
            hint = f" with {self._mark!r} as its decimal mark, like the others" * bool(amount)
            raise self._source.error(
                line, f"{brief(cell)} in the column {brief(column)} is not a number{hint}."
            )
        unit = amount.unit if amount else ""
        if is_number(number) and number:
            self._check_unit(unit, cell, line, column)
        return Fraction(number) / 100 if unit == "%" and abs(number.adjusted()) < 400 else number

    def _check_unit(self, unit: str, cell: Any, line: int, column: str) -> None:
        """A currency may be left out. Any other unit could change the scale."""
        earlier, example = self._units.setdefault(column, (unit, cell))
        if unit != earlier and ((unit and earlier) or not _is_currency(unit + earlier)):
            raise self._source.error(
                line,
                f"{brief(cell)} and {brief(example)} in the column {brief(column)} differ in their units: "
                "use one.",
            )
        self._units[column] = (earlier, example) if earlier else (unit, cell)


def _reading(text: str, mark: str) -> Decimal | None:
    group, point = (",", r"\.") if mark == "." else (r"\.", ",")
    by_threes = rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    whole = f"(?:{by_threes}|{indian}|[0-9]*)"
    if not re.fullmatch(rf"[+-]?{whole}(?:{point}[0-9]*)?(?:[eE].*)?", text):
        return None
    return Decimal(text.replace(group[-1], "").replace(mark, "."))
