"""Compresses what the page holds, with as many of the front's plans as a mail can take."""

import base64
import json
import zlib
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._results.spreadsheets import spreadsheet_cell
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.dominance import ranks_within
from native_bnb.core.problem import Array, starts_of

MOST_BYTES = 5_000_000  # of packed plans, so that a whole page stays below the 10 MB of many mail servers
_MOST_VALUES = 100_000_000  # which a phone must hold unpacked
_FIRST_VALUES = 1_000_000  # from whose size that of more is estimated
_MARGIN = 0.95
_LEAST_GROWTH = 1.2  # that is worth packing again


class PackedPlans(NamedTuple):
    held: int
    description: str  # the variables, their values, and where each point's plans begin
    positions: str  # variable by variable, each plan's position among the values

    @property
    def size(self) -> int:
        return len(self.description) + len(self.positions)


def packed_json(content: Any) -> str:
    return _packed(json.dumps(content, separators=(",", ":")).encode())


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, 4)).decode()


def packed_plans(contents: Contents, landmarks: list[int]) -> PackedPlans:
    """The first plan of each landmark, which is a point's number, is always among them."""
    order = _by_importance(contents, landmarks)
    width = max(1, len(contents.legend.variables))
    fewest = len(set(landmarks))
    most = min(len(order), max(fewest, _MOST_VALUES // width))
    plans = _pack(contents, order[: max(fewest, _FIRST_VALUES // width)])

    def fitting() -> int:
        return min(max(int(_MARGIN * plans.held * MOST_BYTES / plans.size), fewest), most)

    # Plans that lie closer together compress better, so the estimate can rise.
    while plans.held < fitting() and (fitting() == most or fitting() > _LEAST_GROWTH * plans.held):
        plans = _pack(contents, order[: fitting()])
    while plans.size > MOST_BYTES and plans.held > fewest:
        plans = _pack(contents, order[: fitting()])
    return plans


def _by_importance(contents: Contents, landmarks: list[int]) -> Array:
    """Rows of assignments: a plan for each point, in a random order after the landmarks, and then ties."""
    turns = np.random.default_rng(0).permutation(len(contents.costs))
    turns[landmarks] = -1
    return np.lexsort((np.repeat(turns, np.diff(contents.starts)), ranks_within(contents.starts)))


def _pack(contents: Contents, rows: Array) -> PackedPlans:
    rows = np.sort(rows)
    columns = np.ascontiguousarray(contents.values[rows].T)
    used = [np.unique(column) for column in columns]
    narrowest = np.min_scalar_type(max(map(len, used), default=0)).newbyteorder("<")
    positions = np.empty(columns.shape, narrowest)
    for number, entries in enumerate(used):
        positions[number] = entries.searchsorted(columns[number])
    points = contents.starts.searchsorted(rows, side="right") - 1
    description = {
        "variables": [_variable(contents.legend, k, entries.tolist()) for k, entries in enumerate(used)],
        "starts": starts_of(np.bincount(points, minlength=len(contents.costs))).tolist(),
        "positionBytes": narrowest.itemsize,
    }
    return PackedPlans(len(rows), packed_json(description), _packed(positions.tobytes()))


def _variable(legend: Legend, column: int, entries: list[Any]) -> dict[str, Any]:
    """A 0 means "none" or "off" in a program or a 0-1 variable. Elsewhere it is a value like any other."""
    name = legend.variables[column]
    values = [legend.value(column, entry) for entry in entries]
    is_amount = legend.domains is None or legend.domains[column] in ((0, 1), (1, 0))
    is_named = legend.domains is not None or isinstance(name, str)
    return {
        "name": str(name) if is_named else f"unnamed variable {name}",
        "isNamed": is_named,
        "cell": spreadsheet_cell(name),
        "values": list(map(str, values)),
        "cells": list(map(spreadsheet_cell, values)),
        "zero": values.index(0) if is_amount and 0 in values else None,
        "one": values.index(1) if is_amount and 1 in values else None,
    }
