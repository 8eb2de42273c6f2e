"""Puts the page together: its markup, style and script, Bokeh, and the front as JSON."""

import base64
import html
import json
import zlib
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from mowcsp_ortools._results.page.views import figure_items, library_script
from mowcsp_ortools._results.selection import knee_row, representative_rows
from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.spreadsheets import csv_header, spreadsheet_cell
from mowcsp_ortools._results.status import Status
from mowcsp_ortools._results.tables import headline, tolerance_promise
from mowcsp_ortools._scaling.legend import Legend
from native_bnb.core.problem import Array

_REPRESENTATIVES = 7
_MEANINGS = {
    Status.COMPLETE: "These are all the best trade-offs: nothing beats one of them.",
    Status.APPROXIMATE: "No best trade-off beats all of these points by more than the tolerance.",
    Status.PARTIAL: "Its plans are feasible, but better ones may exist and others may be missing.",
    Status.INFEASIBLE: "Nothing meets the hard constraints and the bounds.",
}


def front_page(front: PointSequence, title: str) -> str:
    def part(name: str) -> str:
        return files(__package__).joinpath(name).read_text("utf-8")

    is_preferred = front._contents.is_preferred and front.status == Status.COMPLETE
    return Template(part("page.html")).substitute(
        title=html.escape(title),
        status=front.status,
        headline=html.escape(headline(front)),
        meaning="This is the preferred one of the best trade-offs."
        if is_preferred
        else html.escape(tolerance_promise(front)) or _MEANINGS[front.status],
        style=part("page.css"),
        library=library_script(),
        front=_inert_json(_described(front)),
        figures=_inert_json(figure_items()),
        script="\n".join(map(part, ("front.js", "views.js", "panels.js", "page.js"))),
    )


def _inert_json(content: Any) -> str:
    """Without "<", no name can end the script element that holds it."""
    return json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")


def _described(front: PointSequence) -> dict[str, Any]:
    """Costs are text, since JavaScript would round large integers."""
    contents, legend = front._contents, front._contents.legend
    domains, positions = _in_use(contents.values, legend)
    return {
        "objectives": [{"name": name, "maximize": name in front.maximize} for name in front.objectives],
        "costs": [list(map(str, costs)) for costs in front.costs],
        "unproven": np.flatnonzero(~contents.proven).tolist(),
        "knee": knee_row(contents.costs) if len(front) else None,
        "representatives": representative_rows(contents.costs, _REPRESENTATIVES),
        "variables": [
            {
                "name": str(name),
                "cell": spreadsheet_cell(name),
                "values": list(map(str, values)),
                "cells": list(map(spreadsheet_cell, values)),
            }
            for name, values in zip(legend.variables, domains, strict=True)
        ],
        "header": csv_header(front),
        "starts": contents.starts.tolist(),
        "positionBytes": positions.itemsize,
        "positions": base64.b64encode(zlib.compress(positions.tobytes(), 3)).decode(),
    }


def _in_use(values: Array, legend: Legend) -> tuple[list[list[Any]], Array]:
    """Each variable's values that some assignment has, and a row per variable of positions among those."""
    columns = [np.unique(column, return_inverse=True) for column in values.T]
    used = [own.tolist() for own, _ in columns]
    narrowest = np.min_scalar_type(max(map(len, used), default=0)).newbyteorder("<")
    named = [[legend.value(column, entry) for entry in own] for column, own in enumerate(used)]
    return named, np.array([positions for _, positions in columns], narrowest)
