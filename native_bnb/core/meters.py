"""The kinds of meter. Each reads its number off many assignments at once, given as a column each."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from native_bnb.core.problem import Array, Problem, starts_of


class Automaton(NamedTuple):
    """It reads the variables in order, and adds up the units of its transitions.

    It has a transition for every state and value. States are numbered anew before each variable, and both the
    first and the last are 0.
    """

    variables: Array
    offsets: Array  # (variables + 1,) where each one's values begin
    targets: Array  # (values, states)
    units: Array  # (values, states)

    @classmethod
    def of(cls, variables: Array, targets: list[Array], units: list[Array]) -> "Automaton":
        """From the (values, states) arrays of each variable."""
        offsets = starts_of([len(layer) for layer in targets])
        stacked = np.zeros((2, offsets[-1], max(layer.shape[1] for layer in targets)), np.int64)
        for first, *layer in zip(offsets.tolist(), targets, units, strict=False):
            stacked[:, first : first + len(layer[0]), : layer[0].shape[1]] = layer
        return cls(variables, offsets, *stacked)

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self

    @property
    def lookups(self) -> int:
        return 2 * len(self.variables)

    @property
    def span(self) -> int:
        """The largest units of all the variables together."""
        return int(np.maximum.reduceat(self.units.max(axis=1), self.offsets[:-1]).sum())

    def layers(self) -> list[tuple[Array, Array]]:
        """Each variable's targets and units, for the states that can come before it."""
        targets = np.split(self.targets, self.offsets[1:-1])
        units = np.split(self.units, self.offsets[1:-1])
        layers = []
        width = 1
        for own_targets, own_units in zip(targets, units, strict=True):
            layers.append((own_targets[:, :width], own_units[:, :width]))
            width = 1 + own_targets[:, :width].max()
        return layers

    def transitions(self, columns: Array) -> Array:
        """(variables, count) those that are taken, as places in the flattened `targets`."""
        cells = (self.offsets[:-1, None] + columns[self.variables]) * self.targets.shape[1]
        targets = self.targets.ravel()
        for before, after in pairwise(cells):
            after += targets[before]  # `take` would give up Python's lock each time, and then wait for it
        return np.asarray(cells)

    def readings(self, columns: Array) -> Array:
        return np.asarray(self.units.ravel()[self.transitions(columns)].sum(axis=0))


class Connection(NamedTuple):
    """It counts the pieces, beyond the first for each label, in which a graph's nodes have one label."""

    variables: Array  # the nodes
    offsets: Array  # (nodes + 1,) where each one's values begin
    labels: Array  # (values,) from 0, or -1 for a value that need not be connected
    ends: Array  # (2, edges) places among the nodes. No edge is a loop, or there twice

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self

    @property
    def lookups(self) -> int:
        return 4 * (len(self.variables) + self.ends.shape[1])

    def readings(self, columns: Array) -> Array:
        labels = self.labels[self.offsets[:-1, None] + columns[self.variables]]
        count = labels.shape[1]
        edges, owners = np.nonzero(labels[self.ends[0]] == labels[self.ends[1]])
        leaders = least_connected(self.ends[:, edges] * count + owners, labels.size)
        firsts = np.flatnonzero((leaders == np.arange(labels.size)) & (labels.ravel() >= 0))
        in_use = np.unique(labels.take(firsts) * count + firsts % count)
        return np.bincount(firsts % count, minlength=count) - np.bincount(in_use % count, minlength=count)


class Worst(NamedTuple):
    """The largest cost of some cases, each with its constant added; or 0 if that is more."""

    variables: Array  # those that any case depends on
    cases: tuple[Problem, ...]  # over all the variables, with one objective and no hard constraint
    constants: Array

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self.constants, *(array for case in self.cases for array in case.arrays)

    @property
    def lookups(self) -> int:
        return sum(case.lookups for case in self.cases)

    def readings(self, columns: Array) -> Array:
        costs = np.hstack([case.evaluate(columns.T)[0] for case in self.cases])
        return np.asarray((costs + self.constants).max(axis=1, initial=0))


def least_connected(ends: Array, count: int) -> Array:
    """For each of so many nodes, the least one that these (2, edges) connect it to."""
    labels = np.arange(count)
    while ((roots := labels[ends])[0] != roots[1]).any():
        np.minimum.at(labels, roots.max(axis=0), roots.min(axis=0))
        while ((shortcut := labels[labels]) != labels).any():
            labels = shortcut
    return labels


def count_transitions(problem: Problem) -> int:
    """Of its automata. They cost an evaluation little, but every one must be stated for a proof."""
    return sum(gauge.meter.targets.size for gauge in problem.gauges if isinstance(gauge.meter, Automaton))
