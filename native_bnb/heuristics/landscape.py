"""A problem in the form in which a move costs only what it touches.

A *choice* is a variable with one of its values. A *layer* is an objective, or last the count of forbidden
cells. Tables of two variables become *arcs*. Every other constraint becomes *sums* of amounts over the
choices that are taken: a row is one, an all-different has one per label, a goal one per part, and a table of
more variables one that adds up to the number of its cell.
"""

import math
from typing import NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.problem import Array, Peak, Problem, Tables, Terms, starts_of
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.jit import kernel
from native_bnb.kernels.quads import padded
from native_bnb.presolve.rewriting import own_costs

HARD, SOFT, CELL, PART, EXTREME = range(5)  # a goal's parts follow two extremes: its largest and smallest
UNBOUNDED = 2**61
_HASH_MASK = 2**52 - 1

# Many tables are multiples of one pattern, which then stays in the processor's cache.
ARC = np.dtype(
    [
        ("factor", "f8"),
        ("pattern", "i4"),  # where its first row begins
        ("stride", "i4"),  # from one row to the next
        ("target", "i4"),  # the other variable's first choice in this layer, among those of all layers
        ("other", "i4"),
        ("layer", "i4"),
        ("width", "i4"),  # of the pattern's rows
    ],
    align=True,
)
ENTRY = np.dtype([("sum", "i8"), ("amount", "i8")], align=True)
MEMBER = np.dtype([("variable", "i4"), ("value", "i4"), ("amount", "i8")], align=True)
SUM = np.dtype(
    [
        ("level", "i8"),
        ("lower", "i8"),
        ("upper", "i8"),
        ("weight", "f8"),  # the price of each unit beyond the bounds
        ("unit", "f8"),  # a typical amount
        ("kind", "i8"),
        ("charge", "i8"),  # its first row of `charges`; for a part, its goal's first extreme
        ("holder", "i8"),  # the last variable to add to it; for a first extreme, where its parts end
    ],
    align=True,
)


class Landscape(NamedTuple):
    sizes: Array  # (n,)
    firsts: Array  # (n + 1,) each variable's first choice. Unused ones pad its values to whole quads
    unary: Array  # (layers, choices)
    constant: Array  # (layers,)
    arc_starts: Array  # (n + 1,)
    arcs: Array  # each variable's, by the other variable
    patterns: Array  # matrices with a row for each value of an arc's own variable, after a row of zeros
    entry_starts: Array  # (choices + 1,)
    entries: Array  # each choice's, by sum; and last an unused one
    sums: Array  # at their levels before any choice is taken
    charges: Array  # (rows, layers)


class Members(NamedTuple):
    """The entries again, by sum."""

    starts: Array  # (sums + 1,)
    members: Array
    labels: Array  # (choices,) equal for the values that two variables can trade


def landscape_of(problem: Problem, budget: Budget) -> Landscape:
    (Feature.CONSTRAINTS | Feature.PEAKS | Feature.COARSE_COSTS).require(problem)
    firsts = starts_of(padded(problem.sizes))
    unpadded, costs, forbidden = own_costs(problem)
    unary = np.zeros((problem.m + 1, firsts[-1]))
    choices = np.arange(unpadded[-1]) + np.repeat((firsts - unpadded)[:-1], problem.sizes)
    unary[:, choices] = np.vstack([costs.T, forbidden])
    constant = np.zeros(problem.m + 1)
    sums = _Sums(firsts, problem.m)
    sums.add_rows(problem)
    sums.add_labels(problem.distinct)
    for peak in budget.polling(problem.peaks):
        sums.add_goal(peak)
        constant[:-1] += peak.span * peak.costs[0]
    for group in budget.polling(problem.tables):
        if not group.shape:
            constant += _layers(group).sum(axis=0)
        elif len(group.shape) > 2:
            sums.add_cells(group)
    arcs = _arcs_of(problem, firsts, budget)
    return Landscape(problem.sizes.copy(), firsts, unary, constant, *arcs, *sums.arrays())


def members_of(problem: Problem, land: Landscape) -> Members:
    owners = np.repeat(np.arange(problem.n), np.diff(land.firsts))
    labels = np.arange(len(owners)) - land.firsts[owners]
    choices = np.repeat(np.arange(len(owners)), np.diff(land.entry_starts))
    members = records(
        MEMBER, variable=owners[choices], value=labels[choices], amount=land.entries["amount"][:-1]
    )
    starts, order = grouped(land.entries["sum"][:-1], len(land.sums))
    labels[_choices(problem.distinct, land.firsts)] = problem.distinct.entries
    return Members(starts, members[order], labels)


