"""Fronts as CSV and as workbooks, in which the user's text stays text."""

import csv
import io
import math
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError
from mowcsp_ortools._modelling.numbers import is_number
from mowcsp_ortools._results.claims import claims, restrictions_in_words
from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.tables import distinct_names, headline, printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS, _MOST_DIGITS = 2**20, 2**14, 2**15 - 1, 15  # Excel's limits


def csv_header(front: PointSequence, *notes: str) -> list[str]:
    """The notes are the titles of further columns."""
    groups = {"objective": front.objectives, "variable": front._contents.legend.variables, "note": notes}
    return distinct_names(*((kind, list(map(spreadsheet_cell, names))) for kind, names in groups.items()))


def front_csv(front: PointSequence, delimiter: str = ",") -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(csv_header(front))
    writer.writerows(map(spreadsheet_cell, row) for row in _rows(front))
    return text.getvalue()


def _rows(front: PointSequence) -> Iterator[list[Any]]:
    """One per assignment: the costs, then the values."""
    return ([*point.costs, *assignment.values()] for point in front for assignment in point.assignments)


def spreadsheet_cell(value: Any) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    text = str(value)
    return (
        f"'{text}"
        if not is_number(value)
        and (text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS))
        else text
    )


def front_workbook(front: PointSequence) -> bytes:
    """A sheet like the CSV, and one that says what has been proven."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    header = distinct_names(
        ("objective", front.objectives), ("variable", list(map(str, front._contents.legend.variables)))
    )
    if len(header) > _MOST_COLUMNS or len(front._contents.values) >= _MOST_ROWS:
        raise ModelError(
            f"A sheet holds {_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns, which is too few for this "
            "front: save it as .csv or .json."
        )
    book, content = Workbook(write_only=True), io.BytesIO()
    points, status = book.create_sheet("Front"), book.create_sheet("Status")

    def cell(value: Any) -> Any:
        if (number := _exactly_held(value)) is not None:
            return number
        text = "".join(
            c
            if c in "\t\n"
            else printable(c)
            if c < " " or "\ud7ff" < c < "\ue000" or c in "\ufffe\uffff"
            else c
            for c in str(value)
        )
        if len(text) > _MOST_CHARACTERS:
            raise ModelError(f"A cell cannot hold all of {text[:40]!r}...: save the front as .csv or .json.")
        typed = WriteOnlyCell(points, text)
        typed.data_type = "s"  # or it would be a formula if it began with "="
        return typed

    points.freeze_panes = "A2"
    for row in chain([header], _rows(front)):
        points.append(list(map(cell, row)))
    for sentence in (headline(front), *claims(front), *restrictions_in_words(front)):
        status.append([cell(sentence)])
    book.save(content)
    return content.getvalue()


def _exactly_held(value: Any) -> int | float | None:
    """The number, if a spreadsheet keeps all its digits."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int):
        return value if abs(value) < 10**_MOST_DIGITS else None
    if isinstance(value, Decimal) and len(value.as_tuple().digits) <= _MOST_DIGITS:
        value = float(value)
    return value if isinstance(value, float) and math.isfinite(value) else None
