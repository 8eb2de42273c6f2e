"""`possible_values`: which values each variable takes in some solution within the bounds."""

from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, Unpack

import numpy as np

from mowcsp_ortools._asking.setting import (
    Plan,
    QuestionOptions,
    Setting,
    abridged,
    counting,
    without_idle_parts,
)
from mowcsp_ortools._model import Model
from mowcsp_ortools._results.tables import counted, printable
from native_bnb.core.budget import GaveUp, Stopped
from native_bnb.core.problem import Array
from native_bnb.core.query import Query

_FIRST_SECONDS = 0.5  # of one query
_BATCH_SECONDS = 0.02
_MOST_STARTS = 8
_MOST_VALUES = 8  # that a line shows


class PossibleValues(dict[Any, list[Any]]):
    """The result of `possible_values`: for each variable its values, in the order of its domain.

    Attributes
    ----------
    undecided
        The `(variable, value)` pairs that are listed although the time ran out before a solution with them
        was found. Every other listed value is in some solution, and no value that is left out is in any.
    """

    undecided: list[tuple[Any, Any]]
    _sizes: dict[Hashable, int]

    def __repr__(self) -> str:
        if not all(self.values()):
            return "No plan meets the restrictions, so no value is possible."
        doubts = set(self.undecided)
        doubted = {name for name, _ in doubts}
        narrowed = [
            name for name, values in self.items() if len(values) < self._sizes[name] or name in doubted
        ]
        forced = sum(len(values) == 1 for values in self.values())
        lines = [f"Of {counted(len(self), 'variable')}, {forced:,} can take only one value."]
        if doubts:
            lines.append(f"The time ran out with {counted(len(doubts), 'value')} undecided. They have a '?'.")
        details = []
        for name in sorted(narrowed, key=lambda name: len(self[name])):
            values = [f"{value}{'?' * ((name, value) in doubts)}" for value in self[name][:_MOST_VALUES]]
            details.append(f"  {name}: {', '.join(values)}{', ...' * (len(self[name]) > _MOST_VALUES)}")
        lines += abridged(details, "variables")
        if rest := len(self) - len(narrowed):
            lines.append(f"{counted(rest, 'variable')} can take any value.")
        return "\n".join(map(printable, lines))


def possible_values(
    model: Model, *, start: Plan | None = None, **options: Unpack[QuestionOptions]
) -> PossibleValues:
    """Finds the values that each variable takes in some solution within the bounds `l` and `s`.

    A variable with one value left is forced. If there is no solution, every variable has none.

    Parameters
    ----------
    model
        It is not changed.
    start
        A `Point`, or a value for every variable, to begin the search from. On a large model with tight
        bounds, that can save most of the time.
    **options
        `l`, `s`, `fixed`, `forbidden`, `time_limit`, `cancel`, `backend` and `workers`, as for `solve`.

    Returns
    -------
    PossibleValues
        A mapping from each variable to a list of its values, with the `undecided` ones beside it.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> model = mo.Model(["cost", "risk"])
    >>> model.add_variable("route", ["road", "rail", "air"])
    >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
    >>> mo.possible_values(model, l={"risk": 5})["route"]
    ['rail', 'air']
    """
    setting = Setting(model, options)
    census = _Census(setting)
    census.take(None if start is None else setting.row_of(start, "The start"))
    pairs = [(domain.variable, value) for domain in setting.instance.domains for value in domain.values]
    result = PossibleValues({domain.variable: [] for domain in setting.instance.domains})
    for choice in np.flatnonzero(census.is_seen | census.is_open).tolist():
        result[pairs[choice][0]].append(pairs[choice][1])
    result.undecided = [pairs[choice] for choice in np.flatnonzero(census.is_open).tolist()]
    result._sizes = {domain.variable: len(domain) for domain in setting.instance.domains}
    return result