def records(layout: np.dtype[np.void], **columns: Array | float) -> Array:
    """Fields that are not given are 0."""
    result = np.zeros(np.broadcast_shapes(*map(np.shape, columns.values())), layout)
    for name, column in columns.items():
        result[name] = column
    return result


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Where each key's stretch begins, and the order that puts equal keys together."""
    order = np.argsort(keys.astype(np.min_scalar_type(count)), kind="stable")  # narrow ones sort faster
    return starts_of(np.bincount(keys, minlength=count)), order


def _layers(group: Tables) -> Array:
    return np.concatenate([group.costs, group.forbidden[..., None]], axis=-1, dtype=np.float64)


def _choices(terms: Terms, firsts: Array) -> Array:
    """Of each entry."""
    shifts = np.repeat(firsts[terms.variables] - terms.offsets[:-1], np.diff(terms.offsets))
    return np.asarray(np.arange(len(terms.entries)) + shifts)


def _arcs_of(problem: Problem, firsts: Array, budget: Budget) -> tuple[Array, Array, Array]:
    patterns = [np.zeros(padded(problem.sizes.max()))]
    arcs = [np.zeros(0, ARC)]
    owners = [np.zeros(0, np.int64)]
    length = len(patterns[0])
    for group in (group for group in problem.tables if len(group.shape) == 2):
        _, costs, forbidden = group.different
        stacks = [(costs, 0), (forbidden[..., None], problem.m)][: 1 + int(forbidden.any())]
        for stack, first_layer in budget.polling(stacks):
            tables, layers, factors, numbers, examples = _factorised(stack, len(group.scopes))
            shared = (
                stack[tables[examples] % len(stack), :, :, layers[examples]] / factors[examples, None, None]
            )
            budget.require(2 * shared.nbytes + 4 * len(tables) * ARC.itemsize, "the local search's tables")
            for side, given in enumerate((shared, shared.swapaxes(1, 2))):
                width = padded(group.shape[1 - side])
                # By row, and then by variable: those that one move reads then follow each other in memory.
                order = np.argsort(group.scopes[tables[examples], side], kind="stable")
                matrices = np.pad(given[order].swapaxes(0, 1), ((0, 0), (0, 0), (0, width - given.shape[2])))
                own = records(ARC, factor=factors, other=group.scopes[tables, 1 - side], width=width)
                own["pattern"] = length + np.argsort(order)[numbers] * width
                own["stride"] = len(given) * width
                own["layer"] = first_layer + layers
                own["target"] = (first_layer + layers) * firsts[-1] + firsts[own["other"]]
                arcs.append(own)
                owners.append(group.scopes[tables, side])
                patterns.append(matrices.ravel())
                length += matrices.size
    whole = np.concatenate([part.view(np.uint8) for part in arcs]).view(ARC)  # bytes copy faster than fields
    by_other = grouped(whole["other"], problem.n)[1]
    starts, order = grouped(np.concatenate(owners)[by_other], problem.n)
    return starts, whole.take(by_other[order]), np.concatenate(patterns, dtype=np.float32)


def _factorised(stack: Array, count: int) -> tuple[Array, ...]:
    """For each layer of a table that has costs: the two, its factor and its pattern's number.

    Last, an example of each pattern among those.
    """
    flat = np.require(stack.reshape(len(stack), -1, stack.shape[-1]), np.int64, ["C", "W"])
    factors, hashes = (np.broadcast_to(part, (count, stack.shape[-1])) for part in signatures(flat))
    tables, layers = np.nonzero(factors)
    hashes = hashes[tables, layers]
    numbers = np.unique(hashes).searchsorted(hashes)
    examples = np.zeros(numbers.max(initial=-1) + 1, np.int64)
    examples[numbers] = np.arange(len(numbers))
    return tables, layers, factors[tables, layers], numbers, examples


@kernel
def signatures(stack: Array) -> tuple[Array, Array]:
    """Of each table and layer: the greatest divisor of its cells, and a hash of what that leaves.

    Two patterns with one hash would only mislead the search, since all that it finds is evaluated again.
    """
    count, cells, layers = stack.shape
    factors = np.zeros((count, layers), np.int64)
    hashes = np.zeros((count, layers), np.int64)
    for table in range(count):
        for layer in range(layers):
            factor = 0
            for cell in range(cells):
                cost = stack[table, cell, layer]
                if cost and cost != factor and factor != 1:
                    factor = math.gcd(factor, cost)
            digest = 0
            for cell in range(cells if factor else 0):
                cost = stack[table, cell, layer]
                multiple = cost // factor if cost > factor else min(cost, 1)
                digest = (digest * 1021 + (multiple & _HASH_MASK) + 1) & _HASH_MASK
                digest ^= digest >> 23
            factors[table, layer] = factor
            hashes[table, layer] = digest
    return factors, hashes


