"""Variables and constraints, and the calls that build and edit them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

import numpy as np

from mowcsp_ortools._errors import ModelError, brief, unknown
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.batches import batch_of_tables
from mowcsp_ortools._modelling.constraints import Constraint, Entry
from mowcsp_ortools._modelling.cost_sources import CostsLike, Listed, cost_source
from mowcsp_ortools._modelling.domains import Domain, Scope, names_of, shape_of
from mowcsp_ortools._modelling.labels import listed, mapping_of, one_or_several
from mowcsp_ortools._modelling.numbers import Exact, Number, exact, infinity_sign, intended
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._modelling.relations import RelationLike, relation_from
from mowcsp_ortools._modelling.store import ConstraintStore
from mowcsp_ortools._modelling.sums import SumLike, coefficient_of
from native_bnb.core.budget import Budget


class CostNetwork:
    """A `Model`'s variables and constraints."""

    def __init__(self, objectives: Iterable[str], *, maximize: Iterable[str] = ()) -> None:
        self._objectives = Objectives.of(objectives, maximize)
        self._domains: dict[Hashable, Domain] = {}
        self._store = ConstraintStore({})
        self._limits: dict[int, Exact] = {}

    def __getstate__(self) -> dict[str, Any]:
        """As every release has pickled it."""
        return {name: value for name, value in vars(self).items() if name != "_store"} | {
            "_entries": self._entries
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in state.keys() - {"_entries", "_incident"}})
        self._store = ConstraintStore(state["_entries"])

    @property
    def _entries(self) -> dict[Constraint, Entry]:
        return self._store.entries(self._domains, len(self._objectives))

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of the objectives, in order."""
        return self._objectives.names

    @property
    def maximize(self) -> tuple[str, ...]:
        """The names of the maximised objectives."""
        return self._objectives.maximized

    @property
    def variables(self) -> tuple[Hashable, ...]:
        """The names of the variables, in the order in which they were added."""
        return tuple(self._domains)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """The handles of all constraints, in the order in which they were added."""
        return tuple(self._store.handles())

    def domain(self, variable: Hashable) -> tuple[Any, ...]:
        """Gives the values that a variable can take.

        Parameters
        ----------
        variable
            Its name.

        Returns
        -------
        tuple
            The values, in order.
        """
        return self._domain(variable).values

    def constraints_on(self, variable: Hashable, *others: Hashable) -> tuple[Constraint, ...]:
        """Finds the constraints that involve all of some variables, such as an edge's ends.

        Parameters
        ----------
        variable, *others
            The variables' names.

        Returns
        -------
        sequence of Constraint
            Their handles.
        """
        incident = [self._store.on(self._domain(name).variable) for name in (variable, *others)]
        return tuple(c for c in min(incident, key=len) if all(c in handles for handles in incident))

    def weights(self, constraint: Constraint) -> dict[str, int | Fraction]:
        """Gives the weights of a soft constraint.

        Parameters
        ----------
        constraint
            The handle that was returned when it was added.

        Returns
        -------
        dict
            Its exact weight in each objective.
        """
        return dict(zip(self.objectives, self._weighted_rule(constraint).weights or (), strict=True))

    def add_objective(self, name: str, *, maximize: bool = False) -> None:
        """Appends an objective, in which the constraints so far cost nothing.

        Parameters
        ----------
        name
            A name that no other objective has.
        maximize
            Whether more of it is better.
        """
        if not isinstance(maximize, bool | np.bool_):
            raise ModelError(f"maximize is {brief(maximize)}: give True or False.")
        self._objectives = Objectives.of([*self.objectives, name], [*self.maximize, *[name] * bool(maximize)])
        self._store.widen()

    def add_variable(self, name: Hashable, domain: Iterable[Hashable]) -> None:
        """Adds a variable.

        Parameters
        ----------
        name
            Any hashable that no other variable has as its name.
        domain
            The values that it can take, which are any hashables. Their order is kept.
        """
        self.add_variables([name], domain)

    def add_variables(self, names: Iterable[Hashable], domain: Iterable[Hashable]) -> None:
        """Adds a variable for each name, all with the same values.

        Parameters
        ----------
        names
            Any hashables that no other variable has as its name.
        domain
            The values that each can take.
        """
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise ModelError(f"The names are {brief(names)}: give a list of them, or use add_variable.")
        new: dict[Hashable, Domain] = {}
        first = None
        for name in names.tolist() if isinstance(names, np.ndarray) else listed(names, "The list of names"):
            try:
                exists = name in self._domains or name in new
            except TypeError:
                raise ModelError(f"The variable name {brief(name)} is not hashable: use a tuple.") from None
            if exists:
                raise ModelError(f"The variable {brief(name)} already exists: use set_domain to change it.")
            new[name] = first = first.renamed(name) if first else Domain(name, listed(domain, "A domain"))
        self._domains.update(new)

    def add_soft(
        self,
        scope: Iterable[Hashable],
        relation: RelationLike,
        weights: Mapping[str, Number],
        *,
        name: Hashable = None,
    ) -> Constraint:
        """Adds a constraint that may be violated, at a cost.

        Parameters
        ----------
        scope
            A list of variables.
        relation
            One of `== != < <= > >=`, a callable that takes the scope's values and returns a bool, or a
            collection of allowed value tuples.
        weights
            What a violation adds to each objective, as a mapping. They are not negative.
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
        >>> _ = model.add_soft(["a", "b"], "!=", {"cost": 5})
        >>> model.evaluate({"a": 2, "b": 2}).costs
        (5,)
        """
        domains = self._ordered_scope(scope)
        checked = self._objectives.weights(weights, names_of(domains))
        return self._add("soft", domains, rules.RelationRule(relation_from(relation, domains), checked), name)

    def add_hard(
        self, scope: Iterable[Hashable], relation: RelationLike, *, name: Hashable = None
    ) -> Constraint:
        """Adds a constraint that must hold.

        Parameters
        ----------
        scope
            A list of variables.
        relation
            One of `== != < <= > >=`, a callable that takes the scope's values and returns a bool, or a
            collection of allowed value tuples.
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
        >>> _ = model.add_hard(["a", "b"], lambda a, b: a - b >= 2)
        >>> mo.solve(model)[0].assignment
        {'a': 3, 'b': 1}
        """
        domains = self._ordered_scope(scope)
        return self._add("hard", domains, rules.RelationRule(relation_from(relation, domains), None), name)

    def add_costs(
        self, scope: Iterable[Hashable], costs: Mapping[str, CostsLike], *, name: Hashable = None
    ) -> Constraint:
        """Adds a cost for each combination of some variables' values.

        Parameters
        ----------
        scope
            A list of variables.
        costs
            For each objective that it affects: an array indexed in domain order, a mapping from value tuples
            (absent ones cost 0), a labelled Series or DataFrame, or a callable. Costs may be negative, and
            `math.inf` forbids the combination.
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
        >>> _ = model.add_costs(["a", "b"], {"cost": {(1, 3): -2}})
        >>> mo.solve(model)[0].assignment
        {'a': 1, 'b': 3}
        """
        domains = self._ordered_scope(scope)
        given = self._objectives.by_index(costs, "The costs")
        sources = {h: cost_source(table, domains, self.objectives[h]) for h, table in given.items()}
        rule = rules.CostRule(sources or {0: Listed({})}, (1,) * len(self._objectives))
        return self._add("costs", domains, rule, name)

    def add_tables(
        self, scopes: Iterable[Iterable[Hashable]], costs: Mapping[str, Any]
    ) -> Sequence[Constraint]:
        """Does `add_costs` for each of many scopes, and is far quicker.

        Parameters
        ----------
        scopes
            Lists of variables. All need domains of the same sizes.
        costs
            One array for each objective that they affect. Its first axis follows `scopes`, and the others
            follow the domains of a scope's variables.

        Returns
        -------
        sequence of Constraint
            Their handles, in the order of the scopes.
        """
        given = self._objectives.by_index(costs, "The costs")
        if not (domains := self._scopes_alike(scopes)):
            if any(np.size(tables) for tables in given.values()):
                raise ModelError("There are costs but no scopes: give one scope for each table.")
            return ()
        batch = batch_of_tables(domains, given, self._objectives)
        self._store.add_batch(batch)
        return batch.handles

    def add_clause(
        self,
        literals: Mapping[Any, Hashable],
        weights: Mapping[str, Number] | None = None,
        *,
        name: Hashable = None,
    ) -> Constraint:
        """Asks that at least one of some variables takes a given value.

        Parameters
        ----------
        literals
            A mapping from each variable to its value.
        weights
            They make it soft: a violation adds `weights[objective]`.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        literals = mapping_of(literals, "The literals", "{variable: value}")
        domains = self._scope(literals.keys())
        for domain in domains:
            domain.position(literals[domain.variable])
        checked = None if weights is None else self._objectives.weights(weights, names_of(domains))
        return self._add("clause", domains, rules.ClauseRule(tuple(literals.values()), checked), name)

    def add_linear(
        self,
        terms: SumLike,
        *,
        lower: Number | None = None,
        upper: Number | None = None,
        weights: Mapping[str, Number] | None = None,
        name: Hashable = None,
    ) -> Constraint:
        """Requires `lower <= sum(coefficient * value) <= upper`.

        Parameters
        ----------
        terms
            A mapping from variables to coefficients. In place of a coefficient, a mapping can say what each
            value adds to the sum (absent ones add 0). That also works for values that are not numbers.
        lower, upper
            The bounds on the sum, inclusive. Give one or both.
        weights
            They make it soft: each unit beyond a bound adds `weights[objective]`.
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
        >>> _ = model.add_linear({"a": 2, "b": {3: 10}}, upper=12, weights={"cost": 1})
        >>> model.evaluate({"a": 3, "b": 3}).costs
        (4,)
        """
        terms = mapping_of(terms, "The terms", "{variable: coefficient}")
        domains = self._scope(terms.keys())
        subject = f"the linear constraint on {brief(names_of(domains))}"
        if lower is None and upper is None:
            raise ModelError(f"There is no bound in {subject}: give lower=, upper= or both.")
        rule = rules.LinearRule(
            tuple(map(coefficient_of, domains, terms.values())),
            None if lower is None or infinity_sign(lower) < 0 else intended(lower, f"lower of {subject}"),
            None if upper is None or infinity_sign(upper) > 0 else intended(upper, f"upper of {subject}"),
            None if weights is None else self._objectives.weights(weights, names_of(domains)),
        )
        return self._add("linear", domains, rule, name)

    def add_all_different(self, scope: Iterable[Hashable], *, name: Hashable = None) -> Constraint:
        """Requires the variables to take different values.

        Parameters
        ----------
        scope
            A list of variables.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        return self._add("all_different", self._scope(scope), rules.AllDifferentRule(), name)

    def set_weights(self, constraint: Constraint, weights: Mapping[str, Number]) -> None:
        """Replaces all the weights of a soft constraint.

        Parameters
        ----------
        constraint
            The handle that was returned when it was added.
        weights
            A mapping from objectives to weights. An objective that is left out gets 0.
        """
        rule = self._weighted_rule(constraint)
        rule = replace(rule, weights=self._objectives.weights(weights, constraint.scope))
        self._entries[constraint] = self._entry_for(rule, self._scope(constraint.scope))

    def set_limit(self, objective: str, worst: Number | None) -> None:
        """Makes every plan infeasible that is too bad in one objective.

        Parameters
        ----------
        objective
            Its name.
        worst
            The worst acceptable value, inclusive. None lifts the limit.
        """
        h = self._objectives.index(objective)
        if worst is None:
            self._limits.pop(h, None)
        else:
            self._limits[h] = exact(worst, f"The limit of {brief(objective)}")

    def set_domain(self, variable: Hashable, domain: Iterable[Hashable]) -> None:
        """Replaces a variable's values. Constraints follow the values, not their positions.

        A cost array has no entry for a new value, so remove such a constraint first.

        Parameters
        ----------
        variable
            Its name.
        domain
            The values that it can take from now on.
        """
        self._set_domains({self._domain(variable).variable: listed(domain, "A domain")}, Budget())

    def remove(self, constraint: Constraint) -> None:
        """Removes a constraint.

        Parameters
        ----------
        constraint
            The handle that was returned when it was added.
        """
        self._entry(constraint)
        self._store.remove(constraint)

    def remove_variable(self, variable: Hashable) -> None:
        """Removes a variable and every constraint that involves it.

        Parameters
        ----------
        variable
            Its name.
        """
        for constraint in self.constraints_on(variable):
            self.remove(constraint)
        del self._domains[variable]

    def copy(self) -> Self:
        """Makes an independent copy.

        Returns
        -------
        Model
            This model's constraint handles also work on it.
        """
        other = type(self).__new__(type(self))
        other.__dict__.update(self.__dict__)
        other._domains = dict(self._domains)
        other._store = self._store.copy()
        other._limits = dict(self._limits)
        return other

    __copy__ = copy

    def normalized(self) -> Self:
        """Makes a copy whose weights add up to exactly 1 per objective, as the paper's do.

        A table's weight is the largest size of its finite costs. An objective without weight stays 0.

        Returns
        -------
        Model
            The copy.
        """
        m = len(self._objectives)
        other = self.copy()
        heaviest = [rules.heaviest_costs(*entry, m) for entry in self._entries.values()]
        factors = tuple(1 / Fraction(sum(weights[h] for weights in heaviest) or 1) for h in range(m))
        for constraint, entry in self._entries.items():
            rule = rules.scaled(entry.rule, factors)
            if rule is not entry.rule:
                other._entries[constraint] = self._entry_for(rule, self._scope(constraint.scope))
        other._limits = {h: worst * factors[h] for h, worst in self._limits.items()}
        return other

    def __repr__(self) -> str:
        counts = f"{len(self._domains)} variables, {len(self._store)} constraints"
        return f"<Model: {counts}, objectives {brief(self.objectives)}>"

    def _set_domains(self, domains: Mapping[Any, Iterable[Hashable]], budget: Budget) -> None:
        new = {name: Domain(name, values) for name, values in budget.polling(domains.items())}
        entries = self._store.entries(self._domains, len(self._objectives), budget)
        changed = {}
        for constraint in budget.polling(dict.fromkeys(c for name in new for c in self._store.on(name))):
            scope = [new.get(name) or self._domains[name] for name in constraint.scope]
            changed[constraint] = self._entry_for(entries[constraint].rule, scope, budget)
        self._domains.update(new)
        entries.update(changed)

    def _allowed_positions(self, fixed: Any, forbidden: Any) -> dict[Domain, list[int]]:
        """For each variable that one of them names. There may be none left."""
        fixed = mapping_of({} if fixed is None else fixed, "The fixed values", "{variable: value}")
        forbidden = mapping_of(
            {} if forbidden is None else forbidden, "The forbidden values", "{variable: values}"
        )
        allowed = {domain: [domain.position(fixed[domain.variable])] for domain in self._scope(fixed.keys())}
        for domain in self._scope(forbidden.keys()):
            gone = set(map(domain.position, one_or_several(forbidden[domain.variable], domain.positions)))
            allowed[domain] = [k for k in allowed.get(domain, range(len(domain))) if k not in gone]
        return allowed

    def _narrowed(self, allowed: Mapping[Domain, list[int]], budget: Budget) -> Self:
        if not allowed:
            return self
        self._store.entries(self._domains, len(self._objectives), budget)  # so that the next call has them
        other = self.copy()
        left = {domain.variable: [domain.values[k] for k in own] for domain, own in allowed.items() if own}
        other._set_domains(left, budget)
        for domain in (domain for domain, own in allowed.items() if not own):
            other.add_hard([domain.variable], lambda _: False, name="every value is withdrawn")
        return other

    def _domain(self, variable: Any) -> Domain:
        try:
            return self._domains[variable]
        except (KeyError, TypeError):
            raise unknown("variable", variable, self._domains, "New ones need add_variable.") from None

    def _scope(self, names: Iterable[Hashable]) -> Scope:
        if isinstance(names, str | bytes) or not isinstance(names, Iterable):
            raise ModelError(
                f"The scope is {brief(names)}: give a list of variables, as in [{brief(names)}]."
            )
        scope = [self._domain(name) for name in listed(names, "The scope")]
        if len(set(scope)) < len(scope):
            repeat = next(domain.variable for domain in scope if scope.count(domain) > 1)
            raise ModelError(f"The variable {brief(repeat)} is in the scope twice: list each one once.")
        return scope

    def _ordered_scope(self, names: Iterable[Hashable]) -> Scope:
        if isinstance(names, set | frozenset) and len(names) > 1:
            raise ModelError(f"The scope {brief(names)} is a set, which has no order: give a list.")
        return self._scope(names)

    def _scopes_alike(self, given: Any) -> list[Scope]:
        if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
            raise ModelError(
                f"The scopes are {brief(given)}: give a list with a list of variables for each table."
            )
        scopes = (
            given.tolist() if isinstance(given, np.ndarray) else list(listed(given, "The list of scopes"))
        )
        domains: list[Scope] = []
        if set(map(type, scopes)) <= {list, tuple}:
            with suppress(KeyError, TypeError):
                domains = [[self._domains[name] for name in scope] for scope in scopes]
        if list(map(len, map(set, domains))) != list(map(len, domains)) or not domains:
            domains = list(map(self._ordered_scope, scopes))  # slower, but it names the culprit
        shapes = [[len(domain.values) for domain in scope] for scope in domains]
        if odd_ones := [scope for scope, shape in zip(domains, shapes, strict=True) if shape != shapes[0]]:
            odd = odd_ones[0]
            raise ModelError(
                f"The scope {brief(names_of(odd))} needs a table of shape {shape_of(odd)}, but the first "
                f"needs {tuple(shapes[0])}: call add_tables once for each shape."
            )
        return domains

    def _entry(self, constraint: Constraint) -> Entry:
        if not isinstance(constraint, Constraint) or constraint not in self._entries:
            raise ModelError(
                f"{brief(constraint)} is not a constraint of this model: it was removed or belongs to "
                "another. Use the handle that the add_ call returned, or constraints_on."
            )
        return self._entries[constraint]

    def _weighted_rule(self, constraint: Constraint) -> rules.WeightedRule:
        rule = self._entry(constraint).rule
        if not isinstance(rule, rules.WeightedRule) or rule.weights is None:
            raise ModelError(f"{constraint} has no weights: remove it and add a new one instead.")
        return rule

    def _entry_for(self, rule: rules.Rule, scope: Scope, budget: Budget | None = None) -> Entry:
        return Entry(rule, rule.form(scope, len(self._objectives), budget or Budget()))

    def _add(self, kind: str, scope: Scope, rule: rules.Rule, name: Hashable) -> Constraint:
        if not isinstance(name, Hashable):
            raise ModelError(f"The constraint's name is {brief(name)}: give text, a number or a tuple.")
        constraint = Constraint(kind, names_of(scope), name)
        self._store.add(constraint, self._entry_for(rule, scope))
        return constraint
