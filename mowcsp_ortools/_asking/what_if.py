"""`what_if`: the least harmful way for a plan to meet new restrictions."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Unpack

import numpy as np

from mowcsp_ortools._asking.setting import Plan, QuestionOptions, Setting, abridged, counting
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.numbers import reported
from mowcsp_ortools._modelling.objectives import PerObjective
from mowcsp_ortools._results.preferences import Aim, divisors_of, excesses, limits_within
from mowcsp_ortools._results.tables import counted, number_text, printable
from mowcsp_ortools._scaling.legend import Costs
from native_bnb.core.problem import Array
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.presolve.restriction import restricted

_FIRST_SECONDS = 1.0  # of a search, after which the best answer so far narrows the next
_SHARE = 0.2  # of the time left, for such a search
_LAST_SHARE = 0.6
_FIRST_REACH = 8  # changes for each one that is forced, and for two more


@dataclass(frozen=True, repr=False)
class Outcome:
    """The result of `what_if`.

    Attributes
    ----------
    assignment, costs
        The new plan, and its costs.
    losses
        By objective, how much worse it is than the old plan. A gain is negative.
    changed
        The variables that differ from the old plan, with their new values.
    proven
        False if the time ran out first. A plan with a smaller loss or with fewer changes may then exist.
    """

    assignment: dict[Any, Any]
    costs: Costs
    losses: dict[str, int | float]
    changed: dict[Any, Any]
    proven: bool
    _old_costs: Costs = field(default=(), compare=False)
    _old_values: dict[Hashable, Any] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        caveat = "" if self.proven else " (the time ran out, so a better answer may exist)"
        lines = [f"With {counted(len(self.changed), 'change')} to the plan{caveat}:"]
        for (name, loss), old, new in zip(self.losses.items(), self._old_costs, self.costs, strict=True):
            verdict = f"{'worse' if loss > 0 else 'better'} by {number_text(abs(loss))}"
            story = f"goes from {number_text(old)} to {number_text(new)}, {verdict}"
            lines.append(f"  {name} {story if loss else f'stays at {number_text(new)}'}")
        changes = [f"  {name}: {self._old_values[name]} -> {new}" for name, new in self.changed.items()]
        return "\n".join(
            map(printable, [*lines, *["Changes:"] * bool(changes), *abridged(changes, "changes")])
        )


def what_if(
    model: Model, plan: Plan, *, scale: PerObjective | None = None, **options: Unpack[QuestionOptions]
) -> Outcome | None:
    """Says what `fixed` or `forbidden` would cost a plan, and what would have to change.

    Of all solutions it takes those whose largest loss against the plan's costs is least; of those, a Pareto
    optimal one; and of the assignments with its costs, one with the fewest changes.

    Parameters
    ----------
    model
        It is not changed.
    plan
        A `Point`, or a value for every variable. It need not be feasible any more.
    scale
        What each objective's loss is divided by, so that they can be compared. It is given like `l`, and is 1
        for an objective that it leaves out.
    **options
        `l`, `s`, `fixed`, `forbidden`, `time_limit`, `cancel`, `backend` and `workers`, as for `solve`.

    Returns
    -------
    Outcome or None
        None if nothing meets the restrictions. `explain` then says why.

    Raises
    ------
    TimeoutError
        If the time ran out, or it was cancelled, before any solution was found.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> outcome = mo.what_if(model, {"route": "rail"}, forbidden={"route": ["rail"]})
    >>> outcome.changed, outcome.losses
    ({'route': 'road'}, {'cost': -1, 'risk': 5})
    """
    setting = Setting(model, options)
    row = setting.row_of(plan, "The plan")
    old_costs = _exact_costs(model, setting, row)
    scales = setting.legend.scales
    divisors = divisors_of(scale, setting.legend.objectives, "The scale")
    aims = {h: Aim(own.position(old_costs[h]), own.unit / divisors[h]) for h, own in enumerate(scales)}
    search = _Search(setting, row, aims)
    is_proven = search.lessen_loss()
    if not len(search.best.costs):
        return None
    is_proven &= search.lessen_changes()
    return _outcome(setting, row, old_costs, search.best, is_proven=is_proven)


def _exact_costs(model: Model, setting: Setting, row: Array) -> tuple[Fraction, ...]:
    """Once it is scaled, a model no longer knows what a forbidden tuple would cost."""
    costs, is_feasible = setting.instance.problem.evaluate(row[None])
    if not is_feasible[0]:
        return model.evaluate(setting.legend.assignment(row.tolist())).exact_costs
    return tuple(
        scale.exact(cost) for scale, cost in zip(setting.legend.scales, costs[0].tolist(), strict=True)
    )


class _Search:
    """The answer is on the front of the solutions that lose no more than the best one known."""

    def __init__(self, setting: Setting, row: Array, aims: dict[int, Aim]) -> None:
        self._setting = setting
        self._row = row
        self._aims = aims
        self._must_change = np.flatnonzero(setting.is_withdrawn[setting.firsts + row])
        self._is_change = np.ones((1, len(setting.is_withdrawn)), np.bool_)
        self._is_change[0, setting.firsts + row] = False
        self._known = setting.admitted(row[None])
        self.best = self._known

    def lessen_loss(self) -> bool:
        """Returns whether the least is proven."""
        setting = self._setting
        budget = setting.budget
        if len(self._must_change):
            self._change_only_those()
        reach = _FIRST_REACH * (len(self._must_change) + 2)
        while reach < setting.problem.n / 4 and not budget.is_stopped:
            self._change_at_most(reach)
            reach *= 4
        seconds = self._short_while
        while True:
            before = self.best
            snapshot = setting.ask(setting.problem, self._query(), self._starts, seconds)
            self._consider(snapshot.solutions)
            has_answer = bool(len(self.best.costs))
            if not setting.is_worth_going_on(snapshot) or (
                has_answer and seconds > _LAST_SHARE * budget.remaining
            ):
                break
            has_gained = not has_answer or not np.array_equal(before.costs, self.best.costs)
            seconds = min(4 * seconds if has_gained else math.inf, _LAST_SHARE * budget.remaining + 0.01)
        if not has_answer and not snapshot.finished:
            raise TimeoutError(f"No plan within the restrictions was found, because {snapshot.reason}.")
        return snapshot.finished

    @property
    def _short_while(self) -> float:
        return min(_SHARE * self._setting.budget.remaining, _FIRST_SECONDS)

    @property
    def _starts(self) -> Array:
        return np.vstack([self._row, self._known.values])

    def _query(self) -> Query:
        query = self._setting.query
        if not len(self.best.costs):
            return query
        loss = max(excesses(self._aims, self.best.costs[0].tolist()))
        return replace(query, limits=limits_within(query.limits, self._aims, loss))

    def _change_only_those(self) -> None:
        setting = self._setting
        free = self._must_change
        part = restricted(setting.problem, self._row, free)
        offsets = setting.problem.evaluate(self._row[None])[0] - part.evaluate(self._row[None, free])[0]
        query = setting.query.shifted(offsets[0], part.ranges)
        found = setting.ask(part, query, self._row[None, free], self._short_while).solutions
        if len(found.costs):
            rows = self._row[None].copy()
            rows[:, free] = found.values[self._best_row(found.costs + offsets, np.zeros(len(found.costs)))]
            self._consider(setting.admitted(rows))

    def _change_at_most(self, reach: int) -> None:
        """On a large model, a search that is left free drifts far from the plan for next to nothing."""
        problem, query = counting(self._setting.problem, self._query(), self._is_change, reach)
        query = replace(query, ignored=(problem.m - 1,))
        self._consider(self._setting.ask(problem, query, self._starts, self._short_while).solutions)

    def _consider(self, found: Solutions) -> None:
        costs = found.costs[:, : len(self._aims)]
        known = self._known = self.best.joined(Solutions(costs, found.values))
        if len(known.costs):
            changes = (known.values != self._row).sum(axis=1)
            self.best = known.take(np.array([self._best_row(known.costs, changes)]))

    def _best_row(self, costs: Array, changes: Array) -> int:
        """The sum of the losses puts a point after any that dominates it. Floats only shorten the list."""
        targets, units = np.array(list(self._aims.values()), float).T
        rough = (costs - targets) * units
        doubt = 1e-12 * ((np.abs(costs) + np.abs(targets)) * units).max()
        rows = np.flatnonzero(rough.max(axis=1) <= rough.max(axis=1).min() + doubt).tolist()
        losses = {row: excesses(self._aims, costs[row].tolist()) for row in rows}
        return min(rows, key=lambda row: (max(losses[row]), sum(losses[row]), changes[row]))

    def lessen_changes(self) -> bool:
        """Likewise."""
        setting = self._setting
        changes = int((self.best.values != self._row).sum())
        if changes == len(self._must_change):
            return True
        as_good = replace(setting.query, limits=self.best.costs[0])
        snapshot = setting.ask(*counting(setting.problem, as_good, self._is_change, changes), self._starts)
        self._consider(snapshot.solutions)
        return snapshot.finished


def _outcome(
    setting: Setting, row: Array, old_costs: tuple[Fraction, ...], best: Solutions, *, is_proven: bool
) -> Outcome:
    legend = setting.legend
    old = legend.assignment(row.tolist())
    new = legend.assignment(best.values[0].tolist())
    changed = [legend.variables[k] for k in np.flatnonzero(best.values[0] != row).tolist()]
    each = list(zip(legend.scales, old_costs, best.costs[0].tolist(), strict=True))
    losses = [
        reported(scale.sign * (scale.exact(cost) - before), scale.integral) for scale, before, cost in each
    ]
    return Outcome(
        new,
        legend.reported(best.costs)[0],
        dict(zip(legend.objectives.names, losses, strict=True)),
        {name: new[name] for name in changed},
        is_proven,
        tuple(reported(before, scale.integral) for scale, before, _ in each),
        {name: old[name] for name in changed},
    )
