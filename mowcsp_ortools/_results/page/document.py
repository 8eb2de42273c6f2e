"""Puts the page together: its markup, style and script, Bokeh, and the front as packed JSON."""

import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from mowcsp_ortools._results.claims import claims, restrictions_in_words
from mowcsp_ortools._results.page.grids import grids_of
from mowcsp_ortools._results.page.packing import packed_json, packed_plans
from mowcsp_ortools._results.page.views import figure_items, library_script
from mowcsp_ortools._results.selection import knee_row, representative_rows
from mowcsp_ortools._results.sequence import PointSequence
from mowcsp_ortools._results.spreadsheets import csv_header
from mowcsp_ortools._results.tables import headline

_REPRESENTATIVES = 7
# They become one module, so each may use the names of those before it.
_SCRIPTS = (
    "front",
    "state",
    "elements",
    "downloads",
    "limits",
    "list",
    "grid",
    "plan",
    "views",
    "pointer",
    "page",
)


def front_page(front: PointSequence, title: str) -> str:
    contents = front._contents
    representatives = representative_rows(contents.costs, _REPRESENTATIVES)
    bests = contents.costs.argmin(axis=0).tolist() if len(front) else []
    plans = packed_plans(contents, [*bests, *representatives])
    described = packed_json(_described(front, representatives))
    return Template(_part("page.html")).substitute(
        title=html.escape(title),
        status=front.status,
        claims=html.escape(" ".join(claims(front))),
        restrictions="".join(f"<li>{html.escape(own)}</li>" for own in restrictions_in_words(front)),
        omissions=_omissions(plans.held, len(contents.values)),
        headline=html.escape(headline(front)),
        digest=hashlib.sha256((described + plans.description).encode()).hexdigest(),
        front=described,
        plans=plans.description,
        positions=plans.positions,
        figures=json.dumps(figure_items(), separators=(",", ":")).replace("<", "\\u003c"),
        style=_part("page.css"),
        library=library_script(),
        script="\n".join(_part(f"{name}.js") for name in _SCRIPTS),
    )


def _part(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _omissions(kept: int, count: int) -> str:
    if kept == count:
        return ""
    return (
        f"To stay small enough to mail, this page holds {kept:,} of the {count:,} plans. Every point is "
        "shown, and the other plans are in the front that the page was made from."
    )


def _described(front: PointSequence, representatives: list[int]) -> dict[str, Any]:
    contents = front._contents
    unproven = np.flatnonzero(~contents.proven).tolist()
    return {
        "count": len(front),
        "objectives": [_objective(front, h) for h in range(len(front.objectives))],
        "unproven": unproven,
        "knee": knee_row(contents.costs) if len(front) else None,
        "representatives": representatives,
        "ties": np.diff(contents.starts).tolist(),
        "header": csv_header(front, *["proven optimal"] * bool(unproven)),
        "grids": grids_of(contents.legend.variables),
    }


def _objective(front: PointSequence, h: int) -> dict[str, Any]:
    """Its different costs in ascending order, and the rank of each point's among them.

    Numbers are text, since JavaScript would round large integers. A cost is a constant plus its number of
    steps times the unit, which gives differences exactly.
    """
    scale = front._contents.legend.scales[h]
    steps, ranks = np.unique(scale.sign * front._contents.costs[:, h], return_inverse=True)
    return {
        "name": front.objectives[h],
        "isMaximised": scale.sign < 0,
        "isIntegral": scale.integral,
        "texts": list(map(str, scale.reported((scale.sign * steps).tolist()))),
        "steps": list(map(str, steps.tolist())),
        "unit": [str(scale.step), str(scale.denominator)],
        "ranks": ranks.tolist(),
    }
