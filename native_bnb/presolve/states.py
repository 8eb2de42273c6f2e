"""Restates an automaton as a variable for each of its states, with a table for each transition."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.meters import Automaton
from native_bnb.core.problem import Array, Gauge, Problem, Tables
from native_bnb.core.query import Query
from native_bnb.core.solutions import Solutions
from native_bnb.core.transform import Transform
from native_bnb.presolve.rewriting import merged

_MOST_CELLS = 2**22  # in all the new tables
_MOST_STATES = 128  # of a product


def with_automata_joined(gauges: tuple[Gauge, ...], budget: Budget) -> list[Gauge]:
    """The hard ones on one sequence become their product, as long as that has few states."""
    others = []
    sequences: dict[bytes, list[Gauge]] = defaultdict(list)
    products: dict[tuple[bytes, ...], Automaton | None] = {}
    for gauge in budget.polling(gauges):
        if not (gauge.is_hard and isinstance(gauge.meter, Automaton)):
            others.append(gauge)
            continue
        alike = sequences[gauge.meter.variables.tobytes()]
        last = alike[-1].meter if alike else None
        if isinstance(last, Automaton) and (product := _known_product(last, gauge.meter, products)):
            alike[-1] = gauge._replace(meter=product._replace(variables=last.variables), span=product.span)
        else:
            alike.append(gauge)
    return [*(gauge for alike in sequences.values() for gauge in alike), *others]


def _known_product(
    first: Automaton, second: Automaton, products: dict[tuple[bytes, ...], Automaton | None]
) -> Automaton | None:
    """Most people in a roster have the same rules."""
    key = tuple(array.tobytes() for automaton in (first, second) for array in automaton[1:])
    if key not in products:
        products[key] = _product(first, second)
    return products[key]


def _product(first: Automaton, second: Automaton) -> Automaton | None:
    width = second.targets.shape[1]
    pairs = np.zeros(1, np.int64)
    targets = []
    units = []
    for (own, own_units), (other, other_units) in zip(first.layers(), second.layers(), strict=True):
        left, right = np.divmod(pairs, width)
        pairs, numbers = np.unique(own[:, left] * width + other[:, right], return_inverse=True)
        if len(pairs) > _MOST_STATES:
            return None
        targets.append(numbers.reshape(len(own), -1))
        units.append(own_units[:, left] + other_units[:, right])
    return Automaton.of(first.variables, targets, units)


def has_automata(problem: Problem) -> bool:
    return any(isinstance(gauge.meter, Automaton) for gauge in problem.gauges)


class States(Transform):
    """The states follow from the original's variables, so solutions match one to one, at the same costs.

    An automaton whose tables would be too large stays as it is.
    """

    key = "states"

    def __init__(self, original: Problem, query: Query, budget: Budget) -> None:
        """The original's variables come first."""
        (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES | Feature.OPTIONS).require(original, query)
        self._original = original
        self._sizes = original.sizes.tolist()
        self._automata: list[Automaton] = []
        tables: list[Tables] = []
        kept = []
        cells = 0
        for gauge in budget.polling(with_automata_joined(original.gauges, budget)):
            meter = gauge.meter
            if isinstance(meter, Automaton) and cells + _most_cells(meter) <= _MOST_CELLS:
                cells += _most_cells(meter)
                self._automata.append(meter)
                tables += self._transition_tables(meter, gauge)
            else:
                kept.append(gauge)
        budget.require(2 * cells * (8 * original.m + 1), "the automata's tables")
        self.problem = replace(
            original,
            sizes=np.array(self._sizes),
            tables=(*original.tables, *merged(tables, budget)),
            gauges=tuple(kept),
        )
        self.query = replace(query, limits=np.minimum(query.limits, self.problem.ranges))

    def _transition_tables(self, automaton: Automaton, gauge: Gauge) -> Iterator[Tables]:
        """On a variable and the states before and after it. A state that is always 0 needs no variable."""
        before = -1
        for variable, (targets, units) in zip(automaton.variables.tolist(), automaton.layers(), strict=True):
            width = 1 + int(targets.max())
            after = len(self._sizes) if width > 1 else -1
            self._sizes += [width] * (width > 1)
            forbidden = (targets[..., None] != np.arange(width)) | (gauge.is_hard & (units > 0))[..., None]
            costs = np.stack([units.max() - units, units], axis=-1) @ gauge.costs
            costs = costs[:, :, None] * ~forbidden[..., None]
            scope = [number for number in (variable, before, after) if number >= 0]
            shape = 1, *(self._sizes[number] for number in scope)
            yield Tables(np.array([scope]), costs.reshape(*shape, -1), forbidden.reshape(shape))
            before = after

    def translated(self, solutions: Solutions) -> Solutions:
        columns: list[Array] = [solutions.values.T]
        for automaton in self._automata:
            has_variable = [bool(targets.any()) for targets, _ in automaton.layers()]
            columns.append(automaton.targets.take(automaton.transitions(solutions.values.T)[has_variable]))
        return Solutions(solutions.costs, np.vstack(columns).T.astype(self.problem.value_type))

    def restored(self, solutions: Solutions) -> Solutions:
        values = solutions.values[:, : self._original.n].astype(self._original.value_type)
        return Solutions(solutions.costs, values)


def _most_cells(automaton: Automaton) -> int:
    return int(automaton.targets.size * automaton.targets.shape[1])
