"""Fronts as scatter plots, parallel coordinates and pairs."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._results.canvas import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Axes,
    axes_or_new,
    colormaps,
    literal,
    pyplot,
)
from mowcsp_ortools._results.sequence import PointSequence
from native_bnb.core.problem import Array

KINDS = ("auto", "scatter", "parallel", "pairs")


def draw_front(front: PointSequence, kind: str, ax: Axes | None) -> Any:
    m = len(front.objectives)
    if kind not in KINDS:
        raise unknown("kind of plot", kind, KINDS)
    if (kind == "scatter" and m != 2) or (kind == "pairs" and m < 2):
        raise ModelError(f"A {kind!r} plot does not suit {m} objective(s): leave the kind out.")
    title = f"{front.status.capitalize()} front, {len(front):,} point{'s' * (len(front) != 1)}"
    if kind == "pairs":
        return _draw_pairs([front], [BLUE], None, ax, title)
    ax = axes_or_new(ax)
    _draw_scatter(front, ax) if m == 2 and kind != "parallel" else _draw_parallel(front, ax)
    ax.set_title(title)
    return ax


def draw_sequence(fronts: Sequence[PointSequence], labels: Sequence[str] | None, ax: Axes | None) -> Any:
    if not fronts or not all(
        isinstance(f, PointSequence) and f.objectives == fronts[0].objectives for f in fronts
    ):
        raise ModelError("plot_fronts needs one or more fronts with the same objectives.")
    labels = [f"step {number}" for number in range(len(fronts))] if labels is None else labels
    if len(labels) != len(fronts):
        raise ModelError(f"The labels are {brief(labels)}: give one for each of the {len(fronts)} fronts.")
    colours, m = list(colormaps["viridis"](np.linspace(0.85, 0, len(fronts)))), len(fronts[0].objectives)
    if m > 2:
        return _draw_pairs(fronts, colours, labels, ax, f"{len(fronts)} fronts")
    ax = axes_or_new(ax)
    if m == 1:
        ax.plot([_costs(front)[0, 0] if front else np.nan for front in fronts], "o-", color=BLUE)
        ax.set_xticks(range(len(fronts)), map(literal, labels))
        ax.set_ylabel(_label(fronts[0], 0))
        return ax
    steps = "steps-pre" if fronts[0].objectives[0] in fronts[0].maximize else "steps-post"
    for front, colour, label in zip(fronts, colours, labels, strict=True):
        ax.plot(
            *_costs(front).T,
            "o-",
            color=colour,
            markersize=4,
            linewidth=0.8,
            drawstyle=steps,
            label=literal(label),
        )
    ax.set(xlabel=_label(fronts[0], 0), ylabel=_label(fronts[0], 1))
    ax.legend(ncols=1 + len(fronts) // 12, fontsize="small")
    return ax


def _costs(front: PointSequence) -> Array:
    return front.to_numpy().astype(np.float64)


def _label(front: PointSequence, h: int) -> str:
    name = front.objectives[h]
    return literal(name) + " (maximised)" * (name in front.maximize)


def _draw_scatter(front: PointSequence, ax: Axes) -> None:
    contents, points = front._contents, _costs(front)
    bounds, signs = (
        np.array(front.bounds, np.float64).reshape(-1, 2),
        np.array(contents.legend.objectives.signs),
    )
    low, high = _view(np.concatenate([points, bounds]), contents.l)
    worst = np.where(signs > 0, high, low)
    limits = np.array(
        [edge if limit is None else float(limit) for limit, edge in zip(contents.l, worst, strict=True)]
    )
    if len(bounds):
        _shade_beyond(ax, bounds, limits, signs, facecolor=ORANGE, alpha=0.6, label="unexplored")
    if len(points):
        _shade_beyond(ax, points, worst, signs, facecolor="#eceef1", label="dominated")
    if contents.s is not None:
        edge = float(contents.s) - np.array([low[0], high[0]])
        ax.fill_between([low[0], high[0]], edge, max(high[1], edge[0]), facecolor="white", alpha=0.7)
        ax.plot([low[0], high[0]], edge, ":", color=RED, label=f"s = {float(contents.s):g}")
    lines = [
        (draw, limit)
        for draw, limit in zip((ax.axvline, ax.axhline), contents.l, strict=True)
        if limit is not None
    ]
    for number, (draw, limit) in enumerate(lines):
        draw(float(limit), linestyle="--", color=RED, linewidth=1, label=None if number else "l")
    size = 30 if len(front) < 100 else 8
    for chosen, face, label in (
        (contents.proven, BLUE, "Pareto optimal"),
        (~contents.proven, "white", "not proven optimal"),
    ):
        if chosen.any():
            ax.scatter(
                points[chosen, 0],
                points[chosen, 1],
                s=size,
                facecolor=face,
                edgecolor=BLUE,
                zorder=3,
                label=label,
            )
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=_label(front, 0), ylabel=_label(front, 1))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=f"{'upper' if signs[1] > 0 else 'lower'} {'right' if signs[0] > 0 else 'left'}")  # type: ignore[call-overload, unused-ignore]


def _view(vectors: Array, limits: Sequence[Any]) -> tuple[Array, Array]:
    seen = [
        [*column, *([] if limit is None else [float(limit)])] or [0.0]
        for column, limit in zip(vectors.T, limits, strict=True)
    ]
    low, high = np.array([min(values) for values in seen]), np.array([max(values) for values in seen])
    margin = 0.07 * np.where(high > low, high - low, np.maximum(np.abs(high), 1))
    return low - margin, high + margin


def _shade_beyond(ax: Axes, tips: Array, edge: Array, signs: Array, **style: Any) -> None:
    """Fills all that is equal to or worse than some tip, as far as `edge`."""
    tips, edge = np.minimum(tips * signs, edge * signs), edge * signs
    x, y = tips[np.argsort(tips[:, 0], kind="stable")].T
    x, y = np.append(x, edge[0]), np.minimum.accumulate(np.append(y, edge[1]))
    ax.fill_between(x * signs[0], y * signs[1], edge[1] * signs[1], step="post", linewidth=0, **style)


def _draw_parallel(front: PointSequence, ax: Axes) -> None:
    """Each axis runs from the front's best cost at the bottom to its worst at the top."""
    from matplotlib.collections import LineCollection

    m, steps = len(front.objectives), front._contents.costs
    for h in range(m):
        ax.axvline(h, color=GREY, linewidth=0.8)
    if len(front):
        heights = (steps - steps.min(axis=0)) / np.maximum(np.ptp(steps, axis=0), 1)
        lines = np.stack([np.broadcast_to(np.arange(m), heights.shape), heights], axis=2)
        alpha = float(np.clip(6 / np.sqrt(len(front)), 0.05, 0.9))
        ax.add_collection(
            LineCollection(
                list(lines), colors=colormaps["viridis"](0.9 * heights[:, 0]), alpha=alpha, linewidths=1
            )
        )
        ax.scatter(lines[..., 0], lines[..., 1], s=8, color=GREY, zorder=3)
        for h, (rows, height, side) in itertools.product(
            range(m), [(steps.argmin(0), -0.03, "top"), (steps.argmax(0), 1.03, "bottom")]
        ):
            ax.text(
                h,
                height,
                f"{front[int(rows[h])].costs[h]:,.6g}",
                ha="center",
                va=side,
                backgroundcolor="white",
            )
    ax.set_xticks(range(m), [_label(front, h) for h in range(m)])
    ax.set_yticks([0, 1], ["best", "worst"])
    ax.set(xlim=(-0.3, m - 0.7), ylim=(-0.13, 1.13))
    ax.spines[:].set_visible(False)


def _draw_pairs(
    fronts: Sequence[PointSequence],
    colours: Sequence[Any],
    labels: Sequence[str] | None,
    ax: Axes | None,
    title: str,
) -> Array:
    if ax is not None:
        raise ModelError("A plot of pairs makes a figure of its own: leave ax out.")
    side = len(fronts[0].objectives) - 1
    size = max(5.0, 2.4 * side)
    figure, grid = pyplot.subplots(
        side,
        side,
        figsize=(size + 0.5, size),
        sharex="col",
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    for (row, column), cell in np.ndenumerate(grid):
        cell.set_visible(column <= row)
        for front, colour in zip(fronts, colours, strict=True) if column <= row else ():
            cell.scatter(
                *_costs(front)[:, [column, row + 1]].T,
                s=14 if len(front) < 200 else 4,
                color=colour,
                alpha=0.7,
                linewidths=0,
            )
        cell.set(
            xlabel=_label(fronts[0], column) * (row == side - 1),
            ylabel=_label(fronts[0], row + 1) * (column == 0),
        )
    if labels:
        figure.legend(
            grid[0, 0].collections, map(literal, labels), loc="upper right", bbox_to_anchor=(0.97, 0.93)
        )
    figure.suptitle(title)
    return np.asarray(grid)
