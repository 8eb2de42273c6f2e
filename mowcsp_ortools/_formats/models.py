"""Our own JSON for models. A callable is saved as its answers, so loading never runs anything."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from mowcsp_ortools._files.documents import (
    as_text,
    check_version,
    cost_from_json,
    name_from_json,
    name_to_json,
    number_from_json,
    number_to_json,
    reading,
)
from mowcsp_ortools._files.source import MAX_CELLS, Source
from mowcsp_ortools._formats.patterns import PatternRule, pattern_from_json, pattern_to_json
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.cost_sources import CostSource, Listed
from mowcsp_ortools._modelling.domains import Domain, Scope, is_better_listed_shape
from mowcsp_ortools._modelling.forms import Weights
from mowcsp_ortools._modelling.numbers import Exact
from mowcsp_ortools._modelling.relations import Allowed, Comparison, Relation
from mowcsp_ortools._modelling.sums import Coefficient

VERSION = 3
_PATTERNS = ("count", "runs", "automaton", "connected")
_OVER_CASES = ("worst", "limit")
_EXTREMES = ("maximum", "minimum", "spread")


def model_text(model: Model) -> str:
    objectives = [
        {"name": name, "maximize": name in model.maximize, "limit": _optional(model._limits.get(h))}
        for h, name in enumerate(model.objectives)
    ]
    variables = [
        {"name": name_to_json(v), "domain": list(map(name_to_json, model.domain(v)))} for v in model.variables
    ]
    constraints = [_constraint_to_json(model, c, model._entries[c].rule) for c in model.constraints]
    return as_text(
        {
            "format": "mowcsp-model",
            "version": max(map(_version_needed, constraints), default=1),
            "objectives": objectives,
            "variables": variables,
            "constraints": constraints,
        }
    )


def _version_needed(entry: dict[str, Any]) -> int:
    """A model is saved in the earliest version that can hold it, so that earlier releases open it too."""
    if entry["kind"] in (*_PATTERNS, *_OVER_CASES):
        return 3
    is_soft_linear = entry["kind"] == "linear" and "weights" in entry
    return 2 if is_soft_linear or entry.keys() & {"name", "factors"} else 1


def _optional(number: Exact | None) -> int | str | None:
    return None if number is None else number_to_json(number)


def _constraint_to_json(model: Model, constraint: Constraint, rule: rules.Rule) -> dict[str, Any]:
    scope = model._scope(constraint.scope)
    entry: dict[str, Any] = {"kind": constraint.kind, "scope": list(map(name_to_json, constraint.scope))}
    if isinstance(rule, rules.RelationRule):
        entry["relation"] = _relation_to_json(rule.relation, scope)
    elif isinstance(rule, rules.CostRule):
        entry["costs"] = {
            model.objectives[h]: _costs_to_json(s, scope, rule.factors[h]) for h, s in rule.sources.items()
        }
    elif isinstance(rule, rules.ClauseRule):
        literals = [
            (d.variable, value) for d, value in zip(scope, rule.values, strict=True) if value in d.positions
        ]
        entry["scope"], entry["values"] = ([name_to_json(literal[k]) for literal in literals] for k in (0, 1))
    elif isinstance(rule, rules.LinearRule):
        entry["coefficients"] = list(map(_coefficient_to_json, scope, rule.coefficients))
        entry["lower"], entry["upper"] = _optional(rule.lower), _optional(rule.upper)
    elif isinstance(rule, PatternRule):
        entry |= pattern_to_json(rule)
    elif isinstance(rule, rules.LimitRule):
        entry |= {
            "limit": number_to_json(rule.worst),
            **_scenarios_to_json(model, constraint, rule.scenarios),
        }
    elif isinstance(rule, rules.WorstRule):
        entry["factors"] = _by_objective(model, rule.factors)
        entry |= _scenarios_to_json(model, constraint, rule.scenarios)
    elif isinstance(rule, rules.GoalRule):
        entry |= {"factors": _by_objective(model, rule.factors), **_goal_to_json(rule, scope)}
    if (weights := rules.weights_of(rule)) is not None:
        entry["weights"] = _by_objective(model, weights)
    return entry if constraint.name is None else {"name": name_to_json(constraint.name), **entry}


def _by_objective(model: Model, weights: Weights) -> dict[str, int | str]:
    """A scenario's weights lack the objectives that were added later."""
    return {name: number_to_json(w) for name, w in zip(model.objectives, weights, strict=False) if w}


