"""Good solutions without proof: annealing on weighted sums, then Pareto local search around them."""

import math
from typing import NamedTuple

import numpy as np

from native_bnb.archive import Archive
from native_bnb.directions import spread_directions
from native_bnb.kernels.grid import grid_covers
from native_bnb.kernels.index import index_covers
from native_bnb.kernels.jit import inlined, kernel
from native_bnb.problem import Array, Problem, Rows, Terms, starts_of
from native_bnb.query import Solutions
from native_bnb.screen import Cover

_TABLE, _ROW, _DISTINCT = range(3)
_SLICE = 1_000_000  # table look-ups per call: a few milliseconds


class Network(NamedTuple):
    """A problem in flat arrays. Cost vectors end with one more entry, which counts violations."""

    firsts: Array  # (n + 1,) where each variable's values begin in arrays over all values
    cells: Array  # (cells, m + 1)
    table_starts: Array  # (tables + 1,) into `cells`
    scope_starts: Array  # (tables + 1,) into `scopes`
    scopes: Array  # (scope entries, 2) variable, stride
    rows: Rows
    distinct: Terms
    incident_starts: Array  # (n + 1,)
    incident: Array  # (incidences, 3) kind, number of the constraint, stride or term


class Walk(NamedTuple):
    """One assignment, and what each variable's constraints would cost with each of its values."""

    values: Array  # (n,)
    total: Array  # (m + 1,)
    local: Array  # (all values, m + 1)
    cell: Array  # (tables,) the current cell of each
    sums: Array  # (rows,)


def network_of(problem: Problem) -> Network:
    m, groups = problem.m, problem.tables
    cells = [np.concatenate([g.costs, g.forbidden[..., None]], axis=-1).reshape(-1, m + 1) for g in groups]
    counts = [len(g.scopes) for g in groups]
    arities = np.repeat([len(g.shape) for g in groups], counts).astype(np.int64)
    scopes = np.concatenate([np.zeros((0, 2), np.int64), *(_strided(g.scopes, g.shape) for g in groups)])
    owners = [np.repeat(np.arange(len(arities)), arities)]
    variables, details = [scopes[:, 0]], [scopes[:, 1]]
    for terms in (problem.rows.terms, problem.distinct):
        owners.append(np.repeat(np.arange(terms.size), np.diff(terms.starts)))
        variables.append(terms.variables)
        details.append(np.arange(len(terms.variables)))
    kinds = np.repeat([_TABLE, _ROW, _DISTINCT], [len(part) for part in variables])
    incident = np.stack([kinds, np.concatenate(owners), np.concatenate(details)], axis=1)
    variable = np.concatenate(variables)
    return Network(
        starts_of(problem.sizes),
        np.concatenate([np.zeros((0, m + 1), np.int64), *cells]),
        starts_of(np.repeat([math.prod(g.shape) for g in groups], counts).astype(np.int64)),
        starts_of(arities),
        scopes,
        problem.rows,
        problem.distinct,
        starts_of(np.bincount(variable, minlength=problem.n)),
        incident[np.argsort(variable, kind="stable")],
    )


def _strided(scopes: Array, shape: tuple[int, ...]) -> Array:
    strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))], np.int64)
    return np.stack([scopes.ravel(), np.tile(strides, len(scopes))], axis=1)


@inlined
def _entry(terms: Terms, term: int, value: int) -> int:
    return int(terms.entries[terms.offsets[term] + value])


@inlined
def _add_row_cost(rows: Rows, row: int, total: int, sign: int, target: Array) -> None:
    """A hard row counts as more violated the further out it is, which shows the way back."""
    distance = max(rows.lower[row] - total, total - rows.upper[row], 0)
    if rows.hard[row]:
        target[-1] += sign * (0 if distance == 0 else 1 + int(math.log2(distance)))
    else:
        for h in range(len(target) - 1):
            target[h] += sign * rows.costs[row, int(distance > 0), h]


@inlined
def _start(network: Network, walk: Walk) -> None:
    """Brings the total, the cells and the sums in line with the values."""
    values, total, terms = walk.values, walk.total, network.rows.terms
    for h in range(len(total)):
        total[h] = 0
    for table in range(len(walk.cell)):
        cell = network.table_starts[table]
        for k in range(network.scope_starts[table], network.scope_starts[table + 1]):
            cell += values[network.scopes[k, 0]] * network.scopes[k, 1]
        walk.cell[table] = cell
        for h in range(len(total)):
            total[h] += network.cells[cell, h]
    for row in range(len(walk.sums)):
        walk.sums[row] = 0
        for term in range(terms.starts[row], terms.starts[row + 1]):
            walk.sums[row] += _entry(terms, term, values[terms.variables[term]])
        _add_row_cost(network.rows, row, walk.sums[row], 1, total)
    distinct = network.distinct
    for group in range(len(distinct.starts) - 1):
        for term in range(distinct.starts[group], distinct.starts[group + 1]):
            label = _entry(distinct, term, values[distinct.variables[term]])
            total[-1] += _clashes(distinct, distinct.starts[group], term, label, values)


