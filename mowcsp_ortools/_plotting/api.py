"""The plotting functions that are not methods of a front."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._results.front import Front

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_fronts(
    fronts: Iterable[Front], *, labels: Iterable[str] | None = None, ax: "Axes | None" = None
) -> Any:
    """Draws a sequence of fronts over each other, from light to dark.

    Parameters
    ----------
    fronts
        Fronts with the same objectives.
    labels
        One for each, for the legend.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        For more than two objectives, an array of them with one for each pair.
    """
    from mowcsp_ortools._results.plots import draw_sequence

    return draw_sequence(list(fronts), None if labels is None else list(labels), ax)


def plot_solution(
    model: Model,
    assignment: Mapping[Any, Any],
    *,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draws the constraint graph with nodes coloured by value, and the violated edges by objective.

    A dense graph shows only the heaviest violated edges, and a constraint on many variables has none.

    Parameters
    ----------
    model, assignment
        A model, and a value for each of its variables.
    positions
        A mapping from each variable to its place. By default they follow from the graph.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.
    """
    from mowcsp_ortools._plotting.solutions import draw_solution

    check_model(model)
    return draw_solution(model, assignment, positions, ax)
