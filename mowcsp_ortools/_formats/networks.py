"""Cost function networks as toulbar2's two formats describe them, and their translation to a model.

Costs here are integers in units of the file's precision, always minimised; `math.inf` forbids. Arrays of them
hold 64-bit integers or objects. Values are positions. Nothing is tabulated until the sizes of all functions
are known to be within the limits.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mowcsp_ortools._errors import ModelError, brief
from mowcsp_ortools._files.source import MAX_CELLS, MAX_VALUES, Source
from mowcsp_ortools._formats.global_functions import METRICS, Cost, Global, GlobalBuilder, Regular
from mowcsp_ortools._formats.objectives import file_names
from mowcsp_ortools._model import Model
from mowcsp_ortools._modelling.domains import MAX_TABLE_CELLS, is_better_listed_shape
from mowcsp_ortools._modelling.numbers import ExactArray
from native_bnb.core.problem import Array

PARAMETER_COUNTS = {">=": 2, ">": 2, "<=": 2, "<": 2, "=": 2, "disj": 3, "sdisj": 6}
ALL_DIFFERENT_METRICS = ("var", "dec", "decbi")


class Sparse(NamedTuple):
    default: Cost
    cells: Array  # (listed, arity); if one is repeated, its last cost holds
    costs: Array  # (listed,)

    def tabulated(self, shape: list[int]) -> Array:
        table = np.full([*shape, 1], self.default, self.costs.dtype if abs(self.default) < 2**62 else object)
        table[*self.cells.T, np.zeros(len(self.costs), np.int64)] = self.costs  # a constant has no other axis
        return table[..., 0]


class Dense(NamedTuple):
    costs: Array  # the last variable varies fastest


class Arithmetic(NamedTuple):
    keyword: str
    parameters: list[int]


class Knapsack(NamedTuple):
    """The weights of the values taken add up to at least the capacity."""

    capacity: Fraction
    weights: list[tuple[int, int, Fraction]]  # a variable, a value and its weight

    @classmethod
    def of_ones(cls, capacity: Fraction, scope: list[int], weights: list[Fraction]) -> "Knapsack":
        """Only each variable's second value has weight, however many it has."""
        return cls(capacity, [(variable, 1, weight) for variable, weight in zip(scope, weights, strict=True)])


class DistinctNames(NamedTuple):
    """It compares the values' names."""

    exceptions: list[int]


class SoftAllDifferent(NamedTuple):
    metric: str
    cost: Cost


Body = Sparse | Dense | Arithmetic | Knapsack | DistinctNames | SoftAllDifferent | Global


class Function(NamedTuple):
    line: int
    scope: list[int]
    body: Body


@dataclass
class FileNetwork:
    source: Source
    bound: int  # a total must be below it
    sign: int = 1  # -1 if the file maximises
    places: int = 0
    names: list[Hashable] = field(default_factory=list)
    domains: list[Sequence[Hashable]] = field(default_factory=list)
    functions: list[Function] = field(default_factory=list)

    def shape(self, scope: Sequence[int]) -> list[int]:
        return [len(self.domains[variable]) for variable in scope]


DELTA_COSTS = "An alldiff with deltacosts is not supported: save the problem before solving it."


def refusal(keyword: str) -> str:
    known = ", ".join(
        [*PARAMETER_COUNTS, "knapsack", "knapsackp", "knapsackv", "alldiff", "salldiff", *METRICS]
    )
    return f"The global function {brief(keyword)} is not supported. Tables are, and so are {known}."


def model_of(networks: Sequence[FileNetwork], *, lift_bound: bool) -> Model:
    """One objective per network, named after its file."""
    first = networks[0]
    names = file_names(network.source for network in networks)
    for network in networks:
        if (network.names, network.domains) != (first.names, first.domains):
            raise network.source.error(
                None, f"Its variables or domains differ from those of {first.source.name}."
            )
        _check_sizes(network, len(networks))
    model = Model(
        names, maximize=[name for name, network in zip(names, networks, strict=True) if network.sign < 0]
    )
    with first.source.blaming(None):
        for name, domain in zip(first.names, first.domains, strict=True):
            model.add_variable(name, domain)
    for objective, network in zip(names, networks, strict=True):
        builder = _ModelBuilder(model, network, objective)
        builder.add_functions()
        if not lift_bound:
            model.set_limit(objective, builder.in_units(network.bound - 1))
    return model