def _scenarios_to_json(model: Model, whole: Constraint, scenarios: rules.Scenarios) -> dict[str, Any]:
    cases = [
        [
            _constraint_to_json(model, Constraint(kind, tuple(whole.scope[k] for k in places), name), rule)
            for kind, name, places, rule in members
        ]
        for members in scenarios.members
    ]
    return {"objective": model.objectives[scenarios.objective], "cases": cases}


def _coefficient_to_json(domain: Domain, coefficient: Coefficient) -> Any:
    if isinstance(coefficient, dict):
        return [number_to_json(coefficient.get(value, 0)) for value in domain.values]
    return number_to_json(coefficient)


def _goal_to_json(
    rule: rules.DeviationRule | rules.UsedValuesRule | rules.ExtremeRule, scope: Scope
) -> dict[str, Any]:
    if isinstance(rule, rules.ExtremeRule):
        return {
            "sums": [[[k, _coefficient_to_json(scope[k], c)] for k, c in own.items()] for own in rule.sums]
        }
    values, amounts = (
        (rule.plan, rule.amounts)
        if isinstance(rule, rules.DeviationRule)
        else (rule.amounts, rule.amounts.values())
    )
    return {"values": list(map(name_to_json, values)), "amounts": list(map(number_to_json, amounts))}


def _relation_to_json(relation: Relation, scope: Scope) -> str | list[Any]:
    if isinstance(relation, Comparison):
        return relation.symbol
    cells = (
        relation.cells(scope)
        if isinstance(relation, Allowed)
        else np.argwhere(~relation.violated(scope)).tolist()
    )
    return [_values(scope, cell) for cell in cells]


def _costs_to_json(source: CostSource, scope: Scope, factor: Exact) -> dict[str, Any]:
    def number(cost: Exact | float) -> int | str:
        return number_to_json(cost if isinstance(cost, float) else cost * factor)

    if isinstance(source, Listed):
        return {
            "listed": [[_values(scope, cell), number(cost)] for cell, cost in source.cells(scope).items()]
        }
    numerators, denominator, forbidden = source.tabulated(scope)
    cells = zip(numerators.ravel().tolist(), forbidden.ravel().tolist(), strict=True)
    return {"table": ["inf" if banned else number(Fraction(above, denominator)) for above, banned in cells]}


def _values(scope: Scope, cell: Any) -> list[Any]:
    return [name_to_json(domain.values[position]) for domain, position in zip(scope, cell, strict=True)]


def model_from_json(source: Source, document: dict[str, Any]) -> Model:
    check_version(source, document, "model", VERSION)
    with reading(source, "the objectives"):
        objectives = document["objectives"]
        model = Model(
            [o["name"] for o in objectives], maximize=[o["name"] for o in objectives if o.get("maximize")]
        )
        for objective in objectives:
            model.set_limit(objective["name"], _optional_from(objective.get("limit")))
    with reading(source, "the variables"):
        for variable in document["variables"]:
            model.add_variable(name_from_json(variable["name"]), _names(variable["domain"]))
    with reading(source, "the constraints"):
        entries = list(document["constraints"])
        source.check_size(
            sum(_cells(model, entry) for entry in entries) * len(objectives),
            max(MAX_CELLS, 1000 * len(source.text)),
            "cells in all tables",
        )
    for number, entry in enumerate(entries, 1):
        with reading(source, f"constraint {number}"):
            _add_constraint(model, entry)
    return model


def _names(given: Any) -> list[Any]:
    if not isinstance(given, list):
        raise TypeError("a list is expected")
    return [name_from_json(name) for name in given]


def _optional_from(given: Any) -> Exact | None:
    return None if given is None else number_from_json(given)


def _cells(model: Model, entry: dict[str, Any]) -> int:
    shape = [len(model.domain(name)) for name in _names(entry["scope"])]
    is_table = entry["kind"] in ("soft", "hard", "costs") and not is_better_listed_shape(shape)
    if entry["kind"] in _EXTREMES:
        return sum(shape[place] for terms in entry["sums"] for place, _ in terms)
    if entry["kind"] in _OVER_CASES:
        return sum(_cells(model, member) for case in entry["cases"] for member in case)
    if entry["kind"] == "used_values":
        return sum(size * size for size in shape)
    return math.prod(shape) if is_table else sum(shape)


