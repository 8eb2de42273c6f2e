"""Moves that keep an all-different: its variables trade their labels.

Each move is the start of a *walk* of swaps, so that trying the next costs only one more swap. Carrying a
label along the group gives all insertions, and swapping outward from a centre gives all reversals.
"""

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.problem import Array, Problem, Terms
from native_bnb.heuristics.noise import next_noise
from native_bnb.kernels.compilation import Uses
from native_bnb.kernels.evaluation import Evaluator, Network, Tally, assign, entry, start_from
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.kernels.upper_bound_set import Cover, cover_of, covers

# From `_EXCHANGE` on, a walk is one swap with a later term.
_CARRY_ON, _CARRY_BACK, _EVEN_REVERSAL, _ODD_REVERSAL, _EXCHANGE = range(5)
_MOST_GROUPS = 3  # per variable; with more, a swap rarely keeps them all


def movable_terms(problem: Problem) -> Array:
    """Rows of a term of `distinct`, its group's first and end, and the first walk to try from it.

    Only where tables join consecutive variables is a group a sequence, with insertions and reversals.
    """
    if not problem.distinct.size:
        return np.zeros((0, 4), np.int64)
    distinct, lengths = problem.distinct, np.diff(problem.distinct.starts)
    variables, groups = distinct.variables, np.repeat(np.arange(distinct.size), lengths)
    pairs = [np.sort(group.scopes) @ [problem.n, 1] for group in problem.tables if len(group.shape) == 2]
    neighbours = np.sort([variables, np.roll(variables, 1)], axis=0).T @ [problem.n, 1]
    is_joined = np.isin(neighbours, np.concatenate([groups[:0], *pairs]))
    first_walks = np.where(2 * np.bincount(groups, is_joined) >= lengths, _CARRY_ON, _EXCHANGE)
    rows = np.column_stack(
        [np.arange(len(groups)), distinct.starts[groups], distinct.starts[groups + 1], first_walks[groups]]
    )
    return np.ascontiguousarray(rows[np.bincount(variables)[variables] <= _MOST_GROUPS])


def swaps_per_sweep(terms: Array) -> Array:
    """For each row of `movable_terms`."""
    return np.asarray((terms[:, 2] - terms[:, 1]) * np.where(terms[:, 3] == _EXCHANGE, 1, 4))


@kernel
def rearrange(
    network: Network,
    tally: Tally,
    terms: Array,
    values: Array,
    slopes: Array,
    temperature: float,
    seed: int,
    stop: Array,
) -> None:
    """One sweep of annealing over each row of `values`, in place, on its row of `slopes`."""
    state = seed
    for row in range(len(values)):
        start_from(network, tally, values[row])
        for term in terms:
            for walk in range(term[3], _EXCHANGE + term[2] - term[0] - 1 if not stop[0] else 0):
                noise, state = next_noise(state)
                steps, best, lowest = 0, 0, _price(tally, slopes[row]) - temperature * noise
                while _swap(network, tally, term, walk, steps):
                    steps, price = steps + 1, _price(tally, slopes[row])
                    if price < lowest:
                        best, lowest = steps, price
                for step in range(steps - 1, best - 1, -1):
                    _swap(network, tally, term, walk, step)
        for variable in range(len(tally.values)):
            values[row, variable] = tally.values[variable]


@kernel
def rearranged_neighbours(
    network: Network, tally: Tally, terms: Array, values: Array, cover: Cover, found: Array, stop: Array
) -> tuple[int, int]:
    """Fills `found` with the values and costs of feasible, uncovered moves from the rows of `values`.

    Returns how many of those it began, and how many moves it wrote.
    """
    n, m, count = len(tally.values), len(tally.total) - 1, 0
    offsets = np.empty(m, np.int64)
    for row in range(len(values)):
        if stop[0] or 2 * count > len(found):
            return row, count
        start_from(network, tally, values[row])
        for term in terms:
            for walk in range(term[3], _EXCHANGE + term[2] - term[0] - 1 if not stop[0] else 0):
                steps = 0
                while count < len(found) and _swap(network, tally, term, walk, steps):
                    steps += 1
                    if not tally.total[m] and not covers(cover, tally.total, offsets):
                        for column in range(n + m):
                            found[count, column] = (
                                tally.values[column] if column < n else tally.total[column - n]
                            )
                        count += 1
                for step in range(steps - 1, -1, -1):
                    _swap(network, tally, term, walk, step)
    return len(values), count


@inlined
def _price(tally: Tally, slopes: Array) -> float:
    price = 0.0
    for h in range(len(slopes)):
        price += slopes[h] * tally.total[h]
    return price


@inlined
def _swap(network: Network, tally: Tally, term: Array, walk: int, step: int) -> bool:
    """Takes or undoes a step, unless the walk has ended or a variable lacks the other's label."""
    distinct, (left, right) = network.distinct, _swapped_terms(term[0], walk, step)
    if left < term[1] or right >= term[2]:
        return False
    u, v = distinct.variables[left], distinct.variables[right]
    new_u, new_v = (
        _value_like(distinct, left, right, tally.values[v]),
        _value_like(distinct, right, left, tally.values[u]),
    )
    if new_u < 0 or new_v < 0:
        return False
    for variable, value in ((u, new_u), (v, new_v)):
        assign(network, tally, variable, value)
    return True


@inlined
def _swapped_terms(term: int, walk: int, step: int) -> tuple[int, int]:
    if walk >= _EXCHANGE:
        return -1 if step else term, term + 1 + walk - _EXCHANGE
    if walk == _CARRY_ON:
        return term + step, term + step + 1
    if walk == _CARRY_BACK:
        return term - step - 1, term - step
    return term - step - (walk == _ODD_REVERSAL), term + step + 1


@inlined
def _value_like(distinct: Terms, term: int, other: int, other_value: int) -> int:
    """The term's value with the label of the other's value, or -1. Mostly both have the same domain."""
    label, size = entry(distinct, other, other_value), distinct.offsets[term + 1] - distinct.offsets[term]
    if other_value < size and entry(distinct, term, other_value) == label:
        return other_value
    for value in range(size):
        if entry(distinct, term, value) == label:
            return value
    return -1


def first_uses() -> Uses:
    (problem, _, solution), budget = tiny_problem(), Budget()
    evaluator, values = Evaluator(problem, budget), solution.values.astype(np.int32)
    shared = evaluator.network, evaluator.new_tally(), np.zeros((0, 4), np.int64), values
    yield lambda: rearrange(*shared, np.zeros((1, 3)), 0.0, 1, budget.flag)
    yield lambda: rearranged_neighbours(
        *shared, cover_of(solution.costs), np.zeros((1, 4), np.int64), budget.flag
    )
