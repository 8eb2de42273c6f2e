"""The calls that say which patterns of values a sequence or a map may have."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

from mowcsp_ortools._errors import ModelError, brief, unknown, warn
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.domains import Scope, names_of
from mowcsp_ortools._modelling.forms import Weights
from mowcsp_ortools._modelling.goals import GoalNetwork
from mowcsp_ortools._modelling.labels import listed
from mowcsp_ortools._modelling.numbers import Number, exact, infinity_sign

if TYPE_CHECKING:
    import networkx as nx


class PatternNetwork(GoalNetwork):
    """A value that these calls name must belong to some variable, but need not belong to each."""

    def add_count(
        self,
        scope: Iterable[Hashable],
        values: Iterable[Hashable],
        *,
        lower: int | None = None,
        upper: int | None = None,
        weights: Mapping[str, Number] | None = None,
        name: Hashable = None,
    ) -> Constraint:
        """Bounds how many variables take one of some values.

        Parameters
        ----------
        scope
            A list of variables.
        values
            The values that count.
        lower, upper
            The fewest and the most, inclusive. Give one or both.
        weights
            They make it soft: each variable too few or too many adds `weights[objective]`.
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
        >>> _ = model.add_count(["a", "b"], [1], upper=1)
        >>> model.evaluate({"a": 1, "b": 1}).feasible
        False
        """
        domains = self._scope(scope)
        bounds = _bounds(f"the count on {brief(names_of(domains))}", lower=lower, upper=upper)
        rule = rules.CountRule(self._values(values, domains), *bounds, self._weights(weights, domains))
        return self._add("count", domains, rule, name)

    def add_runs(
        self,
        scope: Iterable[Hashable],
        values: Iterable[Hashable],
        *,
        shortest: int | None = None,
        longest: int | None = None,
        weights: Mapping[str, Number] | None = None,
        name: Hashable = None,
    ) -> Constraint:
        """Bounds the length of each unbroken run of variables that take one of some values.

        A run at either end of the scope may be shorter, since it may go on outside.

        Parameters
        ----------
        scope
            The variables in order, such as one person's days.
        values
            The values that make a run, such as the working shifts.
        shortest, longest
            The bounds on a run's length, inclusive. Give one or both.
        weights
            They make it soft: each variable that a run lacks or has too many adds `weights[objective]`.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        domains = self._ordered_scope(scope)
        bounds = _bounds(f"the runs on {brief(names_of(domains))}", shortest=shortest, longest=longest)
        rule = rules.RunsRule(self._values(values, domains), *bounds, self._weights(weights, domains))
        return self._add("runs", domains, rule, name)

    def add_automaton(
        self,
        scope: Iterable[Hashable],
        start: Hashable,
        finals: Iterable[Hashable],
        transitions: Iterable[tuple[Hashable, Hashable, Hashable]],
        *,
        name: Hashable = None,
    ) -> Constraint:
        """Requires the values of a sequence of variables to be accepted by a finite automaton.

        Parameters
        ----------
        scope
            The variables in order.
        start, finals
            The first state, and the states in which the sequence may end. States are any hashables.
        transitions
            Triples `(state, value, next state)`. A value that has none from the present state is forbidden
            there.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        domains = self._ordered_scope(scope)
        moves = _moves(transitions)
        self._values([value for _, value in moves], domains)
        states = dict.fromkeys([*(state for state, _ in moves), *moves.values()])
        if not isinstance(start, Hashable) or start not in states:
            raise unknown("start state", start, states)
        finals = _hashables(finals, "The final states")
        if strangers := [state for state in finals if state not in states]:
            warn(f"No transition has the final states {brief(strangers)}: check their spelling.")
        rule = rules.AutomatonRule(
            ((start, 0),),
            tuple((state, 0) for state in finals),
            tuple((state, value, target, 0) for (state, value), target in moves.items()),
        )
        return self._add("automaton", domains, rule, name)

    def add_connected(
        self, graph: "nx.Graph[Any]", values: Iterable[Hashable] | None = None, *, name: Hashable = None
    ) -> Constraint:
        """Requires the nodes that take a value to be in one piece of a graph, if any take it.

        Parameters
        ----------
        graph
            A networkx graph whose nodes are variables. The direction of an edge does not matter.
        values
            It holds for each of these separately, and by default for all values.
        name
            By which violations and conflicts show it.

        Returns
        -------
        Constraint
            A handle for editing or removing it.
        """
        if not (hasattr(graph, "nodes") and hasattr(graph, "edges")):
            raise ModelError(f"The graph is {brief(graph)}: give a networkx graph whose nodes are variables.")
        domains = self._scope(list(graph.nodes))
        places = {domain.variable: place for place, domain in enumerate(domains)}
        edges = tuple((places[one], places[other]) for one, other in graph.edges())
        rule = rules.ConnectedRule(edges, None if values is None else self._values(values, domains))
        return self._add("connected", domains, rule, name)

    def _weights(self, weights: Any, scope: Scope) -> Weights | None:
        return None if weights is None else self._objectives.weights(weights, names_of(scope))

    def _values(self, given: Any, scope: Scope) -> tuple[Hashable, ...]:
        values = _hashables(given, "The values")
        strangers = [value for value in values if not any(value in domain.positions for domain in scope)]
        known = self._all_values() if strangers else {}
        for value in (value for value in strangers if value not in known):
            raise unknown("value", value, known, "No variable has it.")
        return values


def _hashables(given: Any, what: str) -> tuple[Hashable, ...]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise ModelError(f"{what} are {brief(given)}: give a list of them, as in [{brief(given)}].")
    items = list(given.tolist() if hasattr(given, "tolist") else listed(given, what))
    try:
        different = tuple(dict.fromkeys(items))
    except TypeError:
        raise ModelError(f"{what} are {brief(items)}, of which one is not hashable: use a tuple.") from None
    if not different:
        raise ModelError(f"{what} are empty: give at least one.")
    return different


def _bounds(subject: str, **given: Any) -> tuple[int | None, int | None]:
    """The lower one comes first. An infinite upper one is none."""
    low, high = given
    if given[low] is None and given[high] is None:
        raise ModelError(f"There is no bound in {subject}: give {low}=, {high}= or both.")
    lower = None if given[low] is None else _length(given[low], f"{low} of {subject}")
    is_open = given[high] is None or infinity_sign(given[high]) > 0
    upper = None if is_open else _length(given[high], f"{high} of {subject}")
    if lower is not None and upper is not None and lower > upper:
        raise ModelError(f"The bounds of {subject} cross: {low}={lower} is above {high}={upper}.")
    return lower, upper


def _length(given: Any, what: str) -> int:
    number = int(given) if isinstance(given, Integral) else exact(given, what)
    if number < 0 or number.denominator != 1:
        raise ModelError(f"{what} is {brief(given)}: give a whole number, 0 or more.")
    return int(number)


def _moves(transitions: Any) -> dict[tuple[Hashable, Hashable], Hashable]:
    if isinstance(transitions, Mapping | str) or not isinstance(transitions, Iterable):
        raise ModelError(
            f"The transitions are {brief(transitions)}: give a list of (state, value, next state)."
        )
    moves: dict[tuple[Hashable, Hashable], Hashable] = {}
    for transition in transitions.tolist() if hasattr(transitions, "tolist") else transitions:
        try:
            state, value, target = [] if isinstance(transition, str) else list(transition)
            hash((state, value, target))
        except (TypeError, ValueError):
            raise ModelError(
                f"The transition {brief(transition)} is not a (state, value, next state) of hashables."
            ) from None
        if moves.setdefault((state, value), target) != target:
            raise ModelError(
                f"The state {brief(state)} leads by the value {brief(value)} both to "
                f"{brief(moves[state, value])} and to {brief(target)}: keep one."
            )
    if not moves:
        raise ModelError("The transitions are empty: give at least one (state, value, next state).")
    return moves
