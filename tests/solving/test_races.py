"""Under "auto", the back ends share points and cores."""

from types import SimpleNamespace

import numpy as np
import pytest

import mowcsp_ortools as mo
from mowcsp_ortools._solving.referee import Referee
from native_bnb.consistency import best_first
from native_bnb.core.run import Pace, Run
from native_bnb.core.solutions import Solutions
from tests.support.models import covering_model


class Entrant:
    def __init__(self, points=(), seconds_left=100.0):
        self.seconds_left, self.progress, self.offers = seconds_left, 0.0, []
        self.reach(points)

    def reach(self, points):
        self._found = Solutions(
            np.array(points, np.int64).reshape(-1, 2), np.zeros((len(points), 1), np.int64)
        )

    def found(self):
        return self._found

    def offer(self, found):
        self.offers.append(found.costs.tolist())

    def pace(self, points):
        return Pace(self.seconds_left, 1, 1)


def leader_after(referee, budget, seconds):
    budget.elapsed += seconds
    referee.used = {name: used + seconds for name, used in referee.used.items()}
    referee.review()
    return referee.leader


def refereed(native, cpsat, has_deadline=False):
    budget = SimpleNamespace(elapsed=0.0, remaining=100.0, has_deadline=has_deadline)
    budget.clock = lambda: budget.elapsed
    return Referee({"native": native, "cpsat": cpsat}, budget), budget


def test_the_native_engine_leads_until_cpsat_is_near_its_end():
    native, cpsat = Entrant([[1, 9]]), Entrant([[9, 1]])
    referee, budget = refereed(native, cpsat)
    assert leader_after(referee, budget, 1) == "native"
    cpsat.seconds_left = 2
    assert [leader_after(referee, budget, 1) for _ in range(2)] == ["cpsat"] * 2
    assert native.offers == [[[9, 1]]]


@pytest.mark.parametrize(("progress", "leader"), [(0.01, "cpsat"), (0.9, "native")])
def test_the_native_engine_keeps_the_lead_when_its_own_end_is_nearer(progress, leader):
    native = Entrant([[1, 9]])
    native.progress = progress
    assert leader_after(*refereed(native, Entrant([[9, 1]], 2)), 1) == leader


def test_cpsat_leads_while_the_native_engine_has_no_point():
    assert leader_after(*refereed(Entrant(), Entrant()), 1) == "cpsat"


@pytest.mark.parametrize("finder", ["native", "cpsat"])
def test_under_a_time_limit_the_one_that_improves_the_front_leads(finder):
    runs = {"native": Entrant([[50, 90]], 1e9), "cpsat": Entrant([[90, 50]], 1e9)}
    referee, budget = refereed(*runs.values(), has_deadline=True)
    for cost in (60, 50, 40):
        leader = leader_after(referee, budget, 1)
        runs[finder].reach([[cost, cost]])
    assert leader == finder
    assert runs[referee.trailer].offers[-1] == [[50, 50]]


def test_shared_points_leave_the_front_right_and_compare_shares_none(monkeypatch):
    offers, real, model = [], Run.offer, covering_model(50, 120, 2)
    monkeypatch.setattr(Run, "offer", lambda run, found: (offers.append(found), real(run, found)))
    monkeypatch.setattr(best_first, "_HEAD_START", 0)
    assert mo.compare(model, backends=["native", "cpsat"]).agree
    truth = mo.solve(model, backend="cpsat").costs
    assert offers == []
    assert mo.solve(model, workers=1).costs == mo.solve(model, workers=2).costs == truth
    assert offers
