"""toulbar2's global cost functions that count values or follow an automaton.

Both its formats give their parameters in the same order. Values are positions, and costs are whole.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling import rules
from mowcsp_ortools._modelling.constraints import Constraint
from mowcsp_ortools._modelling.domains import Scope
from mowcsp_ortools._modelling.sums import Coefficient

Cost = int | float
_SHAPES = ("hard", "lin", "quad")  # of a cost by the distance from the bounds: flat, in proportion, squared
METRICS = {
    "samong": ("var",),
    "samongdp": ("var",),
    "wamong": _SHAPES,
    "wvaramong": ("hard",),
    "sgcc": ("var", "dec", "wdec"),
    "sgccdp": ("var",),
    "wgcc": _SHAPES,
    "salldiffdp": ("var",),
    "walldiff": _SHAPES,
    "walldifferent": _SHAPES,
    "sregular": ("var", "edit"),
    "sregulardp": ("var",),
    "wregular": (),
}


class Parameters(Protocol):
    """Each is asked for by its name in .cfn."""

    def word(self, name: str) -> str: ...

    def integer(self, name: str) -> int: ...

    def cost(self, name: str) -> Cost: ...

    def rows(self, name: str, integers: int, costs: int = 0) -> list[tuple[Any, ...]]:
        """Each has so many integers, and then so many costs."""


class Count(NamedTuple):
    values: frozenset[int]
    least: int
    most: int
    shortage: Cost  # for each variable too few
    excess: Cost


class Counts(NamedTuple):
    shape: str  # one of the three; or "var", for the larger of all shortages and all excesses
    counts: list[Count]

    def cells(self, sizes: list[int]) -> int:
        return len(self.counts) * sum(sizes) * (len(sizes) if self.shape in ("hard", "quad") else 1)


class CountIsLast(NamedTuple):
    """The last variable should be the number of the others that take one of the values."""

    values: frozenset[int]
    cost: Cost

    def cells(self, sizes: list[int]) -> int:
        return sum(sizes) * len(sizes)


class Regular(NamedTuple):
    starts: list[tuple[Any, ...]]  # states and costs
    finals: list[tuple[Any, ...]]
    transitions: list[tuple[Any, ...]]  # state, value, next state and cost
    change: Cost = math.inf  # of taking a transition for another value
    may_edit: bool = False  # whether a value may also be left out or put in, at that cost

    def cells(self, sizes: list[int]) -> int:
        return sum(sizes) * (1 + len(self.transitions)) ** (1 + self.may_edit)

    def floor(self, arity: int) -> int:
        lists = self.starts, self.finals, self.transitions
        start, final, step = (int(min([0, *(row[-1] for row in rows)])) for rows in lists)
        return start + final + arity * step


Global = Counts | CountIsLast | Regular


def global_function(keyword: str, given: Parameters, sizes: list[int]) -> Global:
    if keyword == "wregular":
        given.integer("nb_states")
        return Regular(given.rows("starts", 1, 1), given.rows("ends", 1, 1), given.rows("transitions", 3, 1))
    if (metric := given.word("metric")) not in METRICS[keyword]:
        raise ModelError(f"The metric of {keyword} is {brief(metric)}: use {' or '.join(METRICS[keyword])}.")
    cost = given.cost("cost")
    if cost < 0:
        raise ModelError(f"A {keyword} that rewards its violation is not supported.")
    if "regular" in keyword:
        given.integer("nb_states")
        lists = [given.rows(name, width) for name, width in (("starts", 1), ("ends", 1), ("transitions", 3))]
        starts, finals, transitions = ([(*row, 0) for row in rows] for rows in lists)
        return Regular(starts, finals, transitions, cost, metric == "edit")
    if keyword == "wvaramong":
        return CountIsLast(_values(given), cost)
    shape = metric if metric in _SHAPES or (keyword, metric) == ("sgcc", "var") else "lin"
    return Counts(shape, list(_counts(keyword, metric, cost, given, sizes)))


def _values(given: Parameters) -> frozenset[int]:
    return frozenset(value for (value,) in given.rows("values", 1))


def _counts(keyword: str, metric: str, cost: Cost, given: Parameters, sizes: list[int]) -> Iterator[Count]:
    if keyword == "wamong":
        yield Count(_values(given), given.integer("min"), given.integer("max"), cost, cost)
    elif "among" in keyword:
        bounds = given.integer("min"), given.integer("max")
        yield Count(_values(given), *bounds, cost, cost)
    elif "gcc" in keyword:
        for value, least, most, *costs in given.rows("bounds", 3, 2 * (metric == "wdec")):
            if min(costs, default=0) < 0:
                raise ModelError(f"A {keyword} that rewards its violation is not supported.")
            yield Count(frozenset([value]), least, most, *(costs or (cost, cost)))
    else:
        yield from (Count(frozenset([value]), 0, 1, cost, cost) for value in range(max(sizes, default=0)))


Moves = Callable[[int, Any, int], list[tuple[Hashable, Cost]]]  # by place, state and value: next, cost


class GlobalBuilder:
    """Adds functions on one scope. A cost at the `threshold` forbids."""

    def __init__(self, model: Model, scope: Scope, objective: str, unit: Fraction, threshold: int) -> None:
        self._model = model
        self._scope = scope
        self._objective = objective
        self._unit = unit
        self._threshold = threshold

    def add(self, function: Global) -> None:
        if isinstance(function, Regular):
            self._add_regular(function)
        elif isinstance(function, CountIsLast):
            self._add_count_is_last(function)
        elif function.shape == "var" and any(0 < own.excess < self._threshold for own in function.counts):
            self._add_larger(function.counts)
        else:
            for count in function.counts:
                self._add_count(count, function.shape)

    def _add_count(self, count: Count, shape: str) -> None:
        if shape in ("lin", "var") or count.excess >= self._threshold:
            for rule in self._sides(count):
                self._model._add("linear", self._scope, rule, None)
            return
        distances = (max(0, count.least - k, k - count.most) for k in range(len(self._scope) + 1))
        finals = [(k, count.excess * (d * d if shape == "quad" else d > 0)) for k, d in enumerate(distances)]
        self._add_paths([(0, 0)], finals, lambda _, k, value: [(k + (value in count.values), 0)])

    def _sides(self, count: Count) -> list[rules.LinearRule]:
        """The lower and the upper bound."""
        terms: tuple[Coefficient, ...] = tuple(
            {value: 1 for position, value in enumerate(domain.values) if position in count.values}
            for domain in self._scope
        )
        return [
            rules.LinearRule(terms, lower, upper, None if cost >= self._threshold else self._weights(cost))
            for lower, upper, cost in ((count.least, None, count.shortage), (None, count.most, count.excess))
        ]

    def _weights(self, cost: Cost) -> tuple[Any, ...]:
        return tuple(int(cost) * self._unit * own for own in self._model._objectives.only(self._objective))

    def _add_larger(self, counts: list[Count]) -> None:
        handle = Constraint("linear", tuple(domain.variable for domain in self._scope))
        cases = [[(handle, rule) for rule in side] for side in zip(*map(self._sides, counts), strict=True)]
        objectives = self._model._objectives
        _, scenarios = rules.scenarios_of(cases, objectives.index(self._objective), objectives)
        self._model._add(
            "worst", self._scope, rules.WorstRule(scenarios, objectives.only(self._objective)), None
        )

    def _add_count_is_last(self, function: CountIsLast) -> None:
        def moves(place: int, count: Any, value: int) -> list[tuple[Hashable, Cost]]:
            if place == len(self._scope) - 1:
                return [(0, 0 if value == count else function.cost)]
            return [(count + (value in function.values), 0)]

        self._add_paths([(0, 0)], [(0, 0)], moves)

    def _add_regular(self, function: Regular) -> None:
        import networkx as nx

        graph: nx.MultiDiGraph[Any] = nx.MultiDiGraph()
        graph.add_nodes_from(state for state, _ in function.starts)
        graph.add_edges_from(
            (a, b, {"value": value, "cost": cost}) for a, value, b, cost in function.transitions
        )
        reach = None if function.may_edit and function.change < self._threshold else 0
        put_in = dict(nx.all_pairs_shortest_path_length(graph, reach))

        def price(changes: int) -> Cost:
            return changes and changes * function.change

        def moves(_: int, state: Hashable, value: int) -> list[tuple[Hashable, Cost]]:
            taken = [
                (target, move["cost"] + price(count + (value != move["value"])))
                for source, count in put_in[state].items()
                for _, target, move in graph.out_edges(source, data=True)
            ]
            return taken + [(state, function.change)] * function.may_edit

        finals = [
            (a, cost + price(own[b])) for a, own in put_in.items() for b, cost in function.finals if b in own
        ]
        self._add_paths(function.starts, finals, moves)

    def _add_paths(self, starts: Sequence[Any], finals: Sequence[Any], moves: Moves) -> None:
        """Each place has its own states, since a position may stand for another value there."""
        transitions = []
        states = dict.fromkeys(state for state, _ in starts)
        for place, domain in enumerate(self._scope):
            layer = [
                ((place, state), value, (place + 1, target), int(cost))
                for state in states
                for position, value in enumerate(domain.values)
                for target, cost in moves(place, state, position)
                if cost < self._threshold
            ]
            states = dict.fromkeys(target for _, _, (_, target), _ in layer)
            transitions += layer
        first, last = (
            tuple(((place, state), int(cost)) for state, cost in ends if cost < self._threshold)
            for place, ends in ((0, starts), (len(self._scope), finals))
        )
        rule = rules.AutomatonRule(first, last, tuple(transitions), self._weights(1))
        self._model._add("automaton", self._scope, rule, None)
