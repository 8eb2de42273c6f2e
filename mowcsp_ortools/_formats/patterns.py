"""Counts, runs, automata and connections in our own JSON.

They are not read through the `add_` calls, since they may name values that have been withdrawn since.
"""

from typing import Any

from mowcsp_ortools._files.documents import name_from_json, name_to_json
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.forms import Weights

PatternRule = rules.CountRule | rules.RunsRule | rules.AutomatonRule | rules.ConnectedRule


def pattern_to_json(rule: PatternRule) -> dict[str, Any]:
    if isinstance(rule, rules.AutomatonRule):
        keys = "starts", "finals", "transitions"
        return {key: [[*map(name_to_json, own[:-1]), own[-1]] for own in getattr(rule, key)] for key in keys}
    values = rule.values and list(map(name_to_json, rule.values))
    if isinstance(rule, rules.ConnectedRule):
        return {"values": values, "edges": list(map(list, rule.edges))}
    return {"values": values, "lower": rule.lower, "upper": rule.upper}


def pattern_from_json(entry: dict[str, Any], arity: int, weights: Weights | None) -> PatternRule:
    if entry["kind"] == "automaton":
        starts, finals, transitions = (
            tuple(_with_cost(own, length, has_costs=weights is not None) for own in entry[key])
            for key, length in (("starts", 2), ("finals", 2), ("transitions", 4))
        )
        return rules.AutomatonRule(starts, finals, transitions, weights)
    if entry["kind"] == "connected":
        edges = tuple((_whole(one, arity), _whole(other, arity)) for one, other in entry["edges"])
        return rules.ConnectedRule(edges, None if entry["values"] is None else _values(entry["values"]))
    lower, upper = (None if entry[key] is None else _whole(entry[key]) for key in ("lower", "upper"))
    if lower is not None and upper is not None and lower > upper:
        raise ValueError("its bounds cross")
    kind = rules.CountRule if entry["kind"] == "count" else rules.RunsRule
    return kind(_values(entry["values"]), lower, upper, weights)


def _values(given: Any) -> tuple[Any, ...]:
    if not isinstance(given, list) or not given:
        raise TypeError("a list of values is expected")
    return tuple(map(name_from_json, given))


def _whole(given: Any, end: float = float("inf")) -> int:
    if type(given) is not int or not 0 <= given < end:
        raise ValueError(f"{given!r} is out of range")
    return given


def _with_cost(given: Any, length: int, *, has_costs: bool) -> tuple[Any, ...]:
    *names, cost = given
    if len(given) != length or type(cost) is not int or (cost and not has_costs):
        raise ValueError(f"{given!r} is no part of an automaton")
    return *map(name_from_json, names), cost
