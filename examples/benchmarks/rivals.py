"""What one would run instead. Each returns the front's costs in ascending order."""

import numba
import numpy as np
from instances import Frequencies, Pairwise


def papers_search(problem: Pairwise) -> list[tuple[int, ...]]:
    """The paper's Algorithm 2, compiled, with one assignment per point."""
    order = np.argsort(problem.ends[:, 1], kind="stable")
    ends, costs = problem.ends[order], problem.costs[order].astype(np.int32)
    starts = np.searchsorted(ends[:, 1], np.arange(problem.nodes + 1))
    return sorted(map(tuple, _depth_first(starts, ends[:, 0].copy(), costs).tolist()))


@numba.njit(cache=True)
def _depth_first(starts, ancestors, costs):
    n, d, m = len(starts) - 1, costs.shape[1], costs.shape[3]
    archive, size = np.empty((2**20, m), np.int32), 0
    totals, values, depth = np.zeros((n + 1, m), np.int32), np.zeros(n + 1, np.int64), 0
    while values[0] < d:
        if values[depth] == d:
            depth -= 1
            values[depth] += 1
            continue
        for h in range(m):
            totals[depth + 1, h] = totals[depth, h]
            for edge in range(starts[depth], starts[depth + 1]):
                totals[depth + 1, h] += costs[edge, values[ancestors[edge]], values[depth], h]
        if _first_at_or_below(archive, size, totals[depth + 1]) < size:
            values[depth] += 1
        elif depth == n - 1:
            size = _insert(archive, size, totals[n])
            values[depth] += 1
        else:
            depth += 1
            values[depth] = 0
    return archive[:size]


@numba.njit(cache=True)
def _first_at_or_below(archive, size, cost):
    for row in range(size):
        h = 0
        while h < len(cost) and archive[row, h] <= cost[h]:
            h += 1
        if h == len(cost):
            return row
    return size


@numba.njit(cache=True)
def _insert(archive, size, cost):
    for row in range(size - 1, -1, -1):
        h = 0
        while h < len(cost) and cost[h] <= archive[row, h]:
            h += 1
        if h == len(cost):
            size -= 1
            archive[row] = archive[size]
    archive[size] = cost
    return size + 1


def toulbar2_loop(problem: Pairwise) -> list[tuple[int, ...]]:
    """Minimises the first of two objectives under an ever tighter bound on the second."""
    import pytoulbar2

    ceiling = int(problem.costs.sum()) + 1

    def network(objective: int) -> "pytoulbar2.CFN":
        result = pytoulbar2.CFN(ceiling)
        for node in range(problem.nodes):
            result.AddVariable(f"n{node}", range(problem.values))
        for ends, table in zip(problem.ends.tolist(), problem.costs[..., objective], strict=True):
            result.AddFunction(ends, table.ravel().tolist())
        return result

    least_second: dict[int, int] = {}  # by the first cost, so that a weakly dominated point is replaced
    bound = ceiling
    while bound > 0:
        bounded, minimised = network(1), network(0)
        try:
            minimised.AddWeightedCSPConstraint(bounded, 0, bound)
            solution = minimised.Solve()
        except pytoulbar2.pytb2.Contradiction:
            break
        if not solution:
            break
        first, bound = problem.evaluate(np.array([solution[0][: problem.nodes]]))[0].tolist()
        least_second[first] = bound
    return sorted(least_second.items())


def toulbar2_frequencies(problem: Frequencies) -> list[tuple[int, ...]]:
    """The least interference; for a front, again and again with fewer links allowed to be retuned."""
    import pytoulbar2

    tables, plan, fewest = problem.tables(), problem.plan(), {}
    allowed = problem.links
    while allowed >= 0:
        network = pytoulbar2.CFN(10**9)
        for link in range(problem.links):
            network.AddVariable(f"link{link}", range(problem.values))
        for pair, table in tables.items():
            network.AddFunction(list(pair), table.ravel().tolist())
        if allowed < problem.links:
            kept = [(link, value, 1) for link, value in enumerate(plan)]
            network.AddGeneralizedLinearConstraint(kept, ">=", problem.links - allowed)
        values, cost, _ = network.Solve()
        if not problem.retunes:
            return [(round(cost),)]
        fewest[round(cost)] = int(np.not_equal(values, plan).sum())
        allowed = fewest[round(cost)] - 1
    return sorted(fewest.items())
