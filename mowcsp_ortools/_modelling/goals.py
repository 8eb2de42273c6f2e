"""The calls that add a goal over many variables to one objective."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.labels import mapping_of
from mowcsp_ortools._modelling.network import CostNetwork
from mowcsp_ortools._modelling.numbers import Exact, Number
from mowcsp_ortools._modelling.objectives import checked_weight
from mowcsp_ortools._modelling.sums import SumLike, coefficient_of


class GoalNetwork(CostNetwork):
    """None of these becomes a table, however many variables it has."""

    def add_deviation(
        self,
        objective: str,
        plan: Mapping[Any, Hashable],
        weights: Mapping[Any, Number] | None = None,
        *,
        name: Hashable = None,
    ) -> Constraint:
        """Charges each variable that leaves its value in a plan.

        Parameters
        ----------
        objective
            The name of the objective that it adds to.
        plan
            A mapping from variables to values. A variable that cannot take its planned value always pays.
        weights
            What each variable pays, as a mapping. One that is left out pays 1.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost", "risk"])
        >>> model.add_variable("route", ["road", "rail", "air"])
        >>> _ = model.add_costs(["route"], {"cost": [1, 2, 9], "risk": [8, 3, 1]})
        >>> model.add_objective("changes")
        >>> _ = model.add_deviation("changes", {"route": "rail"})
        >>> mo.solve(model, l={"changes": 0}).costs
        [(2, 3, 0)]
        """
        factors = self._objectives.only(objective)
        plan = mapping_of(plan, "The plan's values", "{variable: value}")
        domains = self._scope(plan.keys())
        strangers = [
            d for d in domains if not isinstance(v := plan[d.variable], Hashable) or v not in d.positions
        ]
        known = self._all_values() if strangers else {}
        for domain in strangers:
            if not isinstance(value := plan[domain.variable], Hashable) or value not in known:
                remedy = "If it has been withdrawn, add the deviation first and then call set_domain."
                raise unknown(f"value of {brief(domain.variable)},", value, domain.values, remedy)
        amounts = _amounts(weights, "variable", self._domains)
        rule = rules.DeviationRule(tuple(plan.values()), tuple(amounts.get(v, 1) for v in plan), factors)
        return self._add("deviation", domains, rule, name)

    def add_used_values(
        self,
        objective: str,
        scope: Iterable[Hashable],
        weights: Mapping[Any, Number] | None = None,
        *,
        name: Hashable = None,
    ) -> Constraint:
        """Charges once for each value that some variable takes, such as each depot that is opened.

        Parameters
        ----------
        objective
            The name of the objective that it adds to.
        scope
            A list of variables.
        weights
            What each value costs, as a mapping. One that is left out costs 1.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        factors, domains = self._objectives.only(objective), self._scope(scope)
        amounts = {} if weights is None else _amounts(weights, "value", self._all_values())
        return self._add("used_values", domains, rules.UsedValuesRule(amounts, factors), name)

    def add_maximum(self, objective: str, sums: Iterable[SumLike], *, name: Hashable = None) -> Constraint:
        """Adds the largest of some sums to an objective, such as the heaviest load.

        Parameters
        ----------
        objective
            The name of the objective that it adds to.
        sums
            A list of sums, each given like the terms of `add_linear`.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.

        Examples
        --------
        >>> import mowcsp_ortools as mo
        >>> model = mo.Model(["cost"])
        >>> model.add_variables(["a", "b"], [1, 2, 3])
        >>> _ = model.add_maximum("cost", [{"a": 10}, {"a": 1, "b": 5}])
        >>> model.evaluate({"a": 1, "b": 3}).costs
        (16,)
        """
        return self._add_extreme("maximum", objective, sums, name)

    def add_minimum(self, objective: str, sums: Iterable[SumLike], *, name: Hashable = None) -> Constraint:
        """Adds the smallest of some sums to an objective. If that is maximised, it lifts the worst off.

        Parameters
        ----------
        objective
            The name of the objective that it adds to.
        sums
            A list of sums, each given like the terms of `add_linear`.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        return self._add_extreme("minimum", objective, sums, name)

    def add_spread(self, objective: str, sums: Iterable[SumLike], *, name: Hashable = None) -> Constraint:
        """Adds the largest of some sums less the smallest to an objective, as a measure of unfairness.

        Parameters
        ----------
        objective
            The name of the objective that it adds to.
        sums
            A list of sums, each given like the terms of `add_linear`.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        return self._add_extreme("spread", objective, sums, name)

    def _add_extreme(self, kind: str, objective: str, sums: Any, name: Hashable) -> Constraint:
        factors = self._objectives.only(objective)
        if isinstance(sums, Mapping | str) or not isinstance(sums, Iterable) or not (given := list(sums)):
            raise ModelError(
                f"The sums of the {kind} in {brief(objective)} are {brief(sums)}: give a list of one or "
                "more, each {variable: coefficient} or {variable: {value: amount}}."
            )
        given = [
            mapping_of(own, f"The terms of sum {k}", "{variable: coefficient}") for k, own in enumerate(given)
        ]
        domains = self._scope(dict.fromkeys(variable for terms in given for variable in terms))
        places = {domain.variable: place for place, domain in enumerate(domains)}
        checked = (
            {places[v]: coefficient_of(domains[places[v]], c) for v, c in terms.items()} for terms in given
        )
        return self._add(kind, domains, rules.ExtremeRule(kind, tuple(checked), factors), name)

    def _all_values(self) -> dict[Hashable, None]:
        return dict.fromkeys(value for domain in self._domains.values() for value in domain.values)


def _amounts(weights: Any, kind: str, known: Mapping[Hashable, Any]) -> dict[Hashable, Exact]:
    weights = {} if weights is None else mapping_of(weights, "The weights", f"{{{kind}: weight}}")
    for key in (key for key in weights if key not in known):
        raise unknown(f"{kind} in the weights,", key, known)
    return {key: checked_weight(weights[key], f"The weight of {brief(key)}") for key in weights}
