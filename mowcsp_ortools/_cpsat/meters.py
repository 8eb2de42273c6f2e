"""Automata and connections as CP-SAT constraints. The problem's variables fix every new one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from native_bnb.core.budget import Budget
from native_bnb.core.meters import Automaton, Connection

Literal = Any  # a Boolean variable or its negation, for which CP-SAT's stubs have no one name


def add_automaton(
    model: cp_model.CpModel, automaton: Automaton, positions: Sequence[cp_model.IntVar], *, is_hard: bool
) -> list[cp_model.IntVar]:
    """`positions` take those of its variables' values. Returns variables that add up to its reading.

    CP-SAT's automaton has no costs, so it reads each of those after the value that causes it.
    """
    states: dict[tuple[int, ...], int] = {}
    transitions: set[tuple[int, int, int]] = set()
    symbols = []
    paid = []

    def numbered(*state: int) -> int:
        return states.setdefault(state, len(states))

    for place, (targets, units) in enumerate(automaton.layers()):
        symbols.append(positions[place])
        is_paid = not is_hard and units.any()
        if is_paid:
            paid.append(model.new_int_var(0, int(units.max()), ""))
            symbols.append(paid[-1])
        for value, state in np.argwhere((units == 0) | is_paid).tolist():
            target = int(targets[value, state])
            after = numbered(place + 1, target)
            if is_paid:
                unit = int(units[value, state])
                transitions.add((numbered(place + 1, target, unit), unit, after))
                after = numbered(place + 1, target, unit)
            transitions.add((numbered(place, state), value, after))
    if transitions:
        model.add_automaton(symbols, numbered(0, 0), [numbered(len(positions), 0)], sorted(transitions))
    else:
        model.add_bool_or([])
    return paid


def add_connection(
    model: cp_model.CpModel, connection: Connection, literals: list[list[Literal]], budget: Budget
) -> None:
    """`literals` are those of each node's values.

    The first node with a label is its root. Every other is one step further from it than some neighbour.
    """
    labels = np.split(connection.labels, connection.offsets[1:-1])
    depths = [model.new_int_var(0, len(labels) - 1, "") for _ in labels]
    takes = [
        {label: literal for label, literal in zip(own.tolist(), values, strict=True) if label >= 0}
        for own, values in zip(labels, literals, strict=True)
    ]
    parents: list[list[Literal]] = [[] for _ in labels]
    for one, other in budget.polling(connection.ends.T.tolist()):
        agree = _agreement(model, takes[one], takes[other])
        for child, parent in ((one, other), (other, one)):
            is_parent = model.new_bool_var("")
            model.add_implication(is_parent, agree)
            model.add(depths[child] == depths[parent] + 1).only_enforce_if(is_parent)
            model.add(depths[child] <= depths[parent]).only_enforce_if([agree, ~is_parent])
            parents[child].append(is_parent)
    is_seen: dict[int, Literal] = {}  # whether an earlier node has the label
    for node, own in budget.polling(enumerate(takes)):
        model.add(depths[node] == 0).only_enforce_if([~literal for literal in own.values()])
        for label, literal in own.items():
            earlier = [is_seen[label]] if label in is_seen else []
            model.add(depths[node] == 0).only_enforce_if([literal, *(~seen for seen in earlier)])
            if earlier:
                model.add_bool_or(parents[node]).only_enforce_if([literal, *earlier])
            is_seen[label] = _any_of(model, [literal, *earlier])


def _agreement(model: cp_model.CpModel, one: dict[int, Literal], other: dict[int, Literal]) -> Literal:
    """Whether two nodes take one label."""
    agree = model.new_bool_var("")
    shared = sorted(one.keys() & other.keys())
    model.add_bool_or([~agree, *(one[label] for label in shared)])
    for label in shared:
        model.add_bool_or([~one[label], ~other[label], agree])
        model.add_bool_or([~agree, ~one[label], other[label]])
    return agree


def _any_of(model: cp_model.CpModel, literals: list[Literal]) -> Literal:
    result = model.new_bool_var("")
    model.add_bool_or([~result, *literals])
    model.add_bool_and([~literal for literal in literals]).only_enforce_if(~result)
    return result
