"""Narrowing a front on its page."""

import pytest
from playwright.sync_api import expect

import mowcsp_ortools as mo
from tests.support.models import dense_model, knapsack_model
from tests.support.pages import downloaded, drawn, limit, place_of, saved_as_csv, settled, table


@pytest.fixture(scope="module")
def front():
    return mo.solve(knapsack_model(16, 3), ties=True)


def expect_count(page, part, front):
    expect(page.locator("#count")).to_have_text(f"Within the limits: {part:,} of {len(front):,} points.")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


@pytest.mark.parametrize("action", ["click", "tap"])
def test_a_download_right_after_typing_has_the_points_that_the_page_counts(opened, front, tmp_path, action):
    page, least = opened(front, on_phone=action == "tap"), front.knee().costs[1]
    assert (drawn(page, "proven"), drawn(page, "representatives")) == ([len(front)] * 2, [7, 7])
    limit(page, "profit1 at least").press_sequentially(str(least))
    part = front.within({"profit1": least})
    assert downloaded(page, "Download these as CSV", action) == saved_as_csv(part, tmp_path)
    expect_count(page, len(part), front)
    assert drawn(page, "proven") == [len(part)] * 2
    page.get_by_role("button", name="Remove all limits").click()
    expect_count(page, len(front), front)


@pytest.mark.parametrize("action", ["click", "tap"])
def test_the_first_click_after_typing_counts(opened, front, action):
    page = opened(front, on_phone=action == "tap")
    limit(page, "profit1 at least").press_sequentially(str(front.knee().costs[1]))
    row = page.locator("#points tr").first
    getattr(row, action)(**{"delay": 100} if action == "click" else {})
    point = front[int(row.get_attribute("data-point"))]
    limit(page, "profit0 at least").press_sequentially("1")
    assert dict(downloaded(page, "Download plan A", action)[1:]) == {
        str(name): str(value) for name, value in point.assignment.items()
    }


def test_a_limit_that_no_point_meets_stays_and_leaves_nothing(opened, front):
    page, beyond = opened(front), str(front.ideal[0] + 1)
    limit(page, "profit0 at least").fill(beyond)
    page.keyboard.press("Tab")
    expect(page.locator("#count")).to_have_text(
        f"No point meets these limits. profit0 runs from {front.nadir[0]} to {front.ideal[0]}."
    )
    expect(limit(page, "profit0 at least")).to_have_value(beyond)
    expect(page.get_by_role("button", name="Download these as CSV")).to_be_disabled()
    assert (table(page, "list"), drawn(page, "proven"), drawn(page, "knee")) == ([], [0, 0], [0, 0])


def test_what_is_no_number_is_said_not_to_count(opened, front):
    page = opened(front)
    limit(page, "profit0 at least").press_sequentially("1e")
    expect(page.locator("#count")).to_contain_text('"profit0 at least" is not a number')


def test_each_key_press_moves_a_slider_to_the_next_cost(opened, front):
    page = opened(front)
    for cost in sorted({costs[0] for costs in front.costs})[1:4]:
        page.get_by_label("profit0 at least, slider").press("ArrowRight")
        expect(limit(page, "profit0 at least")).to_have_value(str(cost))
    page.get_by_role("button", name="Undo").click()
    expect_count(page, len(front), front)


def test_a_box_narrows_two_limits_of_a_large_front_and_widens_none(opened):
    front = mo.solve(dense_model(13, 3, 7))
    page, knee = opened(front), front.knee().costs
    page.locator("#y").select_option("f4")
    limit(page, "f0 at most").fill(str(knee[0]))
    x, y = place_of(page, "knee")
    drag(page, (x - 30, y - 30), (x + 30, y + 30))
    ends = {
        h: [int(limit(page, f"f{h} at {end}").input_value()) for end in ("least", "most")] for h in (0, 4)
    }
    inside = [own for own in front.costs if all(low <= own[h] <= high for h, (low, high) in ends.items())]
    assert (len(front) > 20_000, knee in inside, ends[0][1]) == (True, True, knee[0])
    expect_count(page, len(inside), front)
    drag(page, (x + 40, y - 30), (x + 80, y + 30))
    expect(page.locator("#cue")).to_contain_text("That box holds no point")
    page.get_by_role("button", name="Undo").click()
    expect_count(page, len(front.within({"f0": knee[0]})), front)


def test_a_point_outside_the_limits_loses_its_mark_and_a_click_on_it_chooses_nothing(opened):
    front = mo.solve(knapsack_model(30, 2))
    page, knee = opened(front), front.knee()
    place = place_of(page, "knee")
    limit(page, "profit0 at least").fill(str(knee.costs[0] + 1))
    assert drawn(page, "knee") == [0, 0]
    page.mouse.click(*place)
    expect(page.locator("#cue-text")).to_have_text(f"Point {front.index(knee)} is outside the limits.")
    assert drawn(page, "A") == [0, 0]


def test_zooming_spreads_the_points_that_are_left(opened, front):
    page = opened(front)
    limit(page, "profit0 at least").fill(str(front.knee().costs[0]))
    before = place_of(page, "knee")
    page.get_by_label("Zoom to the limits").check()
    assert place_of(page, "knee")[0] < before[0] - 50


def test_a_swipe_over_the_plot_scrolls_and_changes_nothing(opened, front):
    page = opened(front, on_phone=True)
    x, y = place_of(page, "knee")
    before, finger = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for step in range(8):
        touch = {"x": x - 5 * step, "y": y - 20 * step}
        finger.send(
            "Input.dispatchTouchEvent",
            {"type": "touchMove" if step else "touchStart", "touchPoints": [touch]},
        )
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert settled(page).evaluate("scrollY") > before + 50
    expect_count(page, len(front), front)
    assert drawn(page, "A") == [0, 0]