@inlined
def _clashes(distinct: Terms, start: int, end: int, label: int, values: Array) -> int:
    count = 0
    for term in range(start, end):
        count += _entry(distinct, term, values[distinct.variables[term]]) == label
    return count


@inlined
def _price(network: Network, walk: Walk, variable: int) -> None:
    """Fills the variable's rows of `walk.local`."""
    first, current = network.firsts[variable], walk.values[variable]
    size, local, distinct = network.firsts[variable + 1] - first, walk.local, network.distinct
    for value in range(size):
        for h in range(local.shape[1]):
            local[first + value, h] = 0
    for k in range(network.incident_starts[variable], network.incident_starts[variable + 1]):
        kind, number, detail = network.incident[k, 0], network.incident[k, 1], network.incident[k, 2]
        for value in range(size):
            if kind == _TABLE:
                cell = walk.cell[number] + (value - current) * detail
                for h in range(local.shape[1]):
                    local[first + value, h] += network.cells[cell, h]
            elif kind == _ROW:
                change = _entry(network.rows.terms, detail, value) - _entry(
                    network.rows.terms, detail, current
                )
                _add_row_cost(network.rows, number, walk.sums[number] + change, 1, local[first + value])
            else:
                label = _entry(distinct, detail, value)
                clashes = _clashes(
                    distinct, distinct.starts[number], distinct.starts[number + 1], label, walk.values
                )
                local[first + value, -1] += clashes - (value == current)


@inlined
def _move(network: Network, walk: Walk, variable: int, value: int, stale: Array) -> None:
    """Changes one value, and marks the variables whose prices that changes."""
    first, current, terms = network.firsts[variable], walk.values[variable], network.rows.terms
    for h in range(len(walk.total)):
        walk.total[h] += walk.local[first + value, h] - walk.local[first + current, h]
    walk.values[variable] = value
    for k in range(network.incident_starts[variable], network.incident_starts[variable + 1]):
        kind, number, detail = network.incident[k, 0], network.incident[k, 1], network.incident[k, 2]
        if kind == _TABLE:
            walk.cell[number] += (value - current) * detail
            for place in range(network.scope_starts[number], network.scope_starts[number + 1]):
                stale[network.scopes[place, 0]] = True
            continue
        if kind == _ROW:
            walk.sums[number] += _entry(terms, detail, value) - _entry(terms, detail, current)
        group = terms if kind == _ROW else network.distinct
        for term in range(group.starts[number], group.starts[number + 1]):
            stale[group.variables[term]] = True


@kernel
def evaluate(network: Network, walk: Walk, values: Array) -> Array:
    """Each assignment's costs, followed by its violations."""
    totals = np.empty((len(values), len(walk.total)), np.int64)
    for row in range(len(values)):
        for variable in range(len(walk.values)):
            walk.values[variable] = values[row, variable]
        _start(network, walk)
        for h in range(len(walk.total)):
            totals[row, h] = walk.total[h]
    return totals


@kernel
def descend(
    network: Network, walk: Walk, values: Array, slopes: Array, temperatures: Array, seed: int
) -> None:
    """Anneals each row of `values` in place on its row of `slopes`, with one sweep per temperature."""
    n, stale, state = len(walk.values), np.empty(len(walk.values), np.bool_), seed
    for row in range(len(values)):
        for variable in range(n):
            walk.values[variable], stale[variable] = values[row, variable], True
        _start(network, walk)
        for temperature in temperatures:
            for variable in range(n):
                if stale[variable]:
                    _price(network, walk, variable)
                value, state = _noisy_best(network, walk, variable, slopes[row], temperature, state)
                if value != walk.values[variable]:
                    _move(network, walk, variable, value, stale)
                stale[variable] = False
        for variable in range(n):
            values[row, variable] = walk.values[variable]


@inlined
def _noisy_best(
    network: Network, walk: Walk, variable: int, slopes: Array, temperature: float, state: int
) -> tuple[int, int]:
    """The cheapest value once noise is added, and the next state of the random generator."""
    first, best, lowest = network.firsts[variable], 0, np.inf
    for value in range(network.firsts[variable + 1] - first):
        state = (state * 48271) % 2147483647
        price = temperature * math.log(state / 2147483647)
        for h in range(len(slopes)):
            price += slopes[h] * walk.local[first + value, h]
        if price < lowest:
            best, lowest = value, price
    return best, state


@kernel
def neighbours(network: Network, walk: Walk, values: Array, cover: Cover, moves: Array) -> tuple[int, int]:
    """Lists the feasible, uncovered changes of one value, as (row, variable, value, *costs).

    Returns how many rows of `values` it got through, and how many moves it wrote.
    """
    m, count = len(walk.total) - 1, 0
    vector, offsets = np.empty(m + 1, np.int64), np.empty(m, np.int64)
    for row in range(len(values)):
        if count + len(walk.local) > len(moves):
            return row, count
        for variable in range(len(walk.values)):
            walk.values[variable] = values[row, variable]
        _start(network, walk)
        for variable in range(len(walk.values)):
            _price(network, walk, variable)
            first = network.firsts[variable]
            for value in range(network.firsts[variable + 1] - first):
                for h in range(m + 1):
                    change = walk.local[first + value, h] - walk.local[first + walk.values[variable], h]
                    vector[h] = moves[count, 3 + h] = walk.total[h] + change
                if (
                    vector[m]
                    or grid_covers(cover.grid, vector)
                    or index_covers(cover.exact, vector, offsets, 0)
                ):
                    continue
                moves[count, 0], moves[count, 1], moves[count, 2] = row, variable, value
                count += 1
    return len(values), count


