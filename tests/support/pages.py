"""Reading the HTML page in a browser, and fronts to make it from."""

import csv

import numpy as np

import mowcsp_ortools as mo
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._results.contents import Contents
from mowcsp_ortools._scaling.legend import Legend
from mowcsp_ortools._scaling.scale import Scale

# Where on the screen a figure draws the first point of one of its layers.
_PLACE = """([figure, layer]) => {
    const view = [...Bokeh.index].find((view) => view.model.name === figure);
    const { x, y } = view.model.document.get_model_by_name(layer).data;
    const [across, up] = figure === "scatter" ? [x[0], y[0]] : [x[0][1], y[0][1]];
    const { left, top } = document.getElementById(figure).getBoundingClientRect();
    return [left + view.frame.x_scale.compute(across), top + view.frame.y_scale.compute(up)];
}"""
_DRAWN = "(layer) => Bokeh.documents.map((document) => document.get_model_by_name(layer).data.x.length)"
_ROWS = """(rows) => rows.filter((row) => row.querySelector("td"))
    .map((row) => [...row.querySelectorAll("td")].map((cell) => cell.textContent))"""


def settled(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


def place_of(page, layer, figure="scatter"):
    page.locator(f"#{figure}").scroll_into_view_if_needed()
    return settled(page).evaluate(_PLACE, [figure, layer])


def drawn(page, layer):
    """How many points of a layer each figure has."""
    return settled(page).evaluate(_DRAWN, layer)


def table(page, name):
    return page.locator(f"#{name} tr").evaluate_all(_ROWS)


def limit(page, label):
    return page.get_by_label(label, exact=True)


def rows_in(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def downloaded(page, button, action="click"):
    with page.expect_download() as download:
        getattr(page.get_by_role("button", name=button), action)()
    return rows_in(download.value.path())


def saved_as_csv(front, folder):
    front.save(folder / "expected.csv")
    return rows_in(folder / "expected.csv")


def choose(page, *numbers):
    for number in numbers:
        page.locator(f'#points tr[data-point="{number}"]').click()


def surface_front(points, variables, names=("f0", "f1", "f2")):
    """A partial front of any size, without solving. Its costs have one sum, so none dominates another."""
    rng, m = np.random.default_rng(0), len(names)
    costs = np.unique(rng.integers(10**6, size=(points, m - 1)), axis=0)
    costs = np.column_stack([costs, m * 10**6 - costs.sum(axis=1)])
    legend = Legend(
        Objectives.of(names, ()),
        (Scale(1, 0, 1, 1, True),) * m,
        np.full(m, m * 10**6),
        tuple(divmod(number, 50) for number in range(variables)),
        (("farm", "wood", "town", "lake"),) * variables,
    )
    values = rng.integers(4, size=(len(costs), variables), dtype=np.int8)
    starts = np.arange(len(costs) + 1)
    contents = Contents(legend, costs, starts, values, 0 * costs[:1], None, (None,) * m, None)
    return mo.Front(
        contents, mo.Status.PARTIAL, mo.Stats("native", "", 1, reason="the time limit was reached")
    )