class _Sums:
    def __init__(self, firsts: Array, m: int) -> None:
        self._firsts = firsts
        self._sums = [np.zeros(0, SUM)]
        self._entries = [np.zeros((3, 0), np.int64)]  # choices, sums and amounts
        self._charges = [np.zeros((0, m + 1))]
        self._count = 0
        self._charge_count = 0

    def add_rows(self, problem: Problem) -> None:
        terms, lower, upper, hard, costs = problem.rows
        first = self._add_charges(np.pad(costs.reshape(-1, problem.m), ((0, 0), (0, 1))))
        charges = first + 2 * np.arange(terms.size)
        self._add(
            records(SUM, lower=lower, upper=upper, kind=np.where(hard, HARD, SOFT), charge=charges), terms
        )

    def add_labels(self, distinct: Terms) -> None:
        labels = distinct.relabelled().entries
        self._entries.append(
            np.array([_choices(distinct, self._firsts), self._count + labels, labels * 0 + 1])
        )
        self._add(records(SUM, upper=np.ones(labels.max(initial=-1) + 1), kind=HARD))

    def add_goal(self, peak: Peak) -> None:
        top = self._count
        extremes = records(SUM, lower=-UNBOUNDED, upper=UNBOUNDED, kind=np.full(2, EXTREME))
        extremes["charge"] = (
            self._add_charges(np.append(peak.costs[1] - peak.costs[0], 0)[None]),
            peak.is_spread,
        )
        extremes["holder"] = top + 2 + peak.sums.size
        self._add(extremes)
        # A part costs something only above those that are constant, which tells a chain what to mend.
        constants = peak.constants[np.diff(peak.sums.starts) == 0]
        upper = constants.max() if len(constants) and not peak.is_spread else UNBOUNDED
        self._add(
            records(SUM, level=peak.constants, lower=-UNBOUNDED, upper=upper, kind=PART, charge=top),
            peak.sums,
        )

    def add_cells(self, group: Tables) -> None:
        count, arity = group.scopes.shape
        strided = [
            np.arange(size) * math.prod(group.shape[axis + 1 :]) for axis, size in enumerate(group.shape)
        ]
        offsets = starts_of(np.tile(group.shape, count))
        terms = Terms(
            arity * np.arange(count + 1), group.scopes.ravel(), offsets, np.tile(np.hstack(strided), count)
        )
        first = self._add_charges(_layers(group).reshape(group.forbidden.size, -1))
        charges = first + math.prod(group.shape) * np.arange(count)
        self._add(records(SUM, lower=-UNBOUNDED, upper=UNBOUNDED, kind=CELL, charge=charges), terms)

    def _add_charges(self, rows: Array) -> int:
        self._charges.append(rows)
        self._charge_count += len(rows)
        return self._charge_count - len(rows)

    def _add(self, sums: Array, terms: Terms | None = None) -> None:
        """A term counts from its largest entry if that is more common than 0, which leaves fewer amounts."""
        if terms and len(terms.variables):
            lengths = np.diff(terms.offsets)
            owners = np.repeat(np.arange(terms.size), np.diff(terms.starts))
            largest = np.maximum.reduceat(terms.entries, terms.offsets[:-1])
            votes = (terms.entries == np.repeat(largest, lengths)).astype(np.int64) - (terms.entries == 0)
            bases = largest * (np.add.reduceat(votes, terms.offsets[:-1]) > 0)
            np.add.at(sums["level"], owners, bases)
            amounts = terms.entries - np.repeat(bases, lengths)
            entries = np.array(
                [_choices(terms, self._firsts), self._count + np.repeat(owners, lengths), amounts]
            )
            self._entries.append(entries[:, amounts != 0])
        self._sums.append(sums)
        self._count += len(sums)

    def arrays(self) -> tuple[Array, Array, Array, Array]:
        choices, numbers, amounts = np.hstack(self._entries)
        sums = np.concatenate([part.view(np.uint8) for part in self._sums]).view(SUM)
        counts = np.bincount(numbers, minlength=len(sums))
        sums["unit"] = np.maximum(np.bincount(numbers, np.abs(amounts), len(sums)) / np.maximum(counts, 1), 1)
        starts, order = grouped(choices, self._firsts[-1])
        entries = records(ENTRY, sum=np.append(numbers[order], 0), amount=np.append(amounts[order], 0))
        return starts, entries, sums, np.concatenate(self._charges, dtype=np.float64)


def idle_landscape() -> Landscape:
    """For the first use of a kernel."""
    return landscape_of(tiny_problem()[0], Budget())