def _add_constraint(model: Model, entry: dict[str, Any]) -> None:
    kind, scope, name = entry["kind"], _names(entry["scope"]), name_from_json(entry.get("name"))
    domains = model._scope(scope)  # a mapping would hide a variable that is there twice
    weights = _numbers_by_key(entry["weights"]) if "weights" in entry else None
    if kind in ("soft", "hard"):
        relation = entry["relation"] if isinstance(entry["relation"], str) else _names(entry["relation"])
        if kind == "hard":
            model.add_hard(scope, relation, name=name)
        else:
            model.add_soft(scope, relation, weights or {}, name=name)
    elif kind == "costs":
        costs = {h: _costs_from_json(own, list(map(len, domains))) for h, own in entry["costs"].items()}
        model.add_costs(scope, costs, name=name)
    elif kind == "clause":
        model.add_clause(dict(zip(scope, _names(entry["values"]), strict=True)), weights, name=name)
    elif kind == "linear":
        terms = {d.variable: _coefficient(d, c) for d, c in zip(domains, entry["coefficients"], strict=True)}
        lower, upper = (_optional_from(entry.get(key)) for key in ("lower", "upper"))
        model.add_linear(
            terms, lower=-math.inf if lower is None else lower, upper=upper, weights=weights, name=name
        )
    elif kind == "all_different":
        model.add_all_different(scope, name=name)
    elif kind in ("deviation", "used_values", *_EXTREMES):
        factors = model._objectives.weights(_numbers_by_key(entry["factors"]), tuple(scope))
        model._add(kind, domains, _goal(entry, domains, factors), name)
    elif kind in _PATTERNS:
        model._add(kind, domains, pattern_from_json(entry, len(scope), _signed(model, weights)), name)
    elif kind in _OVER_CASES:
        _add_over_cases(model, entry, name)
    else:
        raise KeyError(kind)


def _signed(model: Model, weights: dict[str, Exact] | None) -> Weights | None:
    """An automaton from a file that maximises has a negative one."""
    if weights is None:
        return None
    given = model._objectives.by_index(weights, "The weights")
    return tuple(given.get(h, 0) for h in range(len(model.objectives)))


def _add_over_cases(model: Model, entry: dict[str, Any], name: Any) -> None:
    cases = []
    for members in entry["cases"]:
        case = Model(model.objectives, maximize=model.maximize)
        case._domains = model._domains
        for member in members:
            _add_constraint(case, member)
        cases.append([(constraint, own.rule) for constraint, own in case._entries.items()])
    objectives = model._objectives
    scope, scenarios = rules.scenarios_of(cases, objectives.index(entry["objective"]), objectives)
    if not cases or (entry["kind"] == "limit" and cases[1:]):
        raise ValueError(f"it has {len(cases)} cases")
    rule: rules.Rule
    if entry["kind"] == "limit":
        rule = rules.LimitRule(scenarios, number_from_json(entry["limit"]))
    else:
        factors = objectives.weights(_numbers_by_key(entry["factors"]), tuple(scope))
        if any(factor for h, factor in enumerate(factors) if h != scenarios.objective):
            raise ValueError("it has a factor for another objective")
        rule = rules.WorstRule(scenarios, factors)
    model._add(entry["kind"], model._scope(scope), rule, name)


def _numbers_by_key(given: dict[str, Any]) -> dict[str, Exact]:
    return {key: number_from_json(number) for key, number in given.items()}


def _coefficient(domain: Domain, given: Any) -> Coefficient:
    if isinstance(given, list):
        return dict(zip(domain.values, map(number_from_json, given), strict=True))
    return number_from_json(given)


def _goal(entry: dict[str, Any], scope: Scope, factors: Weights) -> rules.GoalRule:
    """Not through the `add_` calls, since it may name values that have been withdrawn since."""
    if entry["kind"] in _EXTREMES:
        domains = dict(enumerate(scope))
        sums = tuple({int(k): _coefficient(domains[k], c) for k, c in terms} for terms in entry["sums"])
        return rules.ExtremeRule(entry["kind"], sums, factors)
    values, amounts = _names(entry["values"]), map(number_from_json, entry["amounts"])
    if entry["kind"] == "deviation":
        return rules.DeviationRule(tuple(values), tuple(amounts), factors)
    return rules.UsedValuesRule(dict(zip(values, amounts, strict=True)), factors)


def _costs_from_json(costs: dict[str, Any], shape: list[int]) -> Any:
    if "listed" in costs:
        return {tuple(_names(values)): cost_from_json(cost) for values, cost in costs["listed"]}
    return np.array([cost_from_json(cost) for cost in costs["table"]], object).reshape(shape)
