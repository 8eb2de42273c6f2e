"""The page's two Bokeh figures. They start empty, and its script finds their parts by name and fills them."""

from typing import Any

try:
    from bokeh import models
    from bokeh.embed import json_item
    from bokeh.plotting import figure
    from bokeh.resources import Resources
except ImportError as error:
    raise ImportError('An HTML page needs Bokeh: install the "plot" extra, or bokeh itself.') from error

_TICK_TEXT = """
const isExtreme = tick !== 0 && (Math.abs(tick) >= 1e15 || Math.abs(tick) < 1e-6);
const notation = isExtreme ? "scientific" : "standard";
return tick.toLocaleString("en", { maximumSignificantDigits: 14, notation });
"""
_GREY, _BLUE, _ORANGE, _RED, _PURPLE = "#c5c9d1", "#1f5fa8", "#e08a00", "#c0392b", "#7d3c98"


def library_script() -> str:
    return "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw)


def figure_items() -> dict[str, Any]:
    return {"scatter": json_item(_scatter()), "parallel": json_item(_parallel())}


def _figure(name: str, height: int) -> Any:
    """It has no tools, since the page handles the pointer itself and leaves a swipe to the browser."""
    return figure(
        name=name,
        height=height,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        x_range=models.Range1d(),
        y_range=models.Range1d(),
    )


def _layer(name: str) -> dict[str, Any]:
    return {
        "x": "x",
        "y": "y",
        "name": f"{name} drawn",
        "source": models.ColumnDataSource({"x": [], "y": []}, name=name),
    }


def _scatter() -> Any:
    plot = _figure("scatter", 400)
    plot.min_border_right = 30
    for axis in plot.axis:
        axis.formatter = models.CustomJSTickFormatter(code=_TICK_TEXT)
        axis.update(minor_tick_line_color=None, axis_label_text_font_style="normal")
    plot.scatter(**_layer("outside"), size=4, color=_GREY, line_color=None)
    plot.scatter(**_layer("unproven"), size=7, fill_color=None, line_color=_BLUE)
    plot.scatter(**_layer("proven"), size=7, color=_BLUE, line_color=None)
    plot.scatter(**_layer("representatives"), size=14, fill_color=None, line_color=_ORANGE, line_width=2.5)
    plot.scatter(**_layer("knee"), marker="star", size=22, color=_ORANGE, line_color="black")
    plot.scatter(**_layer("A"), marker="square", size=24, fill_color=None, line_color=_RED, line_width=3)
    plot.scatter(**_layer("B"), marker="diamond", size=34, fill_color=None, line_color=_PURPLE, line_width=3)
    return plot


def _parallel() -> Any:
    plot = _figure("parallel", 310)
    plot.update(min_border=0, outline_line_color=None)
    plot.y_range.update(start=-0.02, end=1.02)
    plot.axis.visible = False
    plot.grid.visible = False
    lines: dict[str, dict[str, Any]] = {
        "outside": {"color": _GREY, "line_alpha": 0.35},
        "unproven": {"color": _BLUE, "line_dash": "dashed"},
        "proven": {"color": _BLUE},
        "axes": {"color": "#555"},
        "spans": {"color": _BLUE, "line_width": 7},
        "representatives": {"color": _ORANGE},
        "knee": {"color": _ORANGE, "line_width": 4},
        "A": {"color": _RED, "line_width": 3},
        "B": {"color": _PURPLE, "line_width": 3},
    }
    for name, look in lines.items():
        layer = _layer(name)
        plot.multi_line(xs=layer.pop("x"), ys=layer.pop("y"), **layer, **look)
    return plot