def _check_sizes(network: FileNetwork, objectives: int) -> None:
    source = network.source
    total = 0
    source.check_size(sum(map(len, network.domains)), MAX_VALUES, "values in all domains")
    for line, scope, body in network.functions:
        shape = network.shape(scope)
        if isinstance(body, Sparse) and is_better_listed_shape(shape):
            cells = (1 + len(body.costs)) * sum(shape) * len(shape)
        elif isinstance(body, Global):
            cells = body.cells(shape)
        elif isinstance(body, Knapsack | DistinctNames | SoftAllDifferent):
            cells = sum(shape) ** (1 if isinstance(body, Knapsack) or body == DistinctNames([]) else 2) // 2
        else:
            source.check_size(cells := math.prod(shape), MAX_TABLE_CELLS, "cells in one table", line)
        source.check_size(total := total + cells * objectives**2, MAX_CELLS, "cells in all tables", line)


class _ModelBuilder:
    def __init__(self, model: Model, network: FileNetwork, objective: str) -> None:
        self._model = model
        self._network = network
        self._objective = objective
        self._threshold = network.bound

    def in_units(self, cost: Cost) -> Fraction | float:
        return (
            math.inf
            if isinstance(cost, float)
            else Fraction(self._network.sign * cost, 10**self._network.places)
        )

    def add_functions(self) -> None:
        network = self._network
        floors = [_floor(body, len(scope)) for _, scope, body in network.functions]
        floor = sum(floors)
        for (line, scope, body), own in zip(network.functions, floors, strict=True):
            # A cost at the bound forbids its tuple, unless negative costs elsewhere could make up for it.
            self._threshold = network.bound - (floor - own)
            with network.source.blaming(line):
                self._add(scope, body)

    def _add(self, scope: list[int], body: Body) -> None:
        shape = self._network.shape(scope)
        if isinstance(body, Dense):
            self._add_table(scope, body.costs.reshape(shape))
        elif isinstance(body, Sparse) and is_better_listed_shape(shape):
            self._add_listed(scope, body)
        elif isinstance(body, Sparse):
            self._add_table(scope, body.tabulated(shape))
        elif isinstance(body, Arithmetic):
            x, y = (axis.astype(object) for axis in np.indices(shape, sparse=True))
            self._add_table(scope, _arithmetic(body, x, y, 10**self._network.places))
        elif isinstance(body, Knapsack):
            self._add_knapsack(scope, body)
        elif isinstance(body, Global):
            domains = self._model._scope(self._named(scope))
            unit = Fraction(self.in_units(1))
            GlobalBuilder(self._model, domains, self._objective, unit, self._threshold).add(body)
        elif isinstance(body, DistinctNames):
            self._add_different_names(scope, body.exceptions)
        else:
            self._add_all_different(scope, body)

    def _add_knapsack(self, scope: list[int], function: Knapsack) -> None:
        terms: dict[int, dict[Hashable, Fraction]] = {variable: defaultdict(Fraction) for variable in scope}
        for variable, position, weight in function.weights:
            if variable not in terms:
                raise ModelError(
                    f"The knapsack has a weight for variable {variable}, which is not in its scope."
                )
            if 0 <= position < len(domain := self._network.domains[variable]):
                terms[variable][domain[position]] += weight
        self._model.add_linear(
            dict(zip(self._named(scope), terms.values(), strict=True)),
            lower=function.capacity,
        )

    def _add_different_names(self, scope: list[int], exceptions: list[int]) -> None:
        domains = [self._network.domains[variable] for variable in scope]
        if not exceptions and len({isinstance(domain, range) for domain in domains}) == 1:
            self._model.add_all_different(self._named(scope))
            return
        takers: dict[Hashable, dict[Any, dict[Any, int]]] = defaultdict(dict)
        for name, domain in zip(self._named(scope), domains, strict=True):
            for value in domain:
                takers[_value_name(domain, value)][name] = {value: 1}
        free = {self._excepted(position, domains, takers) for position in exceptions}
        for terms in (terms for value, terms in takers.items() if value not in free and len(terms) > 1):
            self._model.add_linear(terms, upper=1)

    def _excepted(
        self, position: int, domains: list[Sequence[Hashable]], names: Container[Hashable]
    ) -> Hashable:
        """To toulbar2's reader, an exception is a position in the first variable that has it."""
        named = f"v{position}"
        domain = next((domain for domain in domains if 0 <= position < len(domain)), None)
        name = None if domain is None else _value_name(domain, domain[position])
        if name is None and named not in names:
            raise ModelError(f"The exception {position} of alldiff is none of its values.")
        if name != named and named in names:
            self._network.source.warn(
                None,
                f"The exception {position} of alldiff is taken as {brief(name or named)}. toulbar2 reads it "
                f"as a position, though pytoulbar2 writes it for the value {named!r}: to be sure, give the "
                "first variable all values from v0 on.",
            )
        return name or named

    def _add_table(self, scope: list[int], costs: Array) -> None:
        network = self._network
        forbidden = np.asarray(costs >= self._threshold, np.bool_)
        finite = np.where(forbidden, 0, costs)
        table: Any
        if costs.dtype == np.int64 and not network.places:
            table = ExactArray(np.asarray(finite * network.sign), 1, forbidden)
        elif np.max(np.abs(finite)) < 10**14 and network.places <= 15:  # floats are exact, and far quicker
            table = np.where(forbidden, np.inf, finite.astype(np.float64) * network.sign / 10**network.places)
        else:
            table = np.where(forbidden, math.inf, np.asarray(np.frompyfunc(self.in_units, 1, 1)(finite)))
        self._model.add_costs(self._named(scope), {self._objective: table})

    def _add_listed(self, scope: list[int], table: Sparse) -> None:
        domains = [self._network.domains[variable] for variable in scope]
        names = self._named(scope)
        costs = {
            tuple(d[k] for d, k in zip(domains, cell, strict=True)): cost
            for cell, cost in zip(table.cells.tolist(), table.costs.tolist(), strict=True)
        }
        base = 0 if table.default >= self._threshold else table.default
        if table.default >= self._threshold:
            self._model.add_hard(names, [values for values, cost in costs.items() if cost < self._threshold])
        extra = {
            v: math.inf if c >= self._threshold else self.in_units(c - base)
            for v, c in costs.items()
            if c != base or c >= self._threshold
        }
        self._model.add_costs(names, {self._objective: extra})
        self._model.add_costs([], {self._objective: self.in_units(base)})

    def _add_all_different(self, scope: list[int], function: SoftAllDifferent) -> None:
        """toulbar2 compares positions, not names."""
        domains = [self._network.domains[variable] for variable in scope]
        names = self._named(scope)
        longest = max(domains, key=len, default=())
        is_hard = function.cost >= self._threshold
        if is_hard and all(domain == longest[: len(domain)] for domain in domains):
            self._model.add_all_different(names)
        elif is_hard or function.metric != "var":
            for pair in itertools.combinations(scope, 2):
                rows, columns = self._network.shape(pair)
                self._add_table(
                    list(pair), np.where(np.eye(rows, columns), np.array(function.cost, object), 0)
                )
        else:  # the variables that must change number the scope's size less the positions in use
            weight = self.in_units(function.cost)
            if weight < 0:
                raise ModelError(
                    "A soft salldiff with the var metric is not supported in a problem that maximises."
                )
            self._model.add_costs([], {self._objective: weight * (len(scope) - len(longest))})
            for k in range(len(longest)):
                literals = {
                    name: domain[k] for name, domain in zip(names, domains, strict=True) if k < len(domain)
                }
                self._model.add_clause(literals, {self._objective: weight})

    def _named(self, scope: list[int]) -> list[Hashable]:
        return [self._network.names[variable] for variable in scope]


