"""Fronts as tables: text and HTML for people, and data frames."""

import html
import itertools
import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.selection import knee_row, representative_rows
from mowcsp_ortools._results.sequence import PointSequence

if TYPE_CHECKING:
    import pandas as pd


_MOST_ROWS, _REPRESENTATIVES, _MOST_VARIABLES, _WIDEST_CELL = 20, 7, 12, 24
_USUAL_WIDTH = 100  # where there is no terminal


class Hints(NamedTuple):
    """What to do next, in the words of whoever prints the front."""

    for_more: str
    if_infeasible: str


_IN_PYTHON = Hints(
    'See more with front[i], .within(l=...), .representatives(k), .to_pandas() or .save("front.html").',
    "To see which requirements conflict, call explain(model) with the same l, s, fixed and forbidden.",
)


def headline(front: PointSequence) -> str:
    stats = front.stats
    ending = f", stopped because {stats.reason}" if stats.reason else ""
    gap = f", gap {gap_text(front.gap)}" if len(front) and len(front._contents.bounds) else ""
    points = counted(len(front), "point")
    return (
        f"{front.status.capitalize()} front: {points}{gap} ({stats.backend}, {stats.seconds:.3g} s{ending})"
    )


def gap_text(gap: float) -> str:
    """Rounding must not make it 0, which says that nothing is missing."""
    return f"{max(gap, 1e-4) if gap else 0:.2%}"


def _cells(front: PointSequence, most_rows: int) -> list[list[str]]:
    """A header and a row per point, or per representative of a long front. Later variables are left out."""
    contents, has_ties = front._contents, len(front._contents.values) > len(front)
    variables, is_long = contents.legend.variables[:_MOST_VARIABLES], len(front) > most_rows
    more = ["..."] * (len(contents.legend.variables) > len(variables))
    senses = [_shortened(name) + " (max)" * (name in front.maximize) for name in front.objectives]
    rows = [["", *senses, *["ties"] * has_ties, *map(_shortened, variables), *more]]
    knee = knee_row(contents.costs) if is_long else None
    for number in representative_rows(contents.costs, _REPRESENTATIVES if is_long else most_rows):
        point, label = front[number], "knee " * (number == knee) + str(number)
        values = map(_shortened_value, itertools.islice(point.assignment.values(), len(variables)))
        rows.append(
            [label, *map(number_text, point.costs), *[str(len(point._rows))] * has_ties, *values, *more]
        )
    return rows


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def number_text(cost: int | float) -> str:
    return str(cost if isinstance(cost, int) else float(f"{cost:.10g}"))


def _introduction(front: PointSequence, most_rows: int) -> list[str]:
    lines = [_room_for_better(front)] if front.status == "partial" and len(front) else []
    lines += [promise] if (promise := _tolerance_promise(front)) else []
    if len(front) <= most_rows:
        return lines
    ends = zip(front.objectives, front.ideal, front.nadir, strict=True)
    ranges = "; ".join(f"{name} {number_text(best)} to {number_text(worst)}" for name, best, worst in ends)
    return [*lines, f"From best to worst: {ranges}.", f"{_REPRESENTATIVES} points that stand for the rest:"]


def _tolerance_promise(front: PointSequence) -> str:
    if front.status != "approximate" or not front.tolerance or front._contents.is_preferred:
        return ""
    return f"Any plan is matched by one of these points to within {tolerance_text(front)}."


def tolerance_text(front: PointSequence) -> str:
    amounts = (own if isinstance(own, str) else number_text(own) for own in front.tolerance or ())
    return " and ".join(f"{own} in {name}" for own, name in zip(amounts, front.objectives, strict=True))


def _room_for_better(front: PointSequence) -> str:
    bests = zip(front.objectives, front.ideal, front.best_possible, strict=True)
    pairs = "; ".join(
        f"{name} {number_text(found)} ({number_text(possible)})" for name, found, possible in bests
    )
    return f"Best found (and best possible): {pairs}."


def _hint(front: PointSequence, hints: Hints, *, is_abridged: bool) -> list[str]:
    if front.status == "infeasible" and front._contents.legend.domains is None:
        return ["Loosen l, s or fixed. explain(model) names the conflict only in a Model."]
    hint = hints.if_infeasible if front.status == "infeasible" else hints.for_more * is_abridged
    return [hint] if hint else []


def _shortened(value: Any) -> str:
    text = str(value)
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."


def _shortened_value(value: Any) -> str:
    return _shortened(number_text(value) if isinstance(value, float) else value)


def printable(text: str) -> str:
    """Spells out control characters, so that a name cannot break a table or steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def _fitted(rows: list[list[str]], width: int) -> list[list[str]]:
    """Without the last columns, as far as that is needed."""
    count, fitted = len(rows[0]), rows
    while count > 2 and max(map(len, aligned(fitted).split("\n"))) > width:
        count -= 1
        fitted = [[*row[:count], "..."] for row in rows]
    return fitted


def front_text(front: PointSequence, most_rows: int = _MOST_ROWS, hints: Hints = _IN_PYTHON) -> str:
    width = shutil.get_terminal_size((_USUAL_WIDTH, 24)).columns
    rows = _fitted(_cells(front, most_rows), width) if len(front) else []
    is_abridged = len(front) > most_rows or bool(rows and rows[0][-1] == "...")
    above, below = (
        [textwrap.fill(printable(line), width, break_on_hyphens=False) for line in lines]
        for lines in (
            [headline(front), *_introduction(front, most_rows)],
            _hint(front, hints, is_abridged=is_abridged),
        )
    )
    return "\n".join([*above, *[aligned(rows)] * bool(rows), *below])


def front_html(front: PointSequence) -> str:
    def tagged(texts: list[str], tag: str) -> str:
        # A dollar sign would start a formula in a notebook.
        return "".join(f"<{tag}>{html.escape(text).replace('$', '<span>$</span>')}</{tag}>" for text in texts)

    header, *body = _cells(front, _MOST_ROWS)
    rows = "".join(f"<tr>{tagged(texts, 'td')}</tr>" for texts in body)
    table = f"<table><thead><tr>{tagged(header, 'th')}</tr></thead><tbody>{rows}</tbody></table>" * bool(body)
    above = tagged([headline(front), *_introduction(front, _MOST_ROWS)], "p")
    below = tagged(_hint(front, _IN_PYTHON, is_abridged=len(front) > _MOST_ROWS or header[-1] == "..."), "p")
    return f'<div style="overflow-x: auto">{above}{table}{below}</div>'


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
    frame = pd.DataFrame(
        rows, index=pd.Index(points, name=index, dtype="int64"), dtype=object, columns=range(len(names))
    )
    for number, column in frame.items():
        if len(set(map(type, column))) == 1:  # a mixed one would turn integers into floats, and None into NaN
            frame[number] = column.infer_objects()
    return frame.set_axis(columns, axis=1)
