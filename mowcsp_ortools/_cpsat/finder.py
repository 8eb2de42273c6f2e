"""Looks for good points without proving anything: a first one, then the ends and holes of the front.

Each call starts from a known point and uses one of CP-SAT's ways of searching. Which of them suits a model,
or even one objective, differs greatly, so each goal keeps to those that have paid.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from mowcsp_ortools._cpsat.parameters import CORES, QUICK_PRESOLVE
from mowcsp_ortools._cpsat.program import Program
from mowcsp_ortools._cpsat.tasks import Call
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.rays import Rays
from native_bnb.core.solutions import Solutions

PORTFOLIO_THREADS = 8  # with fewer, CP-SAT leaves out some of its searches

# CP-SAT's neighbourhoods know schedules, routes and packings. Small ones suit brief calls, and wide
# ones leave the local optima of those.
_LNS = {
    "use_lns_only": True,
    "filter_subsolvers": ["*lns*"],  # without one, a single worker runs the plain search instead
    "solution_pool_size": 1,
    "alternative_pool_size": 0,
}

METHODS: Mapping[str, Mapping[str, Any]] = {
    "neighbourhoods": {
        **_LNS,
        "lns_initial_deterministic_limit": 0.003,
        "lns_initial_difficulty": 0.2,
    },
    "structured neighbourhoods": {
        **_LNS,
        # `use_lns_only` lets every neighbourhood through a filter, so the others have to be named.
        "ignore_subsolvers": ["rnd_*", "graph_arc*", "graph_cst*", "lb_relax*"],
        "lns_initial_deterministic_limit": 0.01,
        "lns_initial_difficulty": 0.3,
    },
    "wide neighbourhoods": {
        **_LNS,
        "lns_initial_deterministic_limit": 0.03,
        "lns_initial_difficulty": 0.7,
    },
    "cores": CORES,
    "local search": {"use_ls_only": True},
    "restarts": {"search_branching": cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH, "linearization_level": 0},
    "LP": {"linearization_level": 2},
}
# Small steady gains would hide a search that gets to an end in one leap, so each end tries these at once.
_OPENING = ("restarts", "cores", "wide neighbourhoods", "neighbourhoods", "structured neighbourhoods")
_PORTFOLIO = {"num_workers": PORTFOLIO_THREADS}
_WHOLE_PRESOLVE = {name: getattr(cp_model.SatParameters(), name) for name in QUICK_PRESOLVE}

_RAYS = 2  # among which a call takes the widest hole. With many, it would always take the same
_SIDE_WEIGHT = 0.04  # of the other objectives, in a call that pushes one within a box
_LEAP = 0.1  # of an end's cost. More says how poor the start was, not how good the method is
_WEIGHT_STEPS = 16
_MOST_ACTIVITY = 2**53


@dataclass
class _Record:
    """What calls have yielded, the latest counting most."""

    calls: int = 0
    gain: float = 0.0
    seconds: float = 0.0
    failures: int = 0  # in a row

    @property
    def rate(self) -> float:
        return self.gain / self.seconds if self.seconds else 0.0

    def note(self, gain: float, seconds: float) -> None:
        self.gain, self.seconds = self.gain / 2 + gain, self.seconds / 2 + seconds
        self.failures = 0 if gain else self.failures + 1


def _new_records() -> dict[str, _Record]:
    return {name: _Record() for name in METHODS}


@dataclass
class _Goal:
    """An end of the front; or its holes, by pushing one objective within a box or by weighted sums."""

    axis: int | None
    is_end: bool
    methods: dict[str, _Record]
    overall: _Record = field(default_factory=_Record)
    waited: float = 0.0  # the one that has waited longest goes next

    @property
    def untried(self) -> list[str]:
        return [name for name in _OPENING if self.is_end and not self.methods[name].calls]


class Finder:
    def __init__(self, program: Program, query: Query, seed: int, has_portfolio: bool) -> None:
        """`has_portfolio` says whether a call may use several threads."""
        self._program = program
        self._query = query
        jump = METHODS["local search"]
        self._first_methods = (
            [jump, _PORTFOLIO, jump, {**_PORTFOLIO, **_WHOLE_PRESOLVE}]
            if has_portfolio
            else [jump, METHODS["restarts"], jump, METHODS["LP"]]
        )
        self._rng = np.random.default_rng(seed)
        self._axes = np.flatnonzero(query.counted)
        self._goals = [_Goal(axis, True, _new_records()) for axis in self._axes.tolist()]
        if len(self._axes) > 1:
            shared = _new_records()
            self._goals += [_Goal(axis, False, shared) for axis in (None, *self._axes.tolist())]
        self._running: dict[int, tuple[_Goal | None, Array | None]] = {}  # by the task's identity
        self._first_tries = 0

    def next_task(self, best: Solutions, ideal: Array, budget: Budget) -> Call | None:
        """No cost can be less than `ideal`."""
        if not len(best.costs):
            return self._first_task()
        lowest = best.costs.min(axis=0)
        goals = [goal for goal in self._goals if not goal.is_end or lowest[goal.axis] > ideal[goal.axis]]
        if not goals:
            return None
        open_ends = sum(goal.is_end for goal in goals)
        for goal in goals:  # the ends that are settled leave their time to the others
            goal.waited += self._priority(goal) * (len(self._axes) / open_ends if goal.is_end else 1)
        goal = max(goals, key=lambda goal: (not goal.overall.calls and goal.is_end, goal.waited))
        method = self._method(goal)
        goal.waited, goal.overall.calls = 0.0, goal.overall.calls + 1
        goal.methods[method].calls += 1
        upper, weights, start = self._aim(goal, best.costs)
        seconds = max(
            budget.tuning.least_finding_seconds + self._program.brief_seconds / 2, budget.elapsed / 20
        )
        # The last call leaves time to check what it has found.
        seconds = max(min(seconds, budget.remaining - 2 * self._program.loading_seconds), seconds / 4)
        task = Call(upper, weights, best.values[start], method, self._settings(METHODS[method]), seconds)
        self._running[id(task.settings)] = goal, best.costs[start]
        return task

    def record(self, task: Call, found: Array, gain: float, seconds: float) -> None:
        """A call for an end is judged by that objective alone, and any other by its gain to the front."""
        goal, start = self._running.pop(id(task.settings))
        if goal is None or start is None:
            return
        if goal.is_end:
            step = float((start - found)[:, goal.axis].max(initial=0))
            gain = min(step, max(1.0, _LEAP * (float(start[goal.axis]) - step)))
        goal.overall.note(gain, max(seconds, task.seconds / 4))
        goal.methods[task.profile].note(gain, max(seconds, task.seconds / 4))

    def _first_task(self) -> Call:
        """Any solution. The time to one has a heavy tail, so calls are brief at first and vary their seed."""
        rounds, place = divmod(self._first_tries, len(self._first_methods))
        self._first_tries += 1
        method = self._first_methods[place]
        settings = self._settings(method)
        self._running[id(settings)] = None, None
        seconds = self._program.brief_seconds * 2 ** min(rounds, 30) * method.get("num_workers", 2) / 2
        return Call(self._query.limits, 0 * self._query.limits, None, "first", settings, seconds)

    def _priority(self, goal: _Goal) -> float:
        """After the opening, the holes get more than all ends together, and divide it by their yields."""
        if goal.is_end:
            return 2.0 if goal.untried else max(0.2, 0.8**goal.overall.failures)
        rates = [other.overall.rate for other in self._goals if not other.is_end]
        share = goal.overall.rate / sum(rates) if any(rates) else 1 / len(rates)
        return 1.5 * len(self._axes) * (0.3 / len(rates) + 0.7 * share)

    def _method(self, goal: _Goal) -> str:
        """The best so far, with a bonus for those that have been tried little."""
        if goal.untried:
            return goal.untried[0]
        top = max(record.rate for record in goal.methods.values()) or 1.0
        doubt = math.log(2 + sum(record.calls for record in goal.methods.values()))

        def promise(name: str) -> float:
            record = goal.methods[name]
            return record.rate / top * 0.75**record.failures + 0.9 * math.sqrt(doubt / (1 + 2 * record.calls))

        return max(METHODS, key=promise)

    def _aim(self, goal: _Goal, costs: Array) -> tuple[Array, Array, int]:
        """The box, the weights and the point to start from."""
        upper = self._query.limits.copy()
        weights = np.zeros(costs.shape[1])
        axes = self._axes
        if goal.is_end:
            weights[goal.axis] = 1
            return upper, weights.astype(np.int64), int(costs[:, goal.axis].argmin())
        rays = Rays(costs[:, axes], _RAYS, self._rng)
        hole = rays.widest_hole(costs[:, axes])
        if goal.axis is None:
            weights[axes] = hole.weights
        else:
            upper[axes] = np.minimum(upper[axes], hole.upper)
            weights[axes] = np.where(axes == goal.axis, 1, _SIDE_WEIGHT) / rays.spans
            upper[goal.axis] = self._query.limits[goal.axis]
        inside = np.flatnonzero((costs <= upper).all(axis=1))
        return upper, self._whole(weights), int(inside[(costs[inside] @ weights).argmin()])

    def _whole(self, weights: Array) -> Array:
        """Small integers in about these ratios, unless their sum could overflow."""
        if not weights.any():
            return weights.astype(np.int64)
        whole = np.rint(np.minimum(_WEIGHT_STEPS * weights / weights[weights > 0].min(), 2**30))
        whole = whole.astype(np.int64)
        return whole if self._program.activity(whole) <= _MOST_ACTIVITY else np.sign(whole)

    def _settings(self, method: Mapping[str, Any]) -> dict[str, Any]:
        return {**QUICK_PRESOLVE, **method, "random_seed": int(self._rng.integers(2**31))}
