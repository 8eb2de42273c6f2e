"""Finding points on the page, and choosing them by mouse, finger and keyboard."""

import numpy as np
import pytest
from playwright.sync_api import expect

import mowcsp_ortools as mo
from tests.support.models import dense_model, knapsack_model
from tests.support.pages import choose, downloaded, drawn, limit, place_of, surface_front, table

BOXES = (
    "(all) => all.filter((own) => own.checkVisibility()).map((own) => own.getBoundingClientRect().toJSON())"
)


def boxes(page, selector):
    return page.locator(selector).evaluate_all(BOXES)


def costs_in(rows):
    return [tuple(map(int, row[1:])) for row in rows]


def test_clicks_put_two_points_side_by_side(opened):
    front = mo.solve(dense_model(7, 3, 3))
    page, a, b = opened(front), front.knee(), front.representatives(7)[0]
    page.mouse.click(*place_of(page, "knee"))
    expect(page.locator("#summary")).to_have_text("Choose another point to compare.")
    plan = [[str(name), str(value)] for name, value in a.assignment.items()]
    assert table(page, "variables") == downloaded(page, "Download plan A")[1:] == plan
    page.mouse.click(*place_of(page, "representatives", "parallel"))
    both = [[str(name), str(value), str(b.assignment[name])] for name, value in a.assignment.items()]
    expect(page.locator("#summary")).to_have_text(
        f"They differ in {sum(x != y for _, x, y in both)} of 7 variables."
    )
    assert table(page, "variables") == sorted(both, key=lambda row: row[1] == row[2])
    assert table(page, "costs") == [
        [h, str(x), str(y), f"{y - x:+}"] for h, x, y in zip(front.objectives, a.costs, b.costs, strict=True)
    ]


def test_the_list_keeps_the_best_in_sight_sorts_and_reaches_every_point(opened):
    front = mo.solve(knapsack_model(36, 3))
    page, part = opened(front), front.within({"profit0": front.nadir[0] + 1})
    limit(page, "profit0 at least").fill(str(front.nadir[0] + 1))
    page.get_by_role("button", name="profit1", exact=True).click()
    listed = []
    for _ in range(0, len(part), 20):
        assert tuple(np.max(costs_in(table(page, "bests")), axis=0)) == part.ideal
        listed += costs_in(table(page, "points"))
        page.locator("#list-pages").get_by_role("button", name="Next").press("Enter")
    assert len(part) > 40
    assert listed == sorted(part.costs, key=lambda costs: -costs[1])
    page.get_by_role("button", name="profit1", exact=True).click()
    assert costs_in(table(page, "points"))[0][1] == part.nadir[1]


@pytest.mark.parametrize("figure", ["scatter", "parallel"])
def test_hovering_shows_a_points_costs(opened, figure):
    front = mo.solve(knapsack_model(16, 2))
    page, knee = opened(front), front.knee()
    page.mouse.move(*place_of(page, "knee", figure))
    expect(page.get_by_role("tooltip")).to_contain_text(f"profit0: {knee.costs[0]} profit1: {knee.costs[1]}")


def test_the_keyboard_keeps_its_place_and_a_reload_the_choice(opened):
    front = mo.solve(knapsack_model(30, 2))
    page = opened(front)
    limit(page, "profit0 at least").fill(str(front.costs[1][0]))
    page.locator("#points button").first.focus()
    for key in ("Enter", "Tab", "Space"):
        page.keyboard.press(key)
    expect(page.locator("#points button").nth(1)).to_be_focused()
    page.reload()
    expect(page.locator("#summary")).to_contain_text("They differ")
    expect(limit(page, "profit0 at least")).to_have_value(str(front.costs[1][0]))
    assert table(page, "costs")[0][1:3] == [str(costs[0]) for costs in front.costs[1:3]]
    assert drawn(page, "B") == [1, 1]


def test_on_a_phone_a_tap_leads_to_the_plan_and_controls_suit_a_finger(opened):
    front = mo.solve(knapsack_model(22, 3))
    page = opened(front, on_phone=True)
    page.touchscreen.tap(*place_of(page, "knee"))
    expect(page.locator("#cue")).to_be_in_viewport()
    expect(page.locator("#cue")).to_contain_text(f"A is point {front.index(front.knee())}.")
    page.get_by_role("button", name="See the plan").tap()
    expect(page.locator("#costs")).to_be_in_viewport()
    expect(page.locator("#cue")).to_be_hidden()
    controls = boxes(page, "button, select, summary, label, input:not([type=checkbox])")
    assert min(min(box["height"], box["width"]) for box in controls) >= 44


@pytest.mark.parametrize("on_phone", [False, True])
def test_eight_long_names_neither_overlap_nor_push_plan_b_out_of_view(opened, on_phone):
    page = opened(surface_front(30, 4, [f"{'a_very_long_name_' * 5}{h}" for h in range(8)]), on_phone)
    choose(page, 0, 1)
    width = page.viewport_size["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert max(box["right"] for box in boxes(page, "#costs td, #variables td, #cards button")) <= width
    labels = page.locator(".axis-labels > div")
    assert labels.count() == 24
    assert labels.evaluate_all("(all) => all.every((own) => own.scrollWidth <= own.clientWidth)")


def test_a_front_too_large_to_mail_keeps_its_points_and_says_which_plans_it_has(opened, tmp_path):
    front = surface_front(30_000, 1_000)
    page = opened(front)
    assert (tmp_path / "front.html").stat().st_size < 7_500_000
    expect(page.locator("#omissions")).to_contain_text("of the 30,000 plans")
    expect(page.locator("#count")).to_contain_text("30,000 of 30,000")
    assert not any("plan left out" in row[0] for row in table(page, "bests"))
    page.locator("#points tr", has_text="plan left out").first.click()
    expect(page.locator("#cards")).to_contain_text("This plan is not in this page.")
    page.get_by_label("Only points whose plan is in this page").check()
    held = page.locator("#count").inner_text().split()[3]
    expect(page.locator("#omissions")).to_contain_text(f"holds {held} of")
    row = page.locator("#points tr").last
    row.click()
    plan = front[int(row.get_attribute("data-point"))].assignment
    assert downloaded(page, "Download plan B")[1:] == [[str(name), value] for name, value in plan.items()]
