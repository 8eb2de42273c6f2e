import pytest

import mowcsp_ortools as mo
from tests.support.models import paper_model


def spelt(assignments):
    return sorted("".join(assignment.values()) for assignment in assignments)


def test_what_was_kept_lost_and_gained():
    model = paper_model()
    before = mo.solve(model, ties=True)
    model.set_weights(model.constraints_on("x1", "x2")[0], {"differ": 0.5})
    model.add_clause({"x1": "b"})
    changes = mo.solve(model, ties=True).changes_since(before)
    assert [point.costs for point in changes.lost_points] == [(0.1, 0.4), (1, 0)]
    assert [point.costs for point in changes.new_points] == [(0.3, 0.7), (0.5, 0.4), (1.4, 0)]
    assert spelt(changes.kept_assignments) == ["bbb", "bbw"]
    assert (spelt(changes.lost_assignments), spelt(changes.new_assignments)) == (["wwb", "www"], ["bwb"])
    assert (
        str(before.changes_since(before))
        == "Points: 2 kept, 0 lost, 0 new. Assignments: 4 kept, 0 lost, 0 new."
    )


def test_the_closest_solution_needs_the_fewest_changes():
    front = mo.solve(paper_model(), ties=True)
    switch = front.closest_to({"x1": "w", "x2": "grey", "x3": "b", "gone": 1})
    assert (switch.point, switch.changed, spelt([switch.assignment])) == (front[0], {"x2": "w"}, ["wwb"])
    assert front.closest_to(front[1].assignments[1]).changed == {}
    with pytest.raises(mo.ModelError, match="names none"):
        front.closest_to({"y": "b"})
    with pytest.raises(mo.ModelError, match="no point"):
        mo.solve(paper_model(), s=0).closest_to({})
