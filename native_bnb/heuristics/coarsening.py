"""A landscape in which clusters of neighbours take one value together, so that a move shifts a whole region.

It suits partitions: models whose tables mostly want neighbours to agree. Annealing on ever finer clusters is
the multilevel method of graph partitioning (Hendrickson and Leland, 1995).
"""

import numpy as np

from native_bnb.core.problem import Array, starts_of
from native_bnb.heuristics.landscape import ENTRY, Landscape, grouped, idle_landscape, records
from native_bnb.heuristics.tracking import meters_of
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.jit import lean_kernel

_SAMPLE = 200  # arcs
_FEWEST_CLUSTERS = 8  # per value
_GRAINS = tuple(6**power for power in range(1, 6))


def grains_for(land: Landscape) -> tuple[int, ...]:
    """The sizes of clusters that are worth trying, from 1 up."""
    size = land.sizes.max()
    arcs = land.arcs[:: 1 + len(land.arcs) // _SAMPLE]
    owners = (
        land.arc_starts.searchsorted(np.arange(len(land.arcs))[:: 1 + len(land.arcs) // _SAMPLE], "right") - 1
    )
    arcs = arcs[(land.sizes[owners] == size) & (land.sizes[arcs["other"]] == size)]
    if not len(arcs) or _diagonals(land, arcs, size).any(axis=1).mean() > 0.1:
        return (1,)
    return 1, *(grain for grain in _GRAINS if grain * _FEWEST_CLUSTERS * size <= len(land.sizes))


def _diagonals(land: Landscape, arcs: Array, size: int) -> Array:
    """(arcs, size) what they cost where both variables have the same value."""
    cells = arcs["pattern"][:, None] + (arcs["stride"][:, None] + 1) * np.arange(size)
    return np.asarray(arcs["factor"][:, None] * land.patterns[cells])


def coarsened(
    land: Landscape, values: Array, grain: int, random: np.random.Generator
) -> tuple[Landscape, Array, Array]:
    """With each variable's cluster, and one variable of each. Those of a cluster have equal `values`."""
    n = len(values)
    clusters = np.full(n, -1)
    seeds = random.permutation(n)
    plain = land._replace(meters=None)
    seeds = seeds[: _cluster(plain, values.astype(np.int32), grain, seeds, clusters, np.empty(n, np.int64))]
    firsts = starts_of(np.diff(land.firsts)[seeds])
    choices = np.arange(land.firsts[-1]) + np.repeat(
        firsts[clusters] - land.firsts[:-1], np.diff(land.firsts)
    )
    unary = np.array([np.bincount(choices, costs, firsts[-1]) for costs in land.unary], np.float64)
    owners = np.repeat(clusters, np.diff(land.arc_starts))
    others = clusters[land.arcs["other"]]
    inner = np.flatnonzero(owners == others)
    size = land.sizes.max()
    own = land.arcs.take(inner)
    cells = (own["layer"] * firsts[-1] + firsts[owners[inner]])[:, None] + np.arange(size)
    # Each table is there twice.
    unary += (
        np.bincount(cells.ravel(), _diagonals(land, own, size).ravel(), unary.size).reshape(unary.shape) / 2
    )
    sums = land.sums.copy()
    sums["unit"] *= n / len(seeds)
    outer = np.flatnonzero(owners != others)
    arcs = _merged_arcs(land, outer, owners[outer], others[outer], firsts)
    coarse = Landscape(
        land.sizes[seeds],
        firsts,
        unary,
        land.constant,
        *arcs,
        land.patterns,
        *_merged_entries(land, choices),
        sums,
        land.charges,
        meters_of([], land.cases, len(seeds)) if land.cases else None,  # finer runs mend the connections
    )
    return coarse, clusters, seeds


def _merged_arcs(
    land: Landscape, outer: Array, owners: Array, others: Array, firsts: Array
) -> tuple[Array, Array]:
    """Those between two clusters that have one pattern and layer become one."""
    arcs = land.arcs.take(outer)
    kinds = np.unique(arcs["pattern"] * np.int64(len(land.unary)) + arcs["layer"], return_inverse=True)[1]
    keys = (owners * len(firsts) + others) * (1 + kinds.max(initial=0)) + kinds
    _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
    merged = arcs.take(examples)
    merged["factor"] = np.bincount(numbers, arcs["factor"])
    merged["other"] = others[examples]
    merged["target"] = merged["layer"] * firsts[-1] + firsts[merged["other"]]
    return grouped(owners[examples], len(firsts) - 1)[0], merged


def _merged_entries(land: Landscape, choices: Array) -> tuple[Array, Array]:
    count = 1 + len(land.sums)
    keys = np.repeat(choices, np.diff(land.entry_starts)) * count + land.entries["sum"][:-1]
    keys, numbers = np.unique(keys, return_inverse=True)
    amounts = np.bincount(numbers, land.entries["amount"][:-1])
    entries = records(ENTRY, sum=np.append(keys % count, 0), amount=np.append(amounts, 0))
    return grouped(keys // count, choices.max() + 1)[0], entries


@lean_kernel
def _cluster(land: Landscape, values: Array, grain: int, seeds: Array, clusters: Array, queue: Array) -> int:
    """Grows one from each seed that is in none yet, and moves those seeds to the front. Returns their number.

    Only variables with the most values join others.
    """
    widest = 0
    for size in land.sizes:
        widest = max(widest, size)
    count = 0
    for seed in seeds:
        if clusters[seed] >= 0:
            continue
        clusters[seed] = count
        queue[0] = seeds[count] = seed
        length = 1
        done = 0 if land.sizes[seed] == widest else 1
        while done < length < grain:
            for arc in land.arcs[land.arc_starts[queue[done]] : land.arc_starts[queue[done] + 1]]:
                other = arc["other"]
                if clusters[other] < 0 and values[other] == values[seed] and land.sizes[other] == widest:
                    clusters[other] = count
                    queue[length] = other
                    length += 1
            done += 1
        count += 1
    return count


def first_uses() -> Uses:
    yield lambda: coarsened(idle_landscape(), np.zeros(2), 2, np.random.default_rng(0))