class Evaluator:
    """Exact costs, at compiled speed, for any thread."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.network = problem, network_of(problem)

    def new_walk(self) -> Walk:
        network, width = self.network, self.problem.m + 1
        shapes = self.problem.n, width, (network.firsts[-1], width), len(network.table_starts) - 1
        values, total, local, cell = (np.zeros(shape, np.int64) for shape in shapes)
        return Walk(values, total, local, cell, np.zeros(len(network.rows.lower), np.int64))

    def evaluated(self, values: Array) -> Solutions:
        """The feasible ones among these assignments, with their costs."""
        totals = evaluate(self.network, self.new_walk(), np.ascontiguousarray(values, np.int32))
        return Solutions(totals[:, :-1], values).take(totals[:, -1] == 0)


class LocalSearch:
    """Feeds an archive in short steps. Each of the two kinds of step is for one thread at a time."""

    def __init__(self, evaluator: Evaluator, archive: Archive, seed: int) -> None:
        self._evaluator, self._archive = evaluator, archive
        self._problem, self._network = evaluator.problem, evaluator.network
        self._random = np.random.default_rng(seed)
        sizes = np.repeat(self._problem.sizes, np.diff(self._network.incident_starts))
        self._sweep_work = int(
            sizes.sum() + self._problem.sizes.sum() + (np.diff(self._problem.distinct.starts) ** 2).sum()
        )
        self._explored = np.zeros(0, np.bool_)  # by serial
        self._descents = self._rounds = 0

    def anneal(self) -> bool:
        """Optimises some weighted sums from random starts. Returns whether the archive gained."""
        problem, before = self._problem, self._archive.additions
        work = _SLICE * min(1 + self._rounds, 32) // 32  # a small problem may need no more than the first
        sweeps = min(4 + self._descents // 8, 400, max(3, 10 * _SLICE // self._sweep_work))
        count = min(max(1, work // (sweeps * self._sweep_work)), 64)
        slopes = self._next_slopes(count)
        values = self._random.integers(problem.sizes, size=(count, problem.n)).astype(np.int32)
        # The slopes make a typical constraint weigh about 1, which is what the temperatures suit.
        degree = len(self._network.incident) / problem.n
        temperatures = np.linspace(0.1 * math.sqrt(degree + 1) * min(1, sweeps / 20), 0, sweeps)
        temperatures[-2:] = 0
        seed = int(self._random.integers(1, 2**31 - 1))
        descend(self._network, self._evaluator.new_walk(), values, slopes, temperatures, seed)
        self._archive.add(self._evaluator.evaluated(values))
        self._rounds += 1
        return self._archive.additions > before

    def _next_slopes(self, count: int) -> Array:
        """Central and axis directions first, for an early spread; random ones after."""
        m, network = self._problem.m, self._network
        planned = np.concatenate([np.ones((1, m)), np.eye(m) + 0.02, spread_directions(m, 16).T])
        planned = planned[self._descents : self._descents + count]
        directions = np.concatenate([planned, self._random.exponential(size=(count - len(planned), m))])
        self._descents += count
        constraints = len(network.table_starts) + len(network.rows.lower)
        slopes = directions / directions.sum(axis=1, keepdims=True) / np.maximum(self._problem.ranges, 1)
        penalty = 10.0 ** self._random.uniform(0.3, 2.5, size=(count, 1))
        return np.concatenate([slopes * constraints, penalty], axis=1)

    def explore(self) -> bool:
        """Tries the neighbours of some solutions that are new to it. Returns whether there were any."""
        snapshot = self._archive.snapshot
        missing = max(0, int(snapshot.serials.max(initial=-1)) + 1 - len(self._explored))
        self._explored = np.concatenate([self._explored, np.zeros(missing, np.bool_)])
        fresh = np.flatnonzero(~self._explored[snapshot.serials])
        if not len(fresh):
            return False
        # A batch in proportion to the archive keeps merging from taking most of the time.
        fresh = self._random.permutation(fresh)[
            : max(1, max(_SLICE, 200 * len(snapshot.serials)) // self._sweep_work)
        ]
        values = snapshot.solutions.values[fresh].astype(np.int32)
        walk = self._evaluator.new_walk()
        moves = np.empty((len(walk.local) + max(1024, len(snapshot.serials)), self._problem.m + 4), np.int64)
        done, count = neighbours(self._network, walk, values, snapshot.point_cover, moves)
        self._explored[snapshot.serials[fresh[:done]]] = True
        moves = moves[:count]
        moved = snapshot.solutions.values[fresh[moves[:, 0]]]
        moved[np.arange(count), moves[:, 1]] = moves[:, 2]
        self._archive.add(Solutions(moves[:, 3:-1], moved))
        return True
