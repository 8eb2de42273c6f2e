"""Tables that cost no more than the worst of some cases, for the bounds that know only tables."""

from collections.abc import Iterator

from native_bnb.core.meters import Worst
from native_bnb.core.problem import Problem, Tables
from native_bnb.presolve.rewriting import merged

_MOST_CASES = 64  # so that their sum fits in 64 bits
_LEAST_KEPT = 0.9  # of the mean's costs, once they are rounded down


def tables_below_worst(problem: Problem) -> Iterator[Tables]:
    """The worst case costs at least the mean of any of the cases that have no negative constant."""
    for meter, _, _, costs in problem.gauges:
        if isinstance(meter, Worst) and meter.constants.max() >= 0 and not costs[0].any():
            cases = [case for case, own in zip(meter.cases, meter.constants, strict=True) if own >= 0]
            yield from (
                group._replace(costs=group.costs @ costs[1:]) for group in _mean_or_first(cases[:_MOST_CASES])
            )


def _mean_or_first(cases: list[Problem]) -> tuple[Tables, ...]:
    """No plan is tuned to all the cases at once, so the mean bounds better unless its costs are tiny."""
    summed = merged(group for case in cases for group in case.tables)
    mean = tuple(group._replace(costs=group.costs // len(cases)) for group in summed)
    return mean if len(cases) * _total(mean) >= _LEAST_KEPT * _total(summed) else cases[0].tables


def _total(groups: tuple[Tables, ...]) -> float:
    return sum(float(group.costs.sum(dtype=float)) for group in groups)
