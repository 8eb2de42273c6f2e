"""matplotlib, if it is installed, and the look that all pictures share."""

from typing import Any

try:
    from matplotlib import colormaps, pyplot
    from matplotlib.axes import Axes
except ImportError as error:
    raise ImportError('Pictures need matplotlib: install the "plot" extra, or matplotlib itself.') from error

__all__ = ["Axes", "colormaps", "pyplot"]

BLUE, ORANGE, RED, GREY = "#1f5fa8", "#f4b860", "#c0392b", "#8a8f98"


def axes_or_new(ax: Axes | None, width: float = 6.4) -> Axes:
    return ax or pyplot.subplots(figsize=(width, 4.4), layout="constrained")[1]


def literal(name: Any) -> str:
    """A name as text: a dollar sign would start a formula, and a leading underscore hides a legend entry."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
