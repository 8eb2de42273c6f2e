"""Finds the variables whose names make a grid, such as ("Ann", 3), "x[2,5]" or "shift_n0_d1_s2"."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

_LEAST_FILL = 0.1  # of a grid's cells, below which a list reads better
_BRACKETS = re.compile(r"([^\[(]*)[\[(](.*)[\])]", re.DOTALL)

Indices = tuple[str, ...]


def grids_of(variables: Sequence[Hashable]) -> list[dict[str, Any]]:
    """The largest first."""
    families: dict[tuple[str, int], dict[int, Indices]] = defaultdict(dict)
    for number, variable in enumerate(variables):
        stem, indices = _parsed(variable)
        families[stem, len(indices)][number] = indices
    grids = (_grid(stem, members) for (stem, _), members in families.items())
    return sorted(filter(None, grids), key=lambda grid: -len(grid["entries"]))


def _parsed(name: Hashable) -> tuple[str, Indices]:
    """What the name shares with its family, and what tells it from the others."""
    if isinstance(name, tuple):
        return "", tuple(map(str, name))
    if not isinstance(name, str):
        return "", ()
    if match := _BRACKETS.fullmatch(name):
        return match[1].strip("_ "), tuple(part.strip("_'\" ") for part in re.split(r",|\]\[", match[2]))
    words = re.split(r"[_\s]+|(?<=\d)(?=[^\W\d_])", name)
    numbered = (place for place, word in enumerate(words) if re.search(r"\d", word))
    first_index = min(next(numbered, len(words)), int(len(words) > 2))
    return "".join(words[:first_index]), tuple(words[first_index:])


def _grid(stem: str, members: dict[int, Indices]) -> dict[str, Any] | None:
    """The first index that varies gives the rows, and the one with most values the columns.

    Any others label the variables within a cell, as the shifts of a nurse on a day do.
    """
    axes = [list(dict.fromkeys(axis)) for axis in zip(*members.values(), strict=True)]
    varying = [place for place, axis in enumerate(axes) if len(axis) > 1]
    if len(varying) < 2:
        return None
    down, *others = varying
    across = max(others, key=lambda place: len(axes[place]))
    others.remove(across)
    rows = {label: number for number, label in enumerate(axes[down])}
    columns = {label: number for number, label in enumerate(axes[across])}
    filled = len({(own[down], own[across]) for own in members.values()})
    if filled < max(len(rows) + len(columns), _LEAST_FILL * len(rows) * len(columns)):
        return None
    shared = (axis[0] for axis in axes if len(axis) == 1)
    return {
        "name": " ".join([stem, *shared]).strip() or "variables",
        "rows": list(rows),
        "columns": list(columns),
        "entries": [
            [number, rows[own[down]], columns[own[across]], " ".join(own[place] for place in others)]
            for number, own in members.items()
        ],
    }
