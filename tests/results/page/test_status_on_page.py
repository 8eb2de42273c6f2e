"""What the page says has been proven."""

from playwright.sync_api import expect

import mowcsp_ortools as mo
from mowcsp_ortools._results import selection
from tests.support.models import knapsack_model, paper_model
from tests.support.pages import downloaded, drawn, surface_front


def test_restrictions_and_the_tolerance_are_stated_after_saving_too(opened, tmp_path):
    front = mo.solve(knapsack_model(12, 2), fixed={0: 1}, forbidden={1: 1}, tolerance={"profit0": 3})
    front.save(tmp_path / "front.json")
    page = opened(mo.read_front(tmp_path / "front.json").within({"profit1": 1}))
    expect(page.locator("#status strong")).to_have_text(
        "Every possible plan under the restrictions below is matched or beaten by one of these points, "
        "within a tolerance of 3 in profit0 and 0 in profit1."
    )
    expect(page.locator("#restrictions li")).to_have_text(
        ["profit1 is at least 1.", "Variable 0 is fixed at 1.", "Variable 1 may not be 1."]
    )


def test_unproven_points_are_marked_in_the_plots_the_list_and_the_download(opened):
    page = opened(surface_front(9, 2))
    expect(page.locator("#status")).to_contain_text("better ones may exist")
    expect(page.locator("#points")).to_contain_text("not proven optimal")
    expect(page.locator("#unproven-key")).to_be_visible()
    assert (drawn(page, "unproven"), drawn(page, "proven")) == ([9, 9], [0, 0])
    assert [row[-1] for row in downloaded(page, "Download these as CSV")] == ["proven optimal", *["no"] * 9]


def test_representatives_of_a_complete_front_are_proven(opened):
    page = opened(mo.Front(*selection.representatives(mo.solve(knapsack_model(16, 3)), 4)))
    expect(page.locator("#status")).to_contain_text("Every point here is proven to be one of the best")
    assert drawn(page, "proven") == [4, 4]


def test_fronts_without_points_or_with_one_objective(opened):
    empty = opened(surface_front(9, 2).within(s=0)).locator("#status strong")
    expect(empty).to_have_text("No plan has been found under the restrictions below, but one may exist.")
    expect(opened(mo.solve(paper_model(), s=0)).locator("#status")).to_contain_text("No plan meets")
    page = opened(mo.solve(knapsack_model(4, 1)))
    expect(page.locator("#status strong")).to_have_text("These are all the best trade-offs.")
    expect(page.locator("#count")).to_contain_text("1 of 1")


def test_its_words_and_the_senses_are_explained(opened):
    front = mo.solve(knapsack_model(8, 2))
    page = opened(front)
    page.get_by_text("What do point, front, knee and gap mean?").click()
    for word in ("Front", "Knee", "Gap"):
        expect(page.get_by_role("term").filter(has_text=word)).to_be_visible()
    expect(page.locator("legend").first).to_have_text("profit0 (more is better)")
    expect(page.locator("#axis-bests > div").first).to_have_text(f"best {front.ideal[0]}")
