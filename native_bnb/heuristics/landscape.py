"""A problem in the form in which a move costs only what it touches.

A *choice* is a variable with one of its values. A *layer* is an objective, a case of which the worst counts,
or last the count of forbidden cells. Tables of two variables become *arcs*. Every other constraint becomes
*sums* of amounts over the choices that are taken: a row is one, an all-different has one per label, a goal
one per part, and a table of more variables one that adds up to the number of its cell. The sums of a gauge
follow its meter instead.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from native_bnb.core.budget import Budget
from native_bnb.core.features import Feature
from native_bnb.core.meters import Automaton, Connection, Worst
from native_bnb.core.problem import Array, Gauge, Peak, Problem, Tables, Terms, starts_of
from native_bnb.heuristics.tracking import meters_of
from native_bnb.kernels.first_use import tiny_problem
from native_bnb.kernels.jit import kernel
from native_bnb.kernels.quads import padded
from native_bnb.presolve.rewriting import own_costs
from native_bnb.presolve.states import with_automata_joined

# A goal's parts follow two extremes: its largest and smallest. Each unit of a linear sum is charged.
HARD, SOFT, CELL, PART, EXTREME, LINEAR = range(6)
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
        ("dearest", "f4"),  # that the weight may become
        ("unit", "f4"),  # a typical amount
        ("kind", "i8"),
        ("charge", "i8"),  # its first row of `charges`; for a part, its goal's first extreme
        # The last variable to add to it; where a first extreme's parts end; or a linear sum's span.
        ("holder", "i8"),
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
    meters: Any  # `Meters`, or None if there are none. Each kernel is compiled apart for the two

    @property
    def cases(self) -> list[int]:
        return list(self.meters.cases) if self.meters else []

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (*self[:-1], *(self.meters or ())))


class Members(NamedTuple):
    """The entries again, by sum."""

    starts: Array  # (sums + 1,)
    members: Array
    labels: Array  # (choices,) equal for the values that two variables can trade


def landscape_of(problem: Problem, budget: Budget) -> Landscape:
    (Feature.CONSTRAINTS | Feature.PEAKS | Feature.GAUGES | Feature.COARSE_COSTS).require(problem)
    firsts = starts_of(padded(problem.sizes))
    layered = [(problem, 0), *((case, problem.m + k) for k, case in enumerate(_cases_of(problem)))]
    layers = problem.m + len(layered)
    unary = np.zeros((layers, firsts[-1]))
    sums = _Sums(firsts, layers, problem.m)
    for own, layer in budget.polling(layered):
        unpadded, costs, forbidden = own_costs(own)
        choices = np.arange(unpadded[-1]) + np.repeat((firsts - unpadded)[:-1], problem.sizes)
        unary[layer : layer + own.m, choices] = costs.T
        unary[-1, choices] += forbidden
        sums.add_all(own, layer, budget)
    arcs = _arcs_of(layered, firsts, layers, budget)
    meters = meters_of(sums.meters, sums.cases, problem.n) if problem.gauges else None
    return Landscape(problem.sizes.copy(), firsts, unary, sums.constant, *arcs, *sums.arrays(), meters)


def _cases_of(problem: Problem) -> list[Problem]:
    """Those within a case come after it, in the order in which their sums are made."""
    cases = [problem]
    for case in cases:
        cases += [own for gauge in case.gauges if isinstance(gauge.meter, Worst) for own in gauge.meter.cases]
    return cases[1:]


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


def _choices(terms: Terms, firsts: Array) -> Array:
    """Of each entry."""
    shifts = np.repeat(firsts[terms.variables] - terms.offsets[:-1], np.diff(terms.offsets))
    return np.asarray(np.arange(len(terms.entries)) + shifts)


def _arcs_of(
    layered: list[tuple[Problem, int]], firsts: Array, layer_count: int, budget: Budget
) -> tuple[Array, Array, Array]:
    """Each problem comes with its first layer."""
    problem = layered[0][0]
    patterns = [np.zeros(padded(problem.sizes.max()), np.float32)]
    arcs = [np.zeros(0, ARC)]
    owners = [np.zeros(0, np.int64)]
    length = len(patterns[0])
    for group, layer in ((g, layer) for own, layer in layered for g in own.tables if len(g.shape) == 2):
        _, costs, forbidden = group.different
        stacks = [(costs, layer), (forbidden[..., None], layer_count - 1)][: 1 + int(forbidden.any())]
        for stack, first_layer in budget.polling(stacks):
            tables, layers, factors, numbers, examples = _factorised(stack, len(group.scopes))
            cells = len(examples) * math.prod(map(padded, group.shape))
            budget.require(20 * cells + 4 * len(tables) * ARC.itemsize, "the local search's tables")
            shared = stack[tables[examples] % len(stack), :, :, layers[examples]].astype(np.float32)
            shared /= factors[examples, None, None]
            for side, given in enumerate((shared, shared.swapaxes(1, 2))):
                width = padded(group.shape[1 - side])
                # By row, and then by variable: those that one move reads then follow each other in memory.
                order = np.argsort(group.scopes[tables[examples], side], kind="stable")
                matrices = np.zeros((given.shape[1], len(given), width), np.float32)
                matrices[:, np.argsort(order), : given.shape[2]] = given.swapaxes(0, 1)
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
    return starts, whole.take(by_other[order]), np.concatenate(patterns)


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
    def __init__(self, firsts: Array, layers: int, m: int) -> None:
        self.constant = np.zeros(layers)
        self.meters: list[tuple[Automaton | Connection, int]] = []  # with their first sums
        self.cases: list[int] = []  # their sums
        self._layers = slice(m)  # of the problem that is being added
        self._firsts = firsts
        self._sums = [np.zeros(0, SUM)]
        self._entries = [np.zeros((3, 0), np.int64)]  # choices, sums and amounts
        self._charges = [np.zeros((0, layers))]
        self._count = 0
        self._charge_count = 0

    def add_all(self, problem: Problem, layer: int, budget: Budget) -> None:
        self._layers = slice(layer, layer + problem.m)
        self._add_rows(problem)
        self._add_labels(problem.distinct)
        for peak in budget.polling(problem.peaks):
            self._add_goal(peak)
        for group in budget.polling(problem.tables):
            if not group.shape:
                self.constant += self._widened(group.costs, group.forbidden).sum(axis=0)
            elif len(group.shape) > 2:
                self._add_cells(group)
        for gauge in budget.polling(with_automata_joined(problem.gauges, budget)):
            self._add_gauge(gauge)

    def _add_gauge(self, gauge: Gauge) -> None:
        meter = gauge.meter
        if isinstance(meter, Worst):
            self._add_cases(meter, gauge)
        elif isinstance(meter, Connection):  # a label's pieces count from -1, since it may have one
            self.meters.append((meter, self._count))
            self._add(records(SUM, level=np.full(1 + meter.labels.max(), -1), lower=-1, kind=HARD))
        elif isinstance(meter, Automaton):
            self.meters.append((meter, self._count))
            upper = np.array([0 if gauge.is_hard else UNBOUNDED])
            charge = self._add_charges(gauge.costs)
            kind = HARD if gauge.is_hard else LINEAR
            self._add(records(SUM, upper=upper, kind=kind, charge=charge, holder=gauge.span))

    def _add_cases(self, worst: Worst, gauge: Gauge) -> None:
        if gauge.is_hard:
            self._add(records(SUM, level=worst.constants, lower=-UNBOUNDED, kind=HARD))
        else:
            parts = Terms.of([[]] * len(worst.cases))
            self._add_goal(Peak(parts, worst.constants, False, gauge.span, gauge.costs))
            self._sums[-1]["upper"] = UNBOUNDED
        self._sums[-1]["unit"] = [case.ranges[0] / (1 + case.lookups) for case in worst.cases]
        self.cases += range(self._count - len(worst.cases), self._count)

    def _add_rows(self, problem: Problem) -> None:
        terms, lower, upper, hard, costs = problem.rows
        first = self._add_charges(costs.reshape(-1, problem.m))
        charges = first + 2 * np.arange(terms.size)
        self._add(
            records(SUM, lower=lower, upper=upper, kind=np.where(hard, HARD, SOFT), charge=charges), terms
        )

    def _add_labels(self, distinct: Terms) -> None:
        labels = distinct.relabelled().entries
        self._entries.append(
            np.array([_choices(distinct, self._firsts), self._count + labels, labels * 0 + 1])
        )
        self._add(records(SUM, upper=np.ones(labels.max(initial=-1) + 1), kind=HARD))

    def _add_goal(self, peak: Peak) -> None:
        self.constant[self._layers] += peak.span * peak.costs[0]
        top = self._count
        extremes = records(SUM, lower=-UNBOUNDED, upper=UNBOUNDED, kind=np.full(2, EXTREME))
        extremes["charge"] = (
            self._add_charges(np.diff(peak.costs, axis=0)),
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

    def _add_cells(self, group: Tables) -> None:
        count, arity = group.scopes.shape
        strided = [
            np.arange(size) * math.prod(group.shape[axis + 1 :]) for axis, size in enumerate(group.shape)
        ]
        offsets = starts_of(np.tile(group.shape, count))
        terms = Terms(
            arity * np.arange(count + 1), group.scopes.ravel(), offsets, np.tile(np.hstack(strided), count)
        )
        first = self._add_charges(group.costs.reshape(group.forbidden.size, -1), group.forbidden.ravel())
        charges = first + math.prod(group.shape) * np.arange(count)
        self._add(records(SUM, lower=-UNBOUNDED, upper=UNBOUNDED, kind=CELL, charge=charges), terms)

    def _widened(self, costs: Array, forbidden: Array | bool) -> Array:
        """To all the layers."""
        rows = np.zeros((len(costs), len(self.constant)))
        rows[:, self._layers] = costs
        rows[:, -1] = forbidden
        return rows

    def _add_charges(self, costs: Array, forbidden: Array | bool = False) -> int:
        self._charges.append(self._widened(costs, forbidden))
        self._charge_count += len(costs)
        return self._charge_count - len(costs)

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
        means = np.bincount(numbers, np.abs(amounts), len(sums)) / np.maximum(counts, 1)
        sums["unit"] = np.maximum(sums["unit"] + means, 1)
        sums["dearest"] = np.inf
        starts, order = grouped(choices, self._firsts[-1])
        entries = records(ENTRY, sum=np.append(numbers[order], 0), amount=np.append(amounts[order], 0))
        return starts, entries, sums, np.concatenate(self._charges, dtype=np.float64)


def idle_landscape() -> Landscape:
    """For the first use of a kernel."""
    return landscape_of(tiny_problem()[0], Budget())