class _Census:
    """A *choice* is a variable with one of its values. It is open until it is seen or ruled out."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._problem = setting.bounded_part()
        self._owners = np.repeat(np.arange(self._problem.n), self._problem.sizes)
        self._witnesses = np.zeros((0, self._problem.n), self._problem.value_type)
        self.is_seen = np.zeros(len(self._owners), np.bool_)
        self.is_open = ~setting.is_withdrawn
        self._has_propagated = False

    def take(self, start: Array | None) -> None:
        setting = self._setting
        starts = self._witnesses if start is None else start[None]
        snapshot = setting.any_solution(self._problem, starts, _FIRST_SECONDS)
        if not snapshot.finished and not setting.budget.is_stopped:
            self._propagate()
        if not len(snapshot.solutions.costs) and setting.is_worth_going_on(snapshot) and self._is_possible:
            snapshot = setting.any_solution(self._problem, starts)
        if len(snapshot.solutions.costs):
            self._note(snapshot.solutions.values[0])
            self._settle_the_rest()
        elif snapshot.finished or not self._is_possible:
            self.is_open[:] = False

    @property
    def _is_possible(self) -> bool:
        return bool(np.logical_or.reduceat(self.is_open, self._setting.firsts).all())

    def _settle_the_rest(self) -> None:
        """A group of choices that is not settled in its time is split, so that hard ones hold up no other."""
        setting = self._setting
        groups = deque([(np.arange(len(self._owners)), _FIRST_SECONDS)])
        while groups and not setting.budget.is_stopped:
            group, seconds = groups.popleft()
            if not len(group := group[self.is_open[group]]):
                continue
            is_other = np.ones((1, len(self._owners)), np.bool_)
            is_other[0, group] = False
            # The witnesses stay solutions, so that the search can move away from one.
            problem, query = counting(self._problem, setting.query, is_other, self._problem.n)
            snapshot = setting.ask(problem, query, self._witnesses, seconds)
            counts = snapshot.solutions.costs[:, -1]
            self._see(setting.firsts + snapshot.solutions.values)
            if not snapshot.finished and not setting.budget.is_stopped:
                self._propagate()
            if (counts < self._problem.n).any():
                self._note(snapshot.solutions.values[counts.argmin()])
                groups.appendleft((group, seconds))
            elif snapshot.finished:
                self.is_open[group] = False
            elif setting.is_worth_going_on(snapshot):
                groups += [(part, 1.5 * seconds) for part in np.array_split(group, 2)]

    def _note(self, witness: Array) -> None:
        """Most choices can simply be made in a solution, which is far quicker to try than to search."""
        setting = self._setting
        self._witnesses = np.vstack([witness, self._witnesses[: _MOST_STARTS - 1]])
        self._see(setting.firsts + witness)
        choices = np.flatnonzero(self.is_open)
        size = min(self._problem.evaluations_in(_BATCH_SECONDS), 1 + 2**24 // (1 + len(witness)))
        is_over = setting.budget.turn(setting.budget.remaining / 2)
        for first in range(0, len(choices), size):
            batch = choices[first : first + size]
            if is_over():
                break
            rows = np.tile(witness, (len(batch), 1))
            rows[np.arange(len(batch)), self._owners[batch]] = batch - setting.firsts[self._owners[batch]]
            costs, is_feasible = self._problem.evaluate(rows)
            self._see(batch[is_feasible & setting.query.admits(costs)])

    def _see(self, choices: Array) -> None:
        self.is_seen[choices] = True
        self.is_open[choices] = False

    def _propagate(self) -> None:
        """Rules out what the hard constraints do one at a time, which needs no search."""
        if self._has_propagated:
            return
        self._has_propagated = True
        from native_bnb.two_phase.domains import narrowed
        from native_bnb.two_phase.linear_form import linear_form, size_of

        budget = self._setting.budget
        hard = without_idle_parts(self._problem.recombined(np.zeros((self._problem.m, 1), np.int64)))
        if size_of(hard) <= budget.tuning.most_linear_entries:
            with suppress(Stopped, GaveUp):
                form, allowed = linear_form(hard, Query.whole_front(hard.ranges), budget)
                with budget.paused():  # it may have to be compiled
                    domain = narrowed(form, allowed, np.ones(len(form.lower), np.bool_))
                self.is_open &= domain.columns[: len(self.is_open)] if domain else False
