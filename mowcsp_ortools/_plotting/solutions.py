"""One assignment on the constraint graph."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import networkx as nx

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._model import Model
from mowcsp_ortools._results.canvas import Axes, axes_or_new, colormaps, literal

_MOST_LABELS, _MOST_VALUES_IN_LEGEND = 60, 12
_EDGE_COLOURS = ("#c0392b", "#1f5fa8", "#d68910", "#7d3c98", "#148f77")


def draw_solution(
    model: Model, assignment: Mapping[Any, Any], positions: Mapping[Any, Any] | None, ax: Axes | None
) -> Axes:
    result, graph = model.evaluate(assignment), model.to_graph()
    places = positions or nx.spring_layout(graph, seed=0)
    if missing := [name for name in graph if name not in places]:
        raise ModelError(f"There is no position for {brief(missing)}: give one for every variable.")
    ax = axes_or_new(ax, 7.5)
    violated: dict[str | None, list[Any]] = defaultdict(list)
    for violation in result.violations:
        # A cost in a maximised objective is a gain.
        charged = [
            n
            for n, c in zip(model.objectives, violation.costs, strict=True)
            if c and (c < 0) == (n in model.maximize)
        ]
        for name in [None] if violation.hard else charged:
            violated[name] += itertools.combinations(violation.constraint.scope, 2)
    _draw_edges(ax, list(graph.edges), places, color="#d5d8dc", linewidth=1)
    for layer, (name, edges) in enumerate((name, edges) for name, edges in violated.items() if edges):
        colour = "black" if name is None else _EDGE_COLOURS[model.objectives.index(name) % len(_EDGE_COLOURS)]
        label = "breaks a hard constraint" if name is None else f"costs {literal(name)}"
        _draw_edges(
            ax,
            edges,
            places,
            color=colour,
            linewidth=2.2,
            linestyle=("-", "--", ":")[min(layer, 2)],
            label=label,
        )
    _draw_nodes(ax, model, assignment, places)
    costs = ", ".join(
        f"{literal(name)} {cost:g}" for name, cost in zip(model.objectives, result.costs, strict=True)
    )
    ax.set_title(costs + " (infeasible)" * (not result.feasible))
    ax.set_axis_off()
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), markerscale=0.5, frameon=False)
    return ax


def _draw_edges(ax: Axes, edges: list[Any], places: Mapping[Any, Any], **style: Any) -> None:
    gap = (float("nan"), float("nan"))
    path = [place for u, v in edges for place in (places[u], places[v], gap)]
    ax.plot([x for x, _ in path], [y for _, y in path], zorder=1, **style)


def _draw_nodes(ax: Axes, model: Model, assignment: Mapping[Any, Any], places: Mapping[Any, Any]) -> None:
    takers: dict[Any, list[Any]] = {value: [] for name in model.variables for value in model.domain(name)}
    for name in model.variables:
        takers[assignment[name]].append(name)
    used, is_small = (
        {value: names for value, names in takers.items() if names},
        len(model.variables) <= _MOST_LABELS,
    )
    for number, (value, names) in enumerate(used.items()):
        x, y = zip(*(places[name] for name in names), strict=True)
        label = literal(value) if len(used) <= _MOST_VALUES_IN_LEGEND else None
        colour = colormaps["Set3"](number % 12)
        ax.scatter(
            x,
            y,
            s=420 if is_small else 40,
            color=colour,
            edgecolor="#566573",
            zorder=2,
            label=label,
            clip_on=False,
        )
    for name in model.variables if is_small else ():
        ax.text(
            places[name][0], places[name][1], literal(name), ha="center", va="center", fontsize=8, zorder=3
        )
