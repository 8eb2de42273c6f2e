"""One model from several: a plan for all of some scenarios, or a plan for each of some steps in time."""

import math
import pickle
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._model import Model, check_model
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.constraints import Constraint, Entry
from mowcsp_ortools._modelling.forms import Weights
from mowcsp_ortools._modelling.labels import cells_of, is_series, mapping_of
from mowcsp_ortools._modelling.numbers import Exact, Number, intended
from mowcsp_ortools._modelling.relations import Comparison

_Stated = tuple[Constraint, Entry]
_WAYS = ("worst", "mean")


def over_scenarios(
    models: Iterable[Model],
    combine: str | Mapping[str, str] = "worst",
    *,
    probabilities: Iterable[Number] | None = None,
) -> Model:
    """A model whose solutions are plans for all the scenarios at once.

    A variable keeps the values that it has in every model, and every model's hard constraints and limits
    hold. The models are not changed.

    Parameters
    ----------
    models
        One for each scenario, with the same variables, objectives and senses.
    combine
        Whether an objective is its "worst" or its "mean" over the scenarios. A mapping says it for each.
    probabilities
        One for each scenario, for the means. They add up to 1, and are equal by default.

    Returns
    -------
    Model
        A new one, which can be solved, edited and saved like any other.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> models = [mo.Model(["cost"]), mo.Model(["cost"])]
    >>> for model, costs in zip(models, [[1, 5], [9, 6]]):
    ...     model.add_variable("stock", ["low", "high"])
    ...     _ = model.add_costs(["stock"], {"cost": costs})
    >>> mo.solve(mo.over_scenarios(models))[0].assignment
    {'stock': 'high'}
    """
    models = _alike(models, "scenario")
    result = Model(models[0].objectives, maximize=models[0].maximize)
    is_mean = _means(result, combine)
    shares = _shares(probabilities, len(models), is_needed=any(is_mean))
    _add_shared_variables(result, models)
    common, own = _common_and_own(models)
    for constraint, entry in common:
        _add_scaled(result, constraint, entry, (1,) * len(is_mean))
    for share, stated in zip(shares, own, strict=True):
        for constraint, entry in stated:
            _add_scaled(result, constraint, entry, tuple(share * counts for counts in is_mean))
    for h, name in enumerate(result.objectives):
        cases = [_costing(stated, h) for stated in own]
        if not is_mean[h] and any(cases):
            scope, scenarios = rules.scenarios_of(cases, h, result._objectives)
            rule = rules.WorstRule(scenarios, result._objectives.only(name))
            result._add("worst", result._scope(scope), rule, name)
        limits = [model._limits.get(h) for model in models]
        if not is_mean[h] and len(set(limits)) == 1:
            result.set_limit(name, limits[0])
            continue
        for number, model in enumerate(models):
            _add_limit(result, model, list(model._entries.items()), h, f"scenario {number}")
    return result


def over_time(
    models: Iterable[Model], *, plan: Mapping[Any, Hashable] | None = None, changes: str = "changes"
) -> Model:
    """A model whose solutions hold a plan for each step, in variables `(name, step)` from step 0.

    Each model's hard constraints and limits hold in its step, and each objective is added up over the steps.
    The models are not changed.

    Parameters
    ----------
    models
        One for each step, with the same objectives and senses. Their variables may differ.
    plan
        The assignment in use before step 0.
    changes
        The name of a last objective. It counts the variables that have another value than in the step
        before, or in step 0 than in `plan`. A variable that is absent from either does not count.

    Returns
    -------
    Model
        A new one, which can be solved, edited and saved like any other.

    Examples
    --------
    >>> import mowcsp_ortools as mo
    >>> models = [mo.Model(["cost"]), mo.Model(["cost"])]
    >>> for model, costs in zip(models, [[1, 5], [9, 6]]):
    ...     model.add_variable("stock", ["low", "high"])
    ...     _ = model.add_costs(["stock"], {"cost": costs})
    >>> mo.solve(mo.over_time(models)).costs
    [(7, 1), (10, 0)]
    """
    models = _alike(models, "step")
    if changes in models[0].objectives:
        raise ModelError(
            f"The models already have an objective {brief(changes)}: give changes= another name."
        )
    result = Model([*models[0].objectives, changes], maximize=models[0].maximize)
    one_change = result._objectives.only(changes)
    for step, model in enumerate(models):
        result._domains |= {(v, step): domain.renamed((v, step)) for v, domain in model._domains.items()}
        stated = [
            (replace(constraint, scope=tuple((v, step) for v in constraint.scope)), entry)
            for constraint, entry in model._entries.items()
        ]
        for constraint, (rule, form) in stated:
            result._store.add(constraint, Entry(rules.widened(rule), form.widened()))
        for h in range(len(model.objectives)):
            _add_limit(result, model, stated, h, f"step {step}")
        for variable in (v for v in model.variables if step and v in models[step - 1]._domains):
            scope = result._scope([(variable, step - 1), (variable, step)])
            result._add("soft", scope, rules.RelationRule(Comparison("=="), one_change), changes)
    if planned := _planned(plan, models[0]):
        rule = rules.DeviationRule(tuple(planned.values()), (1,) * len(planned), one_change)
        result._add("deviation", result._scope([(variable, 0) for variable in planned]), rule, changes)
    return result


