"""From stacks in exact numbers to a problem in integers."""

from collections.abc import Sequence

import numpy as np

from mowcsp_ortools._modelling.forms import Weights
from mowcsp_ortools._modelling.numbers import integer_array
from mowcsp_ortools._modelling.objectives import Objectives
from mowcsp_ortools._scaling.integers import Block, to_integers
from mowcsp_ortools._scaling.scale import Scale
from mowcsp_ortools._scaling.stacks import Stacks
from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Gauge, Problem, Rows, Tables


def assembled(
    stacks: Stacks, sizes: Array, objectives: Objectives, budget: Budget, *, is_literal: bool = False
) -> tuple[Problem, tuple[Scale, ...]]:
    """`is_literal` is as for `to_integers`."""
    m = len(objectives)
    blocks = [
        Block(stack.numerators, stack.denominators, stack.forbidden if stack.forbidden.any() else None)
        for stack in stacks.tables.values()
    ]
    sums = stacks.sums
    readings = [reading for _, reading in stacks.readings]
    spans = [(height.peak.span, height.weights) for height in stacks.heights]
    spans += [(reading.span, reading.weights or (0,) * m) for reading in readings]
    blocks += [Block(sums.numerators, sums.denominators)] if len(sums.owners) else []
    blocks += [_span_block(spans)] if spans else []
    costs, scales = to_integers(blocks, objectives, budget, is_literal=is_literal)
    unit_costs = iter(costs.pop() if spans else ())
    peaks = tuple(height.peak._replace(costs=next(unit_costs)) for height in stacks.heights)
    gauges = tuple(Gauge(meter, span, weights is None, next(unit_costs)) for meter, span, weights in readings)
    tables = tuple(
        Tables(stack.scopes, cost.reshape(len(cost), *shape, m), stack.forbidden.reshape(len(cost), *shape))
        for (shape, stack), cost in zip(stacks.tables.items(), costs, strict=False)
    )
    row_costs = costs[-1] if len(sums.owners) else np.zeros((0, 2, m), np.int64)
    rows = Rows(sums.terms, sums.lower, sums.upper, sums.hard, row_costs)
    return Problem(sizes, tables, rows, stacks.distinct.terms, peaks, gauges=gauges), scales


def _span_block(spans: Sequence[tuple[int, Weights]]) -> Block:
    """Each unit of a span pays the first cell if the height falls short of it, and otherwise the second."""
    numerators = integer_array([[weight.numerator for weight in weights] for _, weights in spans])
    denominators = integer_array([[weight.denominator for weight in weights] for _, weights in spans])
    counts = np.array([span for span, _ in spans], object)
    return Block(np.stack([0 * numerators, numerators], axis=1), denominators, counts=counts)
