"""How the page shows names, numbers and plans."""

import base64
import itertools
import json
import zlib
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from ortools.sat.python import cp_model
from playwright.sync_api import expect

import mowcsp_ortools as mo
from mowcsp_ortools._results.page import packing
from mowcsp_ortools._results.page.grids import grids_of
from tests.support.pages import choose, downloaded, limit, place_of, saved_as_csv, surface_front, table

TICKS = """() => {
    const view = [...Bokeh.index].find((view) => view.model.name === "scatter");
    const axis = view.axis_views.find((own) => own.dimension === 0);
    return axis.model.formatter.doFormat(axis.tick_coords.major[0], axis);
}"""


def two_points(low, high):
    model = mo.Model(["cost", "risk"])
    model.add_variable("x", [0, 1])
    model.add_costs(["x"], {"cost": [low, high], "risk": [1, 0]})
    return mo.solve(model)


@pytest.mark.parametrize(
    ("low", "high", "change"),
    [
        (1250000.1, 1250000.2, "+0.1"),
        (12345678902, 12345678906, "+4"),
        (2**70, 2**70 + 1, "+1"),
        (Fraction(1, 3), Fraction(31, 3), "+10"),
        (Decimal("-1e-9"), Decimal("2e-9"), "+3e-9"),
    ],
)
def test_close_costs_keep_their_digits(opened, low, high, change):
    front = two_points(low, high)
    page, texts = opened(front), [str(costs[0]) for costs in front.costs]
    choose(page, 0, 1)
    assert table(page, "costs")[0] == ["cost", *texts, change]
    expect(page.locator("#axis-bests > div").first).to_have_text(f"best {texts[0]}")
    expect(page.locator("#axis-worsts > div").first).to_have_text(f"worst {texts[1]}")
    ticks = page.evaluate(TICKS)
    assert len(set(ticks)) == len(ticks) > 1
    assert place_of(page, "B")[0] > place_of(page, "A")[0] + 200
    limit(page, "cost at most").fill(texts[0])
    expect(page.locator("#count")).to_contain_text("1 of 2")


def test_names_stay_text_and_ties_can_be_stepped_through(opened, tmp_path):
    names = ["</script><script>throw 1</script>", "$$\\x$$ <!-- ${a}"]
    model = mo.Model(names)
    model.add_variable("<img src=x>", ["=1+1", 'é,"', "<b>"])
    model.add_variable("tied", [0, 1])
    model.add_costs(["<img src=x>"], dict(zip(names, ([0, 1, 2], [2, 1, 0]), strict=True)))
    page = opened(front := mo.solve(model, ties=True, forbidden={"<img src=x>": "<b>"}))
    choose(page, 0, 1)
    page.get_by_label("Plan of B").fill("2")
    expect(page.locator("#summary")).to_have_text("They differ in 2 of 2 variables.")
    expect(page.locator("#restrictions")).to_have_text("<img src=x> may not be <b>.")
    assert [row[0] for row in table(page, "costs")] == names
    assert table(page, "variables")[0] == ["<img src=x>", "=1+1", 'é,"']
    assert downloaded(page, "Download these as CSV") == saved_as_csv(front, tmp_path)


def test_a_cp_models_plan_puts_what_matters_first_and_all_of_it_can_be_found(opened):
    model = cp_model.CpModel()
    helper = model.new_bool_var("")
    items = [
        model.new_int_var(7 * (number == 2200), 7 * (number == 2200), f"item{number}")
        for number in range(2500)
    ]
    last = model.new_bool_var("last")
    model.add(helper == last)
    page = opened(mo.solve_cp_model(model, {"a": last + items[0], "b": -last}))
    choose(page, 0, 1)
    expect(page.locator("#summary")).to_have_text("They differ in 1 of 2,501 variables.")
    assert table(page, "variables")[:3] == [["last", "0", "1"], ["item2200", "7", "7"], ["item0", "0", "0"]]
    page.get_by_label("Page of variables").fill("51")
    assert table(page, "variables") == [["item2499", "0", "0"]]
    page.get_by_label("Find a variable or value").fill("EM2345")
    assert table(page, "variables") == [["item2345", "0", "0"]]
    page.get_by_label("Find a variable or value").fill("")
    page.get_by_label("Show unnamed variables").check()
    assert table(page, "variables")[0] == ["unnamed variable 0", "0", "1"]


def test_a_roster_of_booleans_shows_as_a_grid_of_shifts(opened):
    model, cells = cp_model.CpModel(), list(itertools.product(range(3), range(5)))
    works = {(n, d, s): model.new_bool_var(f"shift_n{n}_d{d}_s{s}") for n, d in cells for s in range(2)}
    for n, d in cells:
        model.add_exactly_one(works[n, d, s] for s in range(2))
        if n or d:
            model.add(works[n, d, (n + d) % 2] == 1)
    page = opened(mo.solve_cp_model(model, {"a": works[0, 0, 1], "b": works[0, 0, 0]}))
    choose(page, 0, 1)
    expected = [[f"s{(n + d) % 2}" for d in range(5)] for n in range(3)]
    expected[0][0] = "s0 \u2192 s1"
    assert table(page, "grid") == expected
    assert page.locator("#grid th").all_text_contents() == [
        "",
        "d0",
        "d1",
        "d2",
        "d3",
        "d4",
        "n0",
        "n1",
        "n2",
    ]


def test_variables_named_by_pairs_show_as_a_grid(opened):
    front = surface_front(5, 150)
    page = opened(front)
    choose(page, 3)
    assert table(page, "grid") == [[front[3].assignment[row, k] for k in range(50)] for row in range(3)]


@pytest.mark.parametrize(
    "pattern", ["x[{},{}]", "x[{}][{}]", "x_({},_{})", "x_{}_{}", "x({}, {})", "{}_{}", "take['{}', '{}']"]
)
@pytest.mark.parametrize("rows", [["0", "1", "2"], ["Ann", "Bo", "Cy"]])
def test_the_usual_spellings_of_pairs_make_one_grid(pattern, rows):
    names = [pattern.format(row, day) for row in rows for day in ("Mon", "Tue")]
    (grid,) = grids_of(["total_cost_so_far", 7, *names, "load[0]", "load[1]"])
    assert (grid["rows"], grid["columns"], grid["entries"][3]) == (rows, ["Mon", "Tue"], [5, 1, 1, ""])


def test_names_that_only_look_like_pairs_make_none():
    assert grids_of(["total_cost", "max_load", *((k, k + 1) for k in range(50))]) == []


def test_ties_are_left_out_before_any_points_first_plan(monkeypatch):
    model = mo.Model(["a", "b"])
    model.add_variable("x", range(50))
    model.add_costs(["x"], {"a": list(range(50)), "b": list(range(50, 0, -1))})
    model.add_variables(range(8), [0, 1])
    contents = mo.solve(model, ties=True)._contents
    monkeypatch.setattr(packing, "MOST_BYTES", 1000)
    plans = packing.packed_plans(contents, [0])
    assert 50 < plans.held < len(contents.values)
    described = json.loads(zlib.decompress(base64.b64decode(plans.description)))
    assert np.ptp(np.diff(described["starts"])) <= 1
