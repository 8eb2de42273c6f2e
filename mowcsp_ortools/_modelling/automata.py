"""Unrolls a rule about a sequence into an automaton with its own states before each variable."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._modelling.domains import MAX_TABLE_CELLS, Scope, names_of
from mowcsp_ortools._modelling.forms import Form, Reading, Table, Weights
from native_bnb.core.budget import Budget
from native_bnb.core.meters import Automaton
from native_bnb.core.problem import MAX_TOTAL


class Step(NamedTuple):
    state: Any
    breaks: int = 0  # units by which it breaks a hard rule. The automaton goes on, so that a search can too
    cost: int = 0  # units that are charged the weights


class Machine(NamedTuple):
    start: Step
    step: Callable[[Any, Hashable], Step]  # from a state, by a value
    end: Callable[[Any], Step]


def runs(values: Iterable[Hashable], shortest: int | None, longest: int | None, *, is_hard: bool) -> Machine:
    """A state is the length of the run so far, and whether that is long enough."""
    inside = set(values)

    def beyond(state: tuple[int, bool], units: int) -> Step:
        return Step(state, breaks=units) if is_hard else Step(state, cost=units)

    def step(state: tuple[int, bool], value: Hashable) -> Step:
        length, is_enough = state
        if value not in inside:
            return beyond((0, not shortest), (shortest or 0) - length if length and not is_enough else 0)
        is_enough = is_enough or length + 1 >= (shortest or 0)
        if longest is None:
            return Step((0 if is_enough else length + 1, is_enough))
        return beyond((min(length + 1, longest), is_enough), int(length >= longest))

    return Machine(Step((0, True)), step, Step)


Costs = frozenset[tuple[Hashable, int]]  # states, and what each has cost beyond the cheapest


def cheapest_path(
    starts: Iterable[tuple[Hashable, int]],
    finals: Iterable[tuple[Hashable, int]],
    transitions: Iterable[tuple[Hashable, Hashable, Hashable, int]],
) -> Machine:
    """Through an automaton with costs, which may have several transitions for a state and a value."""
    moves = defaultdict(list)
    restarts: dict[Hashable, Hashable] = {}  # where a value leads when no transition takes it
    for state, value, target, cost in transitions:
        moves[state, value].append((target, cost))
        restarts.setdefault(value, target)
    exits = _least_costs(finals)

    def arrived(paths: Iterable[tuple[Hashable, int]], otherwise: Costs) -> Step:
        if not (costs := _least_costs(paths)):
            return Step(otherwise, breaks=1)
        least = min(costs.values())
        return Step(frozenset((state, cost - least) for state, cost in costs.items()), cost=least)

    def step(states: Costs, value: Hashable) -> Step:
        paths = [(target, paid + cost) for state, paid in states for target, cost in moves[state, value]]
        return arrived(paths, frozenset([(restarts[value], 0)]) if value in restarts else states)

    def end(states: Costs) -> Step:
        return arrived(((None, paid + exits[state]) for state, paid in states if state in exits), states)

    return Machine(arrived(starts, frozenset()), step, end)


def _least_costs(pairs: Iterable[tuple[Hashable, int]]) -> dict[Hashable, int]:
    least: dict[Hashable, int] = {}
    for state, cost in pairs:
        least[state] = min(cost, least.get(state, cost))
    return least


def unrolled(machine: Machine, scope: Scope, weights: Weights | None, m: int, budget: Budget) -> Form:
    """One automaton for what is forbidden and one for what is charged, as far as there is either."""
    layers = _layers(machine, scope, budget)
    ends = [machine.start] if scope else [machine.start, machine.end(machine.start.state)]
    constant = sum(step.cost for step in ends) + sum(layer[2].min() for layer in layers)
    parts = [Form(Table.of_multiples(np.array(constant, object), weights))] if weights and constant else []
    if any(step.breaks for step in ends):
        parts.append(Form(Table.of_violations(np.array(True), None, m)))
    costs = [layer[2] - layer[2].min() for layer in layers]
    if sum(layer.max() for layer in costs) > MAX_TOTAL:
        raise ModelError(f"The costs of the automaton on {brief(names_of(scope))} would overflow.")
    readings = []
    for units, own_weights in (([layer[1] for layer in layers], None), (costs, weights)):
        if any(layer.any() for layer in units):
            automaton = Automaton.of(np.arange(len(scope)), [layer[0] for layer in layers], units)
            readings.append(Reading(automaton, automaton.span, own_weights))
    return Form(readings=tuple(readings), parts=tuple(((), part) for part in parts))


def _layers(machine: Machine, scope: Scope, budget: Budget) -> list[Any]:
    """For each variable, a (3, values, states) array of the targets, the breaks and the costs."""
    step = cache(machine.step)
    states = [machine.start.state]
    layers = []
    values = sum(map(len, scope))
    for place, domain in enumerate(scope, 1):
        if len(states) * values > MAX_TABLE_CELLS:
            raise ModelError(
                f"The automaton on {brief(names_of(scope))} needs over {MAX_TABLE_CELLS:,} transitions: "
                "give it fewer states, or split the sequence."
            )
        steps = [step(state, value) for value in budget.polling(domain.values) for state in states]
        if place == len(scope):
            ends = (machine.end(own.state) for own in steps)
            steps = [Step(0, a.breaks + b.breaks, a.cost + b.cost) for a, b in zip(steps, ends, strict=True)]
        numbers: dict[Any, int] = {}
        cells = [(numbers.setdefault(own.state, len(numbers)), *own[1:]) for own in steps]
        layers.append(np.array(cells, object).T.reshape(3, len(domain), len(states)))
        states = list(numbers)
    return layers
