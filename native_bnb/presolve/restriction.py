"""A problem in only some of its variables, with the others at given values."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from native_bnb.core.budget import Budget, GaveUp, Stopped
from native_bnb.core.features import Feature
from native_bnb.core.meters import Automaton, Worst
from native_bnb.core.problem import Array, Gauge, Problem, Tables, Terms, starts_of
from native_bnb.core.query import Query
from native_bnb.core.run import NotCompiled, Resources, Snapshot
from native_bnb.core.solutions import Solutions
from native_bnb.core.warm_start import WarmStart

Solver = Callable[[Problem, Query, WarmStart, Resources], Snapshot]


def solved_briefly(
    solve: Solver,
    part: Problem,
    query: Query,
    start: Solutions,
    budget: Budget,
    seconds: float,
    seed: int = 0,
) -> Snapshot:
    """As far as it gets in this time, on this thread and with the kernels that are compiled."""
    with suppress(Stopped, GaveUp, NotCompiled), budget.child(seconds) as own, own.stopped_after(seconds):
        resources = Resources(own, seed=seed, may_compile=False, waits_for_compiler=False)
        return solve(part, query, WarmStart.of(start), resources)
    return Snapshot.unsettled(start, "", "")


def restricted(problem: Problem, values: Array, free: Array) -> Problem:
    """The values are a solution. Constraints without a free variable are left out, with their costs.

    So are connections, which means that a solution of the result must be checked on the whole problem.
    """
    (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES).require(problem)
    numbers = np.full(problem.n, -1)
    numbers[free] = np.arange(len(free))
    tables = [part for group in problem.tables for part in _slices(group, values, numbers)]
    terms, constants = _split(problem.rows.terms, values, numbers)
    lower, upper = (bound - constants for bound in (problem.rows.lower, problem.rows.upper))
    rows = problem.rows._replace(terms=terms, lower=lower, upper=upper).take(
        np.flatnonzero(np.diff(terms.starts))
    )
    rows = rows._replace(lower=rows.lower.clip(0, rows.most + 1), upper=rows.upper.clip(-1, rows.most))
    labels = problem.distinct.relabelled()
    distinct, _ = _split(labels, values, numbers)
    is_taken = np.isin(distinct.entries, labels.taken(values[:, None])[numbers[labels.variables] < 0])
    for variable, bans in zip(distinct.variables, np.split(is_taken, distinct.offsets[1:-1]), strict=False):
        tables.append(
            Tables(np.array([[variable]]), np.zeros((1, len(bans), problem.m), np.int64), bans[None])
        )
    peaks = []
    for peak in problem.peaks:
        if (numbers[peak.sums.variables] >= 0).any():
            sums, constants = _split(peak.sums, values, numbers)
            peaks.append(peak._replace(sums=sums, constants=peak.constants + constants))
    distinct = distinct.take(np.flatnonzero(np.diff(distinct.starts) > 1))
    gauges = tuple(_restricted_gauges(problem, values, free, numbers))
    return Problem(problem.sizes[free], tuple(tables), rows, distinct, tuple(peaks), gauges=gauges)


def _restricted_gauges(problem: Problem, values: Array, free: Array, numbers: Array) -> Iterator[Gauge]:
    for gauge in problem.gauges:
        meter = gauge.meter
        variables = numbers[meter.variables]
        if variables.max() >= 0 and isinstance(meter, Automaton):
            shorter = _restricted_automaton(meter, values, variables)
            yield gauge._replace(meter=shorter, span=shorter.span)
        elif variables.max() >= 0 and isinstance(meter, Worst):
            cases = tuple(restricted(case, values, free) for case in meter.cases)
            lost = [
                (whole.evaluate(values[None])[0] - part.evaluate(values[None, free])[0]).item()
                for whole, part in zip(meter.cases, cases, strict=True)
            ]
            yield gauge._replace(meter=Worst(variables[variables >= 0], cases, meter.constants + lost))


def _restricted_automaton(automaton: Automaton, values: Array, variables: Array) -> Automaton:
    """The transition of a variable that is not free, and so is -1, joins that of the last free one."""
    targets = [np.zeros((1, 1), np.int64)]  # for those before the first
    units = [np.zeros((1, 1), np.int64)]
    layers = zip(variables, values[automaton.variables], automaton.layers(), strict=True)
    for variable, value, (own_targets, own_units) in layers:
        if variable >= 0:
            targets.append(own_targets)
            units.append(own_units)
        else:
            units[-1] = units[-1] + own_units[value, targets[-1]]
            targets[-1] = own_targets[value, targets[-1]]
    start = targets.pop(0)[0]
    targets[0] = targets[0][:, start]
    units[1] = units[1][:, start]
    return Automaton.of(variables[variables >= 0], targets, units[1:])


def _slices(group: Tables, values: Array, numbers: Array) -> Iterator[Tables]:
    """A stack for each set of axes that stay."""
    is_free = numbers[group.scopes] >= 0
    patterns = is_free @ (1 << np.arange(len(group.shape)))
    for pattern in np.unique(patterns[patterns > 0]):
        tables = np.flatnonzero(patterns == pattern)
        stays = is_free[tables[0]]
        grids = iter(np.indices(np.array(group.shape)[stays], sparse=True))
        along = (-1,) + (1,) * int(stays.sum())
        scopes = group.scopes[tables]
        axes = (
            next(grids) if own else values[column].reshape(along)
            for own, column in zip(stays, scopes.T, strict=True)
        )
        cells = tables.reshape(along), *axes
        yield Tables(numbers[scopes[:, stays]], group.costs[cells], group.forbidden[cells])


def _split(terms: Terms, values: Array, numbers: Array) -> tuple[Terms, Array]:
    """The free terms of each group, and the sum of its others."""
    is_free = numbers[terms.variables] >= 0
    constants = np.diff(starts_of(terms.taken(values[:, None])[:, 0] * ~is_free)[terms.starts])
    lengths = np.diff(terms.offsets)
    starts = starts_of(is_free)[terms.starts]
    entries = terms.entries[np.repeat(is_free, lengths)]
    return Terms(starts, numbers[terms.variables[is_free]], starts_of(lengths[is_free]), entries), constants