def _alike(given: Any, each: str) -> list[Model]:
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable) or not (models := list(given)):
        raise ModelError(f"The models are {brief(given)}: give a list with a Model for each {each}.")
    for number, model in enumerate(models):
        check_model(model)
        if model._objectives != models[0]._objectives:
            raise ModelError(
                f"The objectives of {each} {number} are {_senses(model)}, but those of {each} 0 are "
                f"{_senses(models[0])}: give all the same names, order and senses."
            )
    return models


def _senses(model: Model) -> dict[str, str]:
    return {name: "max" if name in model.maximize else "min" for name in model.objectives}


def _means(model: Model, combine: Any) -> list[bool]:
    """Whether each objective is one."""
    given = dict.fromkeys(model.objectives, combine) if isinstance(combine, str) else combine
    ways = model._objectives.by_index(given, "The ways to combine")
    for h, name in enumerate(model.objectives):
        if h not in ways:
            raise ModelError(f"combine lacks the objective {brief(name)}: give it 'worst' or 'mean'.")
        if ways[h] not in _WAYS:
            raise unknown(f"way to combine {brief(name)},", ways[h], _WAYS)
    return [ways[h] == "mean" for h in range(len(ways))]


def _shares(given: Any, count: int, *, is_needed: bool) -> list[Exact]:
    if given is None:
        return [Fraction(1, count)] * count
    if not is_needed:
        raise ModelError("There are probabilities, but no objective is a mean: pass combine='mean'.")
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
        raise ModelError(f"The probabilities are {brief(given)}: give a list with one for each scenario.")
    listed = cells_of(given) if is_series(given) else list(given)
    shares: list[Exact] = [
        intended(share, f"The probability of scenario {k}") for k, share in enumerate(listed)
    ]
    if len(shares) != count:
        raise ModelError(f"There are {len(shares)} probabilities for {count} scenarios: give one for each.")
    for number in (number for number, share in enumerate(shares) if share < 0):
        raise ModelError(f"The probability of scenario {number} is negative.")
    if not math.isclose(sum(shares), 1):
        raise ModelError(f"The probabilities add up to {float(sum(shares)):.10g}: make that 1.")
    return shares


def _add_shared_variables(result: Model, models: list[Model]) -> None:
    first = models[0]._domains
    for number, model in enumerate(models):
        if odd := [v for v in (*first, *model.variables) if v not in first or v not in model._domains]:
            raise ModelError(
                f"Only one of the scenarios 0 and {number} has the variables {brief(odd)}: give all the same."
            )
    for variable, domain in first.items():
        values = [
            v for v in domain.values if all(v in model._domains[variable].positions for model in models)
        ]
        if not values:
            raise ModelError(
                f"No value of {brief(variable)} is in its domain in every scenario. To say that a value does "
                "no good in one, keep it there and change its costs."
            )
        result.add_variable(variable, values)


def _common_and_own(models: list[Model]) -> tuple[list[_Stated], list[list[_Stated]]]:
    """What all of them have adds the same to each case, so it need not be part of any."""
    alike: dict[Hashable, list[list[_Stated]]] = defaultdict(lambda: [[] for _ in models])
    for number, model in enumerate(models):
        for constraint, entry in model._entries.items():
            values = tuple(map(model.domain, constraint.scope))
            key = constraint.kind, constraint.name, constraint.scope, values, pickle.dumps(entry.form)
            alike[key][number].append((constraint, entry))
    common: list[_Stated] = []
    own: list[list[_Stated]] = [[] for _ in models]
    for copies in alike.values():
        count = min(map(len, copies))
        common += copies[0][:count]
        for stated, its_copies in zip(own, copies, strict=True):
            stated += its_copies[count:]
    return common, own


def _add_scaled(result: Model, constraint: Constraint, entry: Entry, factors: Weights) -> None:
    """It keeps its handle, unless an earlier scenario has that. If that leaves it nothing to do, it goes."""
    scaled = result._entry_for(rules.scaled(entry.rule, factors), result._scope(constraint.scope))
    if all(factors) or scaled.form.may_forbid or any(rules.heaviest_costs(*scaled, len(factors))):
        result._store.add(replace(constraint) if constraint in result._entries else constraint, scaled)


def _costing(stated: Sequence[_Stated], h: int) -> list[tuple[Constraint, rules.Rule]]:
    return [(constraint, entry.rule) for constraint, entry in stated if entry.form.charges(h)]


def _add_limit(result: Model, model: Model, stated: Sequence[_Stated], h: int, where: str) -> None:
    if h in model._limits:
        scope, scenarios = rules.scenarios_of([_costing(stated, h)], h, model._objectives)
        rule = rules.LimitRule(scenarios, model._limits[h])
        result._add("limit", result._scope(scope), rule, f"{model.objectives[h]} in {where}")


def _planned(plan: Any, first: Model) -> dict[Hashable, Hashable]:
    plan = {} if plan is None else mapping_of(plan, "The plan's values", "{variable: value}")
    planned = {variable: value for variable, value in plan.items() if variable in first._domains}
    if plan and not planned:
        raise unknown("variable in the plan,", next(iter(plan)), first.variables, "Step 0 has none of them.")
    for variable in (variable for variable, value in planned.items() if not isinstance(value, Hashable)):
        raise unknown(f"value of {brief(variable)},", planned[variable], first.domain(variable))
    return planned
