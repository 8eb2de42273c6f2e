"""Fronts as tables: text and HTML for people, and data frames."""

import html
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.sequence import PointSequence

if TYPE_CHECKING:
    import pandas as pd


_MOST_ROWS, _MOST_VARIABLES, _WIDEST_CELL = 20, 8, 24


def headline(front: PointSequence) -> str:
    stats = front.stats
    ending = f", stopped because {stats.reason}" if stats.reason else ""
    gap = f", gap {front.gap:.2%}" if len(front) and len(front._contents.bounds) else ""
    points = f"{len(front):,} point{'s' * (len(front) != 1)}"
    return (
        f"{front.status.capitalize()} front: {points}{gap} ({stats.backend}, {stats.seconds:.3g} s{ending})"
    )


def cells(front: PointSequence, most_rows: int | None = _MOST_ROWS) -> list[list[str]]:
    """A header and a row per point, with the middle of a long front and the later variables left out."""
    legend, has_ties = front._contents.legend, len(front._contents.values) > len(front)
    variables = legend.variables[:_MOST_VARIABLES]
    more = ["..."] * (len(legend.variables) > len(variables))
    senses = [name + " (max)" * (name in front.maximize) for name in front.objectives]
    rows = [["", *senses, *["ties"] * has_ties, *map(_shortened, variables), *more]]
    numbers: Sequence[int | None] = range(len(front))
    if most_rows is not None and len(front) > most_rows:
        numbers = [*numbers[: most_rows // 2], None, *numbers[-most_rows // 2 :]]
    for number in numbers:
        if number is None:
            rows.append(["..."] * len(rows[0]))
            continue
        point = front[number]
        values = [_shortened(value) for value in list(point.assignment.values())[: len(variables)]]
        rows.append(
            [str(number), *map(str, point.costs), *[str(len(point._rows))] * has_ties, *values, *more]
        )
    return rows


def _shortened(value: Any) -> str:
    text = str(value)
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def printable(text: str) -> str:
    """Spells out control characters, so that a name cannot break a table or steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def front_text(front: PointSequence, most_rows: int | None = _MOST_ROWS) -> str:
    return f"{headline(front)}\n{aligned(cells(front, most_rows))}" if len(front) else headline(front)


def front_html(front: PointSequence) -> str:
    def row(texts: list[str], tag: str) -> str:
        # A dollar sign would start a formula in a notebook.
        return "".join(f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>" for text in texts)

    header, *body = cells(front)
    rows = "".join(f"<tr>{row(texts, 'td')}</tr>" for texts in body)
    caption = f"<caption>{html.escape(headline(front))}</caption>"
    return f"<table>{caption}<thead><tr>{row(header, 'th')}</tr></thead><tbody>{rows}</tbody></table>"


def distinct_names(*groups: tuple[str, Sequence[Any]]) -> list[Any]:
    """Column names from (kind, names) groups. One that is already taken gets its kind after it."""
    taken, given, result = set(), {name for _, names in groups for name in names}, []
    for kind, names in groups:
        for name in names:
            if name in taken:
                others = (f"{name} ({kind}{f' {k}' * (k > 1)})" for k in itertools.count(1))
                name = next(other for other in others if other not in taken and other not in given)
            taken.add(name)
            result.append(name)
    return result


def data_frame(contents: Contents) -> "pd.DataFrame":
    import pandas as pd  # OR-Tools depends on it

    legend = contents.legend
    points = np.repeat(np.arange(len(contents.costs)), np.diff(contents.starts)).tolist()
    rows = [
        [*contents.reported_costs[point], *legend.assignment(values).values()]
        for point, values in zip(points, contents.values.tolist(), strict=True)
    ]
    *names, index = distinct_names(
        ("objective", legend.objectives.names), ("variable", legend.variables), ("index", ["point"])
    )
    columns = pd.Index(names, dtype=object, tupleize_cols=False)
    return pd.DataFrame(rows, index=pd.Index(points, name=index, dtype="int64"), columns=columns)