def _value_name(domain: Sequence[Hashable], value: Hashable) -> Hashable:
    """toulbar2 names the value k of a domain that is only a size "vk"."""
    return f"v{value}" if isinstance(domain, range) else value


def _floor(body: Body, arity: int) -> int:
    """No more than the least cost, if that is negative."""
    if isinstance(body, Regular):
        return body.floor(arity)
    least = body.costs.min(initial=0) if isinstance(body, Dense | Sparse) else 0
    return int(min(least, body.default) if isinstance(body, Sparse) else least)


def _arithmetic(function: Arithmetic, x: Array, y: Array, unit: int) -> Array:
    """As toulbar2's manual defines each. Penalties are already in the file's precision."""
    forbidden = np.array(math.inf, object)
    if function.keyword == "disj":
        x_length, y_length, penalty = function.parameters
        return np.where((x >= y + y_length) | (y >= x + x_length), 0, np.array(penalty, object))
    if function.keyword == "sdisj":
        x_length, y_length, x_most, y_most, x_penalty, y_penalty = function.parameters
        overlaps = (x < x_most) & (y < y_most) & (x < y + y_length) & (y < x + x_length)
        penalties = (x == x_most).astype(object) * x_penalty + (y == y_most).astype(object) * y_penalty
        return np.where((x > x_most) | (y > y_most) | overlaps, forbidden, penalties)
    constant, delta = function.parameters
    shortfalls: dict[str, Callable[[Array], Array]] = {
        ">=": lambda gap: gap,
        ">": lambda gap: gap + 1,
        "<=": lambda gap: -gap,
        "<": lambda gap: 1 - gap,
        "=": np.abs,
    }
    shortfall = shortfalls[function.keyword](y + constant - x)
    return np.where(shortfall <= delta, np.maximum(shortfall, 0) * unit, forbidden)
